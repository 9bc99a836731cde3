"""`fts check`: hunt for a broken promise, shrink the case, and save it."""
