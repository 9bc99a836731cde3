"""Continuous-time Markov chains, solved so that the smallest probabilities keep their digits."""

from fts.reliability.markov.chain import MAX_STATES, MarkovChain
from fts.reliability.markov.model import MarkovModel, Transition

__all__ = ["MAX_STATES", "MarkovChain", "MarkovModel", "Transition"]
