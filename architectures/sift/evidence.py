"""What one processor holds against its peers and the buses, and for those on probation.

Errors are counted by peer and by bus. One that another bus cures counts against the pair, and a bus is
accused only for errors with two peers, so that no single processor can frame it.
"""

from collections import Counter
from typing import Literal

from architectures.sift.messages import Report, word_of
from architectures.sift.options import Options
from architectures.sift.schedule import Schedule
from fts import Node

Offence = Literal["silent", "wrong"]

MEMORY_FRAMES = 100
"""So many frames without an error clear a record."""
PROBATION_FRAMES = 5
BUS_PROBATION_FRAMES = 10


class Evidence:
    def __init__(self, node: Node, options: Options) -> None:
        self._node = node
        self._options = options
        self._memory_ns = MEMORY_FRAMES * options.frame
        self._errors: dict[str, Counter[str]] = {}
        """For a processor, by offence; for a bus, by peer."""
        self._lapses_ns: dict[str, int] = {}
        self._news_again_ns: dict[str, int] = {}
        self._clean_frames: Counter[str] = Counter()
        self.applying: set[str] = set()

    def against_peer(self, peer: str, offence: Offence) -> None:
        self._count(peer, offence)

    def caught_lying(self, peer: str) -> None:
        """A passing upset can spoil a result, but cannot make a lie. So one is enough."""
        self._count(peer, "wrong", self._options.strikes)

    def against_bus(self, bus: str, peer: str) -> None:
        self._count(bus, peer)

    def _count(self, suspect: str, heading: str, errors: int = 1) -> None:
        self._errors.setdefault(suspect, Counter())[heading] += errors
        self._lapses_ns[suspect] = self._node.mission_now() + self._memory_ns
        self.restart_probation(suspect)

    def is_news(self, suspect: str) -> bool:
        """Whether an error of this suspect's is the first for a while, and so worth an episode."""
        now_ns = self._node.now()
        news = now_ns >= self._news_again_ns.get(suspect, 0)
        self._news_again_ns[suspect] = now_ns + self._memory_ns
        return news

    def restart_probation(self, name: str) -> None:
        del self._clean_frames[name]

    def forget(self, name: str) -> None:
        self._errors.pop(name, None)
        self._news_again_ns.pop(name, None)
        self.restart_probation(name)

    def report(self, schedule: Schedule) -> Report | None:
        """Called once in each frame. None if there is nothing to say."""
        if not (self._errors or self.applying or schedule.candidates or schedule.condemned_buses):
            return None
        options, now_ns = self._options, self._node.mission_now()
        self._errors = {name: seen for name, seen in self._errors.items() if now_ns < self._lapses_ns[name]}
        accused = {name: seen for name, seen in self._errors.items() if seen.total() >= options.strikes}
        peers = min(2, len(schedule.members) - 1)
        self._clean_frames.update((*schedule.candidates, *schedule.condemned_buses))
        clean = self._clean_frames.items()
        if not (accused or self.applying or max(self._clean_frames.values(), default=0) > PROBATION_FRAMES):
            return None
        applying, self.applying = self.applying, set()
        return Report(
            silent=word_of(accused, options.cpus),
            wrong=word_of([n for n, seen in accused.items() if seen["wrong"] > seen["silent"]], options.cpus),
            applying=word_of(applying, options.cpus),
            proven=word_of([name for name, frames in clean if frames > PROBATION_FRAMES], options.cpus),
            bad_buses=word_of(
                [name for name, seen in accused.items() if len(seen) >= peers], options.bus_names
            ),
            proven_buses=word_of(
                [n for n, frames in clean if frames > BUS_PROBATION_FRAMES], options.bus_names
            ),
        )
