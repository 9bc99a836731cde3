# Found by fts check: outage.
format: 1
architecture: {kind: tmr}
workload: {kind: ledger}
name: strict
seed: 873914
duration: 2 ms
faults:
  - {target: cpu0, kind: crash, at: 1 ms}
  - {target: cpu1, kind: crash, at: 1 ms}
hazards:
  - {target: cpu*, kind: crash, rate: 0.0001/h}
skips: []
expect: {wrong: 0, outcome: '>= recovered'}
