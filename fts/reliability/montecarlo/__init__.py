"""Monte Carlo estimates for any structure, laws and repair policy, down to events too rare to wait for.

Importing this package compiles nothing, and loads neither numba nor scipy.
"""

from fts.reliability.montecarlo.estimates import simulate, simulate_chain
from fts.reliability.montecarlo.sampling import Sampling

__all__ = ["Sampling", "simulate", "simulate_chain"]
