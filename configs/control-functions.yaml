# Three checks guard four functions: a wrong function is located and corrected, and later a wrong check.
architecture: control-functions
duration: 1.5 s
faults:
  - {at: 0.2 s, target: v2, kind: bug, for: 400 ms}
  - {at: 1 s, target: v5, kind: bug, error: 0.001}
