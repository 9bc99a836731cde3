# A bridge of five parts, which no series and parallel steps can reduce: exact, beside its bounds.
kind: blocks
components:
  a: {reliability: 0.9}
  b: {reliability: 0.9}
  c: {reliability: 0.9}
  d: {reliability: 0.9}
  e: {reliability: 0.9}
structure:
  network:
    from: in
    to: out
    links:
      - [in, upper, a]
      - [in, lower, b]
      - [upper, lower, c]
      - [upper, out, d]
      - [lower, out, e]
