format: 1
architecture: {kind: tmr}
workload: {kind: ledger, rate: 20/s}
name: small
seed: 538864103
duration: 2.08861818 s
max_outage: 500 ms
faults:
  - {target: cpu2, kind: crash, at: 163.789155 ms, seed: 731254990}
  - {target: cpu0, kind: crash, at: 1.488618181 s, seed: 790322835}
hazards:
  - {target: cpu*, kind: crash, rate: 0.0001/h}
mission: 1000 h
skips:
  - {at: 100 ms, by: 1 ns}
  - {at: 1.363789154 s, by: 1 ns}
expect: {outcome: '>= recovered'}
