"""`fts campaign`: coverage, from one random fault in each trial."""
