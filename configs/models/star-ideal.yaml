# The STAR computer with perfect switching: nine pools with two cold spares each, over ten years.
# The structure is a reconstruction that gives the published figures.
# For spares that fail as active units do: --set components.unit.dormancy=hot --set components.tarp.dormancy=hot
kind: blocks
time: 87360 h
components:
  unit: {count: 3, rate: 6.505e-6/h}
  tarp: {count: 5, rate: 6.505e-6/h}
structure:
  series:
    - copies: {count: 8, of: {standby: unit}}
    - standby: {active: 3, k: 2, of: tarp}
