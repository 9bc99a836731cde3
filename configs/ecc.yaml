# A flipped bit is corrected; then a module with a stuck bit is copied to the spare.
architecture: {kind: ecc, spares: 1, scrub: 1 s}
duration: 3 s
faults:
  - {at: 0.2 s, target: mem0, kind: flip, address: 100000000}
  - {at: 1.2 s, target: mem0, kind: stuck, address: 70000000, seed: 3}
