format: 1
architecture: {kind: tandem, processors: 3, heartbeat: 500 ms}
workload: {kind: ledger, rate: 20/s, deadline: 200 ms, patience: 5 s, accounts: 8}
name: every key
description: A scenario with each key of format 1.
seed: 7
duration: 3 s
max_outage: 8 s
faults:
  - {target: cpu0, kind: crash, at: 500 ms, repair: 1 h, id: first, seed: 3}
  - {target: bus0, kind: delay, for: 200 ms, every: 1 s, ramp: 1 s, probability: 0.5, delay: 5 ms, after: 
      first, wait: 100 ms, repair: 2 s}
  - target: bus1
    kind: partition
    for: 50 ms
    isolate: [cpu2, client]
    when: {message: Checkpoint, from: cpu*, to: cpu1, nth: 2}
  - target: [cpu1, cpu2]
    kind: drift
    drift: -0.001
    at: 1 s
  - {target: disk0, kind: flip, bits: 2, address: used, at: 2 s}
hazards:
  - target: cpu*
    kind: crash
    rate: 2.306245127570713e-06/h
    repair: {mean: 4 h}
    escalate: {factor: 1.3, step: 1e-07/h, cap: 0.05/h}
  - {target: bus*, kind: drop, for: 1 s, mttf: 100000 h, together: true}
  - target: disk*
    kind: crash
    law: weibull
    scale: 438000 h
    shape: 1.2
    repair: {law: lognormal, median: 8 h, sigma: 0.5}
mission: 8760 h
crews: 1
skips:
  - {at: 2.9 s, by: 1 min}
expect: {wrong: 0, outcome: '>= recovered', longest_gap: < 5 s}
live: {slowdown: 2.0}
