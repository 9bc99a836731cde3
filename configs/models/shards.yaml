# Data in 17 + 3 shards: the chance of loss in a year. For one repair at a time, --set crews=1.
kind: blocks
time: 1 year
components:
  disk: {count: 20, rate: 0.00405/year, repair: 6.5 days}
structure:
  k_of_n: {k: 17, of: disk}
