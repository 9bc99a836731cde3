# The exact program fails on some inputs, and the rough one stands in.
architecture: modified-dual
duration: 2 s
faults:
  - {at: 0.5 s, target: v0, kind: bug, region: [0, 3]}
