"""`kind: blocks`: reliability block diagrams."""
