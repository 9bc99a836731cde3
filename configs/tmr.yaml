# A flipped bit is outvoted; then a stuck replica is retired for the spare.
architecture: {kind: tmr, spares: 1}
duration: 5 s
faults:
  - {at: 1 s, target: cpu2, kind: flip}
  - {at: 2.5 s, target: cpu1, kind: stuck}
