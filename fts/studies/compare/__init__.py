"""`fts compare`: systems side by side."""
