# A flipped bit takes one board off the buses until it has copied state; then the other board fails for good.
architecture: stratus
duration: 3 s
faults:
  - {at: 0.5 s, target: cpu1, kind: flip}
  - {at: 1.5 s, target: cpu2, kind: stuck}
