# Which of three routers to double, with two spares at most (fts optimize)
kind: allocation
subsystems:
  - {name: edge, options: [{unreliability: 1e-5, cost: 0.3}]}
  - {name: core, options: [{unreliability: 2e-6, cost: 0.2}]}
  - {name: access, options: [{unreliability: 1e-6, cost: 0.1}]}
max_unreliability: 3e-6
limits: {spares: 2}
