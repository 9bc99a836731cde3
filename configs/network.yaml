# The monitor tells a dropping, a dead and an overloaded router apart; flows go round, or to the spare.
architecture: network
duration: 2.2 s
faults:
  - {at: 0.3 s, target: router1, kind: drop}
  - {at: 0.9 s, target: router0, kind: crash}
  - {at: 1.5 s, target: router2, kind: flood, load: 2}
