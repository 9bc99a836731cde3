"""A run in Chrome's Trace Event format, which Perfetto opens. A component is a process; a track, a thread."""

from collections.abc import Iterator

import msgspec

from faultinject.units import US
from fts.report.lanes import Span, Track, run_lanes
from fts.report.terminal import scenario_name
from fts.trial.result import RunResult

_THREADS: dict[Track, str] = {
    "fault": "faults",
    "recovery": "recovery",
    "service": "failed requests",
    "other": "events",
}


def _rows(spans: list[Span]) -> list[list[Span]]:
    """Slices of one thread must nest, so a span that overlaps another goes on a further row."""
    rows: list[list[Span]] = []
    free_from_ns: list[int] = []
    for span in spans:
        start_ns = span.event.at_ns
        free = (row for row, at_ns in enumerate(free_from_ns) if span.end_ns is None or at_ns <= start_ns)
        if (row := next(free, len(rows))) == len(rows):
            rows.append([])
            free_from_ns.append(0)
        rows[row].append(span)
        free_from_ns[row] = max(free_from_ns[row], span.end_ns or 0)
    return rows


def _slice(span: Span) -> dict[str, object]:
    event = span.event
    details = {"event": event.kind, "episode": event.episode, "unfinished": span.unfinished}
    common = {"name": span.label, "cat": span.track, "ts": event.at_ns / US}
    common |= {"args": {key: value for key, value in details.items() if value}}
    if span.end_ns is None:
        return common | {"ph": "i", "s": "t"}
    return common | {"ph": "X", "dur": (span.end_ns - event.at_ns) / US}


def _events(result: RunResult) -> Iterator[dict[str, object]]:
    number = 0  # processes and threads share one series, as they do in an operating system
    for component, spans in run_lanes(result).items():
        pid = number = number + 1
        yield {"ph": "M", "pid": pid, "name": "process_name", "args": {"name": component}}
        yield {"ph": "M", "pid": pid, "name": "process_sort_index", "args": {"sort_index": pid}}
        for track, title in _THREADS.items():
            for row in _rows([span for span in spans if span.track == track]):
                number += 1
                place = {"pid": pid, "tid": number}
                yield {"ph": "M", **place, "name": "thread_name", "args": {"name": title}}
                yield from (_slice(span) | place for span in row)


def chrome_trace(result: RunResult) -> bytes:
    about = {
        "scenario": scenario_name(result.scenario),
        "seed": result.seed,
        "version": result.version,
        "outcome": result.outcome,
        "events_left_out": result.events_left_out,
    }
    trace = {"traceEvents": list(_events(result)), "displayTimeUnit": "ms", "otherData": about}
    return msgspec.json.encode(trace)
