"""Many trials. A study chooses faults and reads verdicts; `fts.trial` does the rest."""
