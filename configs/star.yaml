# A flipped bit is cured by rollback; then a dead memory unit is replaced and refilled from its twin.
architecture: star
duration: 1.6 s
faults:
  - {at: 0.2 s, target: map0, kind: flip}
  - {at: 0.8 s, target: rwm0, kind: crash}
