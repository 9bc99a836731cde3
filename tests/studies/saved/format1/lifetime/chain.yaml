kind: markov
time: 1000 h
initial: intact
down: ['2 cpu (crash), down']
states: [intact, 1 cpu (crash), '2 cpu (crash), down']
transitions:
  - {from: intact, to: 1 cpu (crash), rate: 0.00029999999614642095/h}
  - {from: 1 cpu (crash), to: '2 cpu (crash), down', rate: 0.0002/h}
