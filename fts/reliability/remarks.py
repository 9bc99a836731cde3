"""Notes on what a model says and its result does not bear out, above all keys that have no effect.

They are notes and not errors, for one file may serve several methods or a sweep.
"""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from pydantic import BaseModel

from faultinject.laws import Law

if TYPE_CHECKING:
    from fts.reliability.analysis import AnalysisResult, Model

_MOST_NAMES = 5


def no_effect(key: str, reason: str) -> str:
    return f"'{key}' has no effect: {reason}."


def idle_keys(spec: BaseModel, reason: str, *keys: str) -> list[str]:
    """For those of the keys that were written."""
    written = (key for key in keys if key in spec.model_fields_set and getattr(spec, key) is not None)
    return [no_effect(key, reason) for key in written]


def listed(names: Iterable[object]) -> str:
    quoted = [f"'{name}'" for name in names]
    more = len(quoted) - _MOST_NAMES
    return ", ".join(quoted[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def never_entered(what: str, names: Iterable[object]) -> list[str]:
    shown = listed(names)
    return [f"These {what} are never reached, and so have no effect: {shown}."] if shown else []


def on_any_model(model: "Model", result: "AnalysisResult") -> Iterator[str]:
    if result.seed is None:
        yield from idle_keys(model, "nothing is sampled by the exact method", "seed", "sampling")
    if result.availability is None:
        yield from idle_keys(model, "it counts against availability, and there is none", "maintenance")
    yield from on_laws(model)


def on_laws(model: BaseModel) -> Iterator[str]:
    if any(law.law == "normal" and law.form.family == "weibull" for law in _laws(model)):
        yield (
            "No normal law above zero has a deviation so large for its mean. "
            "Weibull's law with that mean and deviation stands in."
        )


def _laws(value: object) -> Iterator[Law]:
    if isinstance(value, Law):
        yield value
    if isinstance(value, BaseModel | dict):
        value = tuple((value if isinstance(value, dict) else vars(value)).values())
    for each in value if isinstance(value, tuple) else ():
        yield from _laws(each)
