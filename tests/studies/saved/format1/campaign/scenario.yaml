format: 1
architecture: {kind: simplex}
workload: {kind: ledger, rate: 20/s, deadline: 50 ms}
seed: 0
duration: 400 ms
max_outage: 200 ms
hazards:
  - {target: cpu0, kind: crash, rate: 0.0001/h}
  - {target: bus0, kind: delay, for: 100 ms, rate: 0.0009/h}
