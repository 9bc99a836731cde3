"""The recovery table as a drawing, with how often each arrow was taken. Only the places are set here."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from fts.recovery.table import ENTRY, TABLE, State, transitions
from fts.report.html.page import Block

_STEP_PX, _WIDTH_PX, _HEIGHT_PX, _GAP_PX = 186, 124, 36, 3
_PLACES: dict[State, tuple[int, int, int]] = {
    # first column, last column, top
    "recovered": (1, 5, 4),
    "hardware": (0, 0, 110),
    "mask": (1, 1, 110),
    "retry": (2, 2, 110),
    "reconfigure": (3, 3, 110),
    "rollback": (4, 4, 110),
    "restart": (5, 5, 110),
    "software": (0, 0, 190),
    "diagnose": (2, 2, 190),
    "failed": (3, 5, 260),
}


class Box(NamedTuple):
    state: State
    label: str
    x: int
    y: int
    width: int
    reached: bool
    height: int = _HEIGHT_PX


class Arrow(NamedTuple):
    meaning: str
    path: str
    label_at: tuple[int, int]
    taken: int
    weight: float
    skipped_along: bool


@dataclass
class RecoveryGraph(Block):
    boxes: list[Box]
    arrows: list[Arrow]
    width: int = 5 * _STEP_PX + _WIDTH_PX + 4
    height: int = 300


def _box(state: State, reached: bool) -> Box:
    first, last, top = _PLACES[state]
    label = f"{state} check" if state in ENTRY else state
    return Box(state, label, 2 + first * _STEP_PX, top, (last - first) * _STEP_PX + _WIDTH_PX, reached)


def _route(start: Box, end: Box) -> tuple[str, tuple[int, int]]:
    """An SVG path, and the place for its count."""
    right, middle = start.x + start.width, start.y + _HEIGHT_PX // 2
    if start == end:
        x, y = start.x + 14, start.y
        return f"M{x},{y} C{x - 10},{y - 42} {x + 40},{y - 42} {x + 30},{y - _GAP_PX}", (x + 15, y - 44)
    if start.y == end.y:
        return f"M{right},{middle} H{end.x - _GAP_PX}", ((right + end.x) // 2 - 3, middle - 13)
    if end.x <= start.x < end.x + end.width:
        x = right - 26
        if end.y < start.y:
            return f"M{x},{start.y} V{end.y + _HEIGHT_PX + _GAP_PX}", (x, start.y - 30)
        return f"M{x},{start.y + _HEIGHT_PX} V{end.y - _GAP_PX}", (x, start.y + _HEIGHT_PX + 32)
    x, y = end.x + 30, middle + (9 if end.x - right > _STEP_PX else -9)
    return f"M{right},{y} H{x - 16} Q{x},{y} {x},{y - 16} V{end.y + _HEIGHT_PX + _GAP_PX}", (x - 48, y)


def _meaning(start: State, end: State) -> str:
    if start in ENTRY:
        return f"a {start} check led to {end}"
    how = "was tried again" if start == end else "worked" if TABLE[start].worked == end else "did not work"
    return f"{start} {how}"


def _skips(counts: Mapping[tuple[State, State], int]) -> set[tuple[State, State]]:
    """The ways past absent actions: from where more episodes came than left, to where more left than came."""
    surplus: Counter[State] = Counter()
    for (start, end), count in counts.items():
        surplus[start] -= count
        surplus[end] += count
    found: set[tuple[State, State]] = set()
    for state in (each for each in TABLE if surplus[each] > 0):
        way = [state]
        while following := TABLE[way[-1]].absent:
            way.append(following)
            if surplus[following] < 0:
                found.update(pairwise(way))
    return found


def recovery_graph(taken: Mapping[str, int]) -> RecoveryGraph:
    """`taken` is a result's `transitions`."""
    counts = {(start, end): taken.get(f"{start}>{end}", 0) for start, end in transitions()}
    # An arrow may lead to an action that the architecture lacks; only one that leaves it shows that it ran.
    reached = {start for (start, _), count in counts.items() if count}
    reached |= {end for (_, end), count in counts.items() if count and end not in TABLE}
    boxes = {state: _box(state, state in reached) for arrow in counts for state in arrow}
    most, skips = max(1, *counts.values()), _skips(counts)
    arrows = [
        Arrow(
            _meaning(start, end),
            *_route(boxes[start], boxes[end]),
            count,
            1.2 + 2.3 * count / most,
            (start, end) in skips,
        )
        for (start, end), count in counts.items()
    ]
    return RecoveryGraph(list(boxes.values()), arrows)
