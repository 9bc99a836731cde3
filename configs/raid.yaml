# A bad sector is repaired on read; then a disk dies, and its blank replacement is rebuilt on line.
architecture: raid
duration: 4 s
faults:
  - {at: 0 s, target: disk0, kind: bad_sector, address: 0}
  - {at: 1.5 s, target: disk2, kind: crash, repair: 1 s}
