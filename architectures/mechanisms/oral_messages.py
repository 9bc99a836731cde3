"""Agreement by oral messages, OM(m), for every member's value at once.

Each member says its value. In each of m further rounds it says all that it heard in the round before. The
decision on "a said that b said ..." is the majority of what the others report of it. With at most m
traitors among 3m + 1 members or more, the loyal decide alike, and on a loyal member's own value.

Rounds are pipelined: one speech holds the first round of a new agreement and the later rounds of earlier
ones. Silence is not a vote, so crashed members do not use up the majority; "I heard nothing" is one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from fts import Value

Speech = tuple[Value, ...]
"""Item 0 is the speaker's value. Item k holds, for each member, item k − 1 of its last speech, or None."""
Heard = Sequence[Speech | None]
"""The last speech of each member, the listener's own included."""


@dataclass(frozen=True)
class _Silence:
    depth: int
    """Whose: the position in the chain of speakers, from 1 for the source."""


def speak(value: Value, heard: Heard, traitors: int) -> Speech:
    return value, *[tuple([speech and speech[level] for speech in heard]) for level in range(traitors)]


def decide(heard: Heard, traitors: int) -> Sequence[Value]:
    """What each member said `traitors` rounds before these speeches; None if it said no one thing."""
    reports: Sequence[Value] = [speech and speech[traitors] for speech in heard]
    for _ in range(traitors):
        given = [report for report in reports if report is not None]
        if not given or given.count(given[0]) < len(given):
            decisions = (_resolve(heard, (source,), traitors) for source in range(len(heard)))
            return [None if isinstance(each, _Silence) else each for each in decisions]
        reports = given[0]  # unanimous, so every majority of this round is known
    return reports


def misquotes(one: Speech, other: Speech, member: int) -> bool:
    """Whether two speeches of one round both quote a member, and differ on what it said."""
    pairs = ((first[member], second[member]) for first, second in zip(one[1:], other[1:], strict=True))
    return any(None not in pair and pair[0] != pair[1] for pair in pairs)


def _resolve(heard: Heard, chain: tuple[int, ...], traitors: int) -> Value:
    if len(chain) > traitors:
        return _report(heard, chain)
    relayed = (_resolve(heard, (*chain, by), traitors) for by in range(len(heard)) if by not in chain)
    votes = [vote for vote in relayed if not (isinstance(vote, _Silence) and vote.depth > len(chain))]
    if not votes:  # nobody is left to relay it, so the last speaker's own word stands
        return _resolve(heard, (*chain, chain[-1]), traitors)
    return next((vote for vote in votes if 2 * votes.count(vote) > len(votes)), _Silence(len(chain)))


def _report(heard: Heard, chain: tuple[int, ...]) -> Value:
    """What the last of the chain says that the one before said, and so on back to the source."""
    report: Value = [speech and speech[len(chain) - 1] for speech in heard]
    for depth in range(len(chain), 0, -1):
        if (report := report[chain[depth - 1]]) is None:
            return _Silence(depth)
    return report
