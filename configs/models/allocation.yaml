# The cheapest spares that bring four subsystems in series to 0.99 (fts optimize)
kind: allocation
subsystems:
  - {name: sensor, options: [{unreliability: 0.2, cost: 1.2}]}
  - {name: link, options: [{unreliability: 0.3, cost: 2.3}]}
  - {name: processor, options: [{unreliability: 0.25, cost: 3.4}]}
  - {name: actuator, options: [{unreliability: 0.15, cost: 4.5}]}
target: 0.99
