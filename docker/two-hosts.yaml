# Half of a Tandem on each of two hosts. All that is on the first then crashes at once.
architecture: {kind: tandem, heartbeat: 400 ms}
workload: {rate: 20/s}
duration: 3 s
live:
  key: supervisor/supervisor.key_secret
  hosts:
    alpha: {address: alpha, key: supervisor/alpha.key, components: &alpha [cpu0, bus0, ctl0, disk0]}
    beta: {address: beta, key: supervisor/beta.key, components: [cpu1, bus1, ctl1, disk1]}
faults:
  - {at: 0.5 s, target: *alpha, kind: crash}
expect: {outcome: recovered, wrong: 0, unanswered: 0}
