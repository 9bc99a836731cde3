# A standby generator that is stored, checked, serviced and used; faults in storage lie hidden until a check.
kind: markov
time: 1 year
initial: stored
down: [hidden fault, repair]
planned: [check, service]
transitions:
  - {from: stored, to: in use, mean: 60 days}
  - {from: stored, to: check, mean: 30 days}
  - {from: stored, to: hidden fault, rate: 2e-5/h}
  - {from: check, to: stored, mean: 2 h, probability: 0.9}
  - {from: check, to: service, mean: 2 h, probability: 0.1}
  - {from: service, to: stored, mean: 8 h}
  - {from: in use, to: stored, mean: 12 h}
  - {from: in use, to: repair, rate: 1e-3/h}
  - {from: hidden fault, to: repair, mean: 20 days}
  - {from: repair, to: stored, mean: 24 h}
