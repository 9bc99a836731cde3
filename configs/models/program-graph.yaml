# A program of six modules that fails when a recovery takes more than 12 minutes (Novikov 2008).
kind: program
time: 16 h
speed: 1e6/s
errors: {scale: 5.5e-10, density: 0.001}
recovery: 6 min
allowed: 12 min
modules:
  m1: {statements: 80000, executed: 1300, next: m2}
  m2: {statements: 3840, executed: 100, next: {m3: 0.3, m4: 0.7}}
  m3: {statements: 8000, executed: 220, next: m2}
  m4: {statements: 4800, executed: 100, next: {m2: 0.2, m5: 0.1, m6: 0.7}}
  m5: {statements: 3520, executed: 100, next: m6}
  m6: {statements: 35200, executed: 1000, next: m1}
