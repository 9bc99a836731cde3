# A mirrored pair of disks whose rebuild takes a fixed time, as a semi-Markov process.
kind: semi-markov
time: 5 years
initial: mirrored
down: [lost]
transitions:
  - {from: mirrored, to: rebuilding, rate: 4e-6/h}
  - {from: rebuilding, to: {mirrored: 0.999, lost: 0.001}, law: fixed, mean: 20 h}
  - {from: rebuilding, to: lost, rate: 2e-6/h}
  - {from: lost, to: mirrored, law: lognormal, median: 48 h, sigma: 0.8}
