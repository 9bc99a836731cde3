"""`kind: attack`: a server that fails by accident and by malice, and whose attacker learns from each hit.

The chain is a ladder of fragments, one for each attack rate, with an up and a down state in each.
"""

from typing import Literal

from faultinject.hazards import Escalation
from faultinject.spec import PlacedError, PositiveDuration, Rate
from faultinject.units import HOUR
from fts.reliability.analysis import AnalysisResult
from fts.reliability.markov.chain import MarkovChain
from fts.reliability.markov.model import ChainModel
from fts.reliability.remarks import idle_keys

MAX_LEVELS = 10_000


class AttackModel(ChainModel):
    kind: Literal["attack"] = "attack"
    accidental: Rate = 0.0
    malicious: Rate
    """At first."""
    escalate: Escalation | None = None
    restart: PositiveDuration
    """The mean time that it takes."""

    def levels(self) -> list[float]:
        """The attack rate after no hit, one hit and so on, until it rises no more."""
        rates = [self.malicious]
        while self.escalate and (raised := self.escalate.raised(rates[-1])) > rates[-1]:
            if len(rates) == MAX_LEVELS:
                problem = f"the cap is more than {MAX_LEVELS:,} hits away; raise 'factor' or 'step'"
                raise PlacedError(problem, "escalate")
            rates.append(raised)
        return rates

    def chain(self) -> MarkovChain:
        rates, transitions = self.levels(), []
        for level, rate in enumerate(rates):
            up, down = f"up at level {level}", f"down at level {level}"
            hit = f"down at level {min(level + 1, len(rates) - 1)}"
            transitions += [(up, down, self.accidental), (down, up, HOUR / self.restart), (up, hit, rate)]
        return MarkovChain.from_transitions(transitions, "up at level 0")

    def solve(self) -> AnalysisResult:
        chain = self.chain()
        result = self._solve(chain, chain.mask(each for each in chain.states if str(each).startswith("down")))
        if len(self.levels()) == 1:
            reason = "the rate rises only with a 'factor' or 'step', and a 'cap' above 'malicious'"
            result.notes += idle_keys(self, reason, "escalate")
        return result
