# The baseline: its one processor crashes, and service is over.
architecture: simplex
duration: 4 s
max_outage: 1 s
faults:
  - {at: 2 s, target: cpu0, kind: crash}
