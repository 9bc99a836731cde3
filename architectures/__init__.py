"""The shipped architectures. They use only what `fts` exports, as a user's own would."""
