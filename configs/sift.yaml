# A two-faced processor is outvoted and removed; then a dead bus is told from a dead processor.
architecture: sift
duration: 500 ms
faults:
  - {at: 30 ms, target: cpu1, kind: byzantine}
  - {at: 290 ms, target: bus2, kind: crash}
