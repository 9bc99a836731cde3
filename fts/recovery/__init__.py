"""The recovery state machine: one table, the code that walks it, and the record of each walk."""
