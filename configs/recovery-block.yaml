# The primary's result is rejected and the first alternate loops; the second serves from restored state.
architecture: recovery-block
duration: 2 s
faults:
  - {at: 0.3 s, target: v1, kind: bug, effect: loop}
  - {at: 0.5 s, target: v0, kind: bug, error: 0.001}
