# The preferred version is slightly wrong on some inputs, and the acceptance test chooses the other.
architecture: dual
duration: 2 s
faults:
  - {at: 0.5 s, target: v0, kind: bug, region: [0, 3], error: 0.001}
