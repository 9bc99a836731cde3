format: 1
name: small
architecture: tmr
workload: {rate: 20/s}
duration: 1 s
max_outage: 500 ms
mission: 1000 h
hazards:
  - {target: "cpu*", kind: crash, rate: 1e-4/h}
