# One version's bug is outvoted; then two versions share a bug, and outvote the right one.
architecture: nversion
workload: {rate: 50/s}
duration: 2 s
faults:
  - {at: 0.1 s, target: v2, kind: bug, for: 200 ms}
  - {at: 0.5 s, target: [v0, v1], kind: bug, region: [1.5, 3]}
