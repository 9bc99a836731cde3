"""Continuous-time Markov chains, solved so that the smallest probabilities keep their digits."""

from fts.reliability.markov.chain import MarkovChain

__all__ = ["MarkovChain"]
