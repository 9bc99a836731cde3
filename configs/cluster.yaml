# A server rolls back from a flipped bit; then it crashes, and the hot spare takes over its disk.
architecture: cluster
duration: 4 s
faults:
  - {at: 1 s, target: cpu0, kind: flip, where: state}
  - {at: 2.5 s, target: cpu0, kind: crash}
