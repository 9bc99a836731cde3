# A voltage divider whose resistors drift until its output leaves its tolerance.
kind: parametric
time: 10 years
parameters:
  supply: {nominal: 5, tolerance: 0.05}
  r1: {nominal: 1000, deviation: 3, drift: {by: 2, deviation: 1, per: 1 year}}
  r2: {nominal: 1000, deviation: 3, drift: {by: -1, deviation: 2, per: 1 year, exponent: 0.5}}
limits:
  - {formula: supply * r2 / (r1 + r2), min: 2.43, max: 2.57}
