# A triad with a cold spare: a second fault races the recovery from the first.
kind: markov
time: 10 h
initial: triad and spare
down: [second fault in recovery, majority lost]
transitions:
  - {from: triad and spare, to: recovering, rate: 3e-4/h}
  - {from: recovering, to: triad, mean: 2.7e-3 h}
  - {from: recovering, to: second fault in recovery, rate: 2e-4/h}
  - {from: triad, to: one faulty, rate: 3e-4/h}
  - {from: one faulty, to: majority lost, rate: 2e-4/h}
