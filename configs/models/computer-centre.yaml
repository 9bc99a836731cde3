# Six repaired groups in series: availability, beside the textbook's short cut.
kind: blocks
time: 1000 h
components:
  processor: {rate: 152e-6/h, repair: {rate: 1/h}}
  memory: {count: 4, rate: 300e-6/h, repair: {rate: 0.01/h}}
  disk: {count: 3, rate: 250e-6/h, repair: {rate: 0.025/h}}
  tape: {count: 8, rate: 350e-6/h, repair: {rate: 0.0035/h}}
  printer: {count: 2, rate: 420e-6/h, repair: {rate: 0.021/h}}
  console: {count: 2, rate: 250e-6/h, repair: {rate: 0.025/h}}
structure:
  series:
    - processor
    - k_of_n: {k: 3, of: memory}
    - k_of_n: {k: 2, of: disk}
    - k_of_n: {k: 2, of: tape}
    - parallel: printer
    - parallel: console
