"""A run's events as spans of time, in a lane for each component. The page and the trace both draw these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from faultinject.faults import ONE_SHOT
from fts.machine.events import Event
from fts.report.timeline import narrate
from fts.trial.result import RunResult

Track = Literal["fault", "recovery", "service", "other"]

_INSTANTS = (*ONE_SHOT, "bad_sector")  # a write mends a bad sector, and leaves no event
_TRACKS: dict[str, Track] = {
    **dict.fromkeys(("fault", "heal", "repair"), "fault"),
    **dict.fromkeys(("detect", "step", "recovered", "failed"), "recovery"),
    **dict.fromkeys(("service", "wrong", "announce"), "service"),
}


@dataclass
class Span:
    event: Event
    """The one that began it."""
    end_ns: int | None = None
    """None for an instant."""
    unfinished: bool = False
    """It was still going on when the record ended."""

    @property
    def track(self) -> Track:
        return _TRACKS.get(self.event.kind, "other")

    @property
    def label(self) -> str:
        if self.event.kind == "service":
            return "requests are late or unanswered"
        return self.event.detail if self.event.kind == "fault" else narrate(self.event).strip()


def _lasts(event: Event) -> bool:
    return event.kind in ("step", "service") or (event.kind == "fault" and event.name not in _INSTANTS)


def _ends(event: Event, begun: Event) -> bool:
    """Both are of one component."""
    match begun.kind:
        case "fault":
            return event.kind == "repair" or (event.kind == "heal" and event.name == begun.name)
        case "step":
            stopped = event.kind in ("boot", "power") or (event.kind == "fault" and event.name == "crash")
            return stopped or event.episode == begun.episode
    return event.kind == "service"


def lanes(events: Sequence[Event], end_ns: int, components: Sequence[str] = ()) -> dict[str, list[Span]]:
    """First the `components`, even those to which nothing happened, then whatever else has an event."""
    found: dict[str, list[Span]] = {name: [] for name in components}
    going_on: dict[str, list[Span]] = {}
    for event in events:
        pending = going_on.setdefault(event.component, [])
        ended = [span for span in pending if _ends(event, span.event)]
        for span in ended[:1] if event.kind == "heal" else ended:  # each of two like faults heals by itself
            span.end_ns = event.at_ns
        pending[:] = [span for span in pending if span.end_ns is None]
        if (event.kind, event.name) != ("service", "back"):
            found.setdefault(event.component, []).append(span := Span(event))
            if _lasts(event):
                pending.append(span)
    for pending in going_on.values():
        for span in pending:
            span.end_ns, span.unfinished = max(end_ns, events[-1].at_ns), True
    return found


def run_lanes(result: RunResult) -> dict[str, list[Span]]:
    """Where events were left out, nothing is known of the time after the last that was kept."""
    end_ns = 0 if result.events_left_out else result.duration_ns
    return lanes(result.timeline, end_ns, [*result.components, *result.units])
