"""Software fault tolerance: several programs for one function, and a way to decide between their results.

The names below are the deciding functions of the five schemes. They take numbers and need no simulation.
"""

from architectures.software.checksums import correct, hamming_matrix
from architectures.software.voters import Decision, Undecided, choose_by_test, choose_exact_or_rough, vote

__all__ = [
    "Decision",
    "Undecided",
    "choose_by_test",
    "choose_exact_or_rough",
    "correct",
    "hamming_matrix",
    "vote",
]
