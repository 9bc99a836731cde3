# A pump that wears out, with a warm and a cold spare behind a switch that can fail.
kind: blocks
time: 1 year
components:
  main: {law: weibull, shape: 2, scale: 20000 h}
  warm: {law: weibull, shape: 2, scale: 20000 h, dormancy: 0.2}
  cold: {law: weibull, shape: 2, scale: 15000 h}
  valve: {rate: 100 FIT}
structure:
  series:
    - standby: {of: [main, warm, cold], switch: 0.99}
    - valve
