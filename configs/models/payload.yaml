# The best five-year payload within cost, weight and power, from mixed parts and cold spares (fts optimize)
kind: allocation
time: 5 years
mixing: true
subsystems:
  - name: computer
    spares: cold
    max: 4
    options:
      - {name: commercial, rate: 9000 FIT, cost: 2, weight: 1.1, power: 6}
      - {name: hardened, rate: 1500 FIT, cost: 11, weight: 1.6, power: 8}
  - name: wheels
    need: 3
    max: 6
    options:
      - {name: light, law: weibull, shape: 2, scale: 14 years, cost: 4, weight: 2, power: 5}
      - {name: heavy, law: weibull, shape: 2, scale: 22 years, cost: 5, weight: 3.5, power: 7}
  - name: radio
    options:
      - {name: S-band, reliability: 0.93, cost: 6, weight: 0.8, power: 9}
limits: {cost: 56, weight: 20, power: 80}
