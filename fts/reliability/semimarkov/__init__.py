"""Semi-Markov processes: a state is held for a time of any law, and each entry starts its clocks afresh."""

from fts.reliability.semimarkov.passage import Exit
from fts.reliability.semimarkov.process import SemiMarkovProcess

__all__ = ["Exit", "SemiMarkovProcess"]
