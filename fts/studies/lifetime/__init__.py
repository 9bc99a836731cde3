"""`fts lifetime`: reliability and availability over a mission, measured from the running code."""
