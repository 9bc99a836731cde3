# The primary crashes and its backup takes over; later a bus fails.
architecture: {kind: tandem, processors: 2}
workload: {kind: ledger, rate: 50/s, deadline: 250 ms}
duration: 8 s
faults:
  - {at: 1.6 s, target: cpu0, kind: crash}
  - {at: 6 s, target: bus0, kind: drop, for: 1 s}
