"""Episodes, pieced together from outside: a node that crashes in mid-recovery cannot report on it."""

from collections import Counter
from typing import Literal

import msgspec

from fts.machine.events import Event
from fts.recovery.table import arrow_taken

KEPT_EPISODES = 1_000


class RecoveryStep(msgspec.Struct):
    name: str
    at_ns: int


class Episode(msgspec.Struct, kw_only=True):
    node: str
    suspect: str
    check: str
    symptom: str
    path: list[str]
    steps: list[RecoveryStep]
    end: Literal["recovered", "failed", "interrupted", "open"] = "open"
    detected_ns: int
    detection_ns: int | None
    """From the fault to its detection: the last fault on the suspect, or else the last of all."""
    recovery_ns: int | None = None
    """From detection to the end."""


class Episodes:
    """Keeps the first `KEPT_EPISODES` whole, and counts them all."""

    def __init__(self) -> None:
        self.kept: list[Episode] = []
        self.total = 0
        self.steps: Counter[str] = Counter()
        self.transitions: Counter[tuple[str, str]] = Counter()
        self.open: dict[tuple[str, int], Episode] = {}
        self.last_end_ns: int | None = None
        self._struck_ns: dict[str, int] = {}

    def add(self, event: Event) -> None:
        key = (event.component, event.episode)
        if event.kind == "fault":
            self._struck_ns[event.component] = event.at_ns
        elif event.kind == "detect":
            self._begin(key, event)
        elif episode := self.open.get(key):
            reached = event.name if event.kind == "step" else event.kind
            if not event.detail:  # one that ran out of time left by no arrow
                self.transitions[
                    arrow_taken(episode.path[-1] if episode.path else episode.check, reached)
                ] += 1
            if event.kind == "step":
                self.steps[event.name] += 1
                episode.path.append(event.name)
                episode.steps.append(RecoveryStep(event.name, event.at_ns))
            else:
                episode.end = "recovered" if event.kind == "recovered" else "failed"
                episode.recovery_ns = event.at_ns - episode.detected_ns
                self.last_end_ns = event.at_ns
                del self.open[key]

    def _begin(self, key: tuple[str, int], event: Event) -> None:
        struck_ns = self._struck_ns.get(event.name, max(self._struck_ns.values(), default=None))
        check, _, symptom = event.detail.partition(" check: ")
        self.open[key] = episode = Episode(
            node=event.component,
            suspect=event.name,
            check=check,
            symptom=symptom,
            path=[],
            steps=[],
            detected_ns=event.at_ns,
            detection_ns=None if struck_ns is None else max(0, event.at_ns - struck_ns),
        )
        self.total += 1
        if len(self.kept) < KEPT_EPISODES:
            self.kept.append(episode)

    def interrupt(self, node: str) -> None:
        for key in [key for key in self.open if key[0] == node]:
            self.open.pop(key).end = "interrupted"
