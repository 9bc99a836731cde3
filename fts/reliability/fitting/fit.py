"""`fts fit`: from a table and the name of a model to the result."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from faultinject.moments import cut_normal_moments
from faultinject.spec import suggest
from faultinject.units import HOUR
from fts.errors import InputError, RunError
from fts.files.examples import locate
from fts.files.table import Table
from fts.reliability.fitting.columns import Columns
from fts.reliability.fitting.counting import from_metrics, from_size, two_teams, unused_note
from fts.reliability.fitting.growth import GROWTH, fit_growth
from fts.reliability.fitting.likelihood import NoEstimateError
from fts.reliability.fitting.lives import LAWS, fit_law, life_table
from fts.reliability.fitting.records import Records, Series
from fts.reliability.fitting.result import Candidate, FitResult

_COUNTING = {"two-teams": two_teams, "size": from_size, "metrics": from_metrics}
_MODELS = (*LAWS, "life-table", *GROWTH, *_COUNTING)
_REJECTED_BELOW = 0.05


def fit(
    data: Path | str,
    model: str | None = None,
    *,
    unit: str | None = None,
    time: str | None = None,
    target: str | None = None,
    end: str | None = None,
    sheet: str | None = None,
    ignore: Sequence[str] = (),
) -> FitResult:
    """Fit a model to a CSV, TSV or .xlsx table, given as its path or the name of a shipped example.

    Without `model`, every one that suits the columns is tried, and the one with the least AIC is given.
    `unit` is that of the table's times, if it names none. `time` asks for the reliability over so long.
    For growth models, `target` is a failure rate or an MTTF to test for, and `end` is when the test ended.
    `sheet` picks one of a workbook, and `ignore` has the headers of columns to leave out.
    """
    model = model and model.lower().replace("_", "-").replace(" ", "-")
    if model is not None and model not in _MODELS:
        raise InputError(f"--model: '{model}' is not a model; {suggest(model, _MODELS)}")
    path, ignore = locate(data), [ignore] if isinstance(ignore, str) else ignore
    try:
        if model in _COUNTING:
            _refuse_options(model, unit=unit, time=time, target=target, end=end)
            result = _COUNTING[model](partial(Table.read, path, sheet=sheet, ignore=ignore))
            result.model = model
        else:
            columns = Columns(path, sheet, ignore, of_units=None if model is None else model not in GROWTH)
            if model is None and columns.lists_modules:
                raise columns.table.error(
                    "this lists modules, not times; add --model metrics or --model size, "
                    "or name a growth model if its rows are periods"
                )
            result = _fit_records(Records(columns, unit), model, time, target, end)
            result.notes += [*columns.table.notes, *unused_note(columns.unused)]
    except NoEstimateError as error:
        raise InputError(f"{path}: {error}") from None
    except RunError as error:
        raise RunError(f"{path}: {error}") from None
    result.name = path.stem
    return result


def _fit_records(
    records: Records, model: str | None, time: str | None, target: str | None, end: str | None
) -> FitResult:
    mission = _option("time", time, records.time)
    fitter: Callable[[str], FitResult]
    if model in GROWTH or (model is None and (target or end or not records.is_of_units)):
        series = _extend(
            records.series(is_guess=not (model or target or end)), _option("end", end, records.time)
        )
        rate = _option("target", target, records.rate)
        fitter = partial(fit_growth, series=series, mission=mission, target=rate)
        # On exact times, Shooman's model is Jelinski and Moranda's.
        timed = [name for name in GROWTH if name != "shooman"]
        family = timed if series.is_timed else [name for name in GROWTH if not GROWTH[name].NEEDS_TIMES]
    elif model == "life-table":
        _refuse_options(model, time=time, target=target, end=end)
        fitter, family = lambda _: life_table(records.lives()), []
    else:
        _refuse_options(model, target=target, end=end)
        fitter, family = partial(fit_law, lives=records.lives(), mission=mission), list(LAWS)
    result = fitter(model) if model else _best(family, fitter)
    result.model, result.time_unit = model or result.model, records.unit or None
    result.notes = [*_fit_notes(result), *result.notes]
    if result.model in LAWS and records.unit_ns:
        result.law = _law(result, records.unit_ns / HOUR)
    return result


def _best(family: list[str], fitter: Callable[[str], FitResult]) -> FitResult:
    results, failures = [], {}
    for name in family:
        try:
            results.append(fitter(name))
            results[-1].model = name
        except (NoEstimateError, RunError) as error:
            failures[name] = error
    if not results:
        raise failures[family[0]]
    results.sort(key=lambda result: math.inf if result.aic is None else result.aic)
    fitted = [
        Candidate(each.model, each.aic, each.goodness.p_value if each.goodness else None) for each in results
    ]
    results[0].candidates = fitted + [Candidate(name, note=str(error)) for name, error in failures.items()]
    return results[0]


def _option(name: str, text: str | None, read: Callable[[str], float]) -> float | None:
    try:
        return None if text is None else read(str(text))
    except ValueError as error:
        raise InputError(f"--{name} {text}: {error}") from None


def _refuse_options(model: str | None, **options: str | None) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name}: the model '{model}' has no use for it")


def _extend(series: Series, end: float | None) -> Series:
    """With the quiet time from the table's last row to the end of the test."""
    if end is None or math.isclose(end, series.ends[-1]):
        return series
    if end < series.ends[-1]:
        raise InputError(f"--end: the table itself goes on to {series.ends[-1]:g}")
    lengths, failures = np.append(series.lengths, end - series.ends[-1]), np.append(series.failures, 0)
    if series.is_timed and not series.failures[-1]:
        lengths, failures = np.append(lengths[:-2], lengths[-2:].sum()), series.failures
    corrected = None if series.corrected is None else np.append(series.corrected, series.corrected[-1])
    return replace(series, lengths=lengths, failures=failures, corrected=corrected)


def _fit_notes(result: FitResult) -> Iterator[str]:
    if result.parameters and result.goodness is None:
        yield "The fit is untested: that takes more failures, and periods that do not overlap."
    if result.goodness and result.goodness.p_value < _REJECTED_BELOW:
        yield "The data reject this model, so do not trust its figures or their intervals."
    if result.model == "normal" and result.parameters["mean"] < 4 * result.parameters["deviation"]:
        yield (
            "These parameters are of the normal law before it is cut off at zero. "
            "The mean life is the MTTF, and that is the 'mean' that a model takes."
        )


def _law(result: FitResult, unit_hours: float) -> dict[str, str | float]:
    law: dict[str, str | float] = {"law": result.model}
    parameters = result.parameters
    if result.model == "normal":
        centre, spread = parameters.values()
        moments = (spread * each for each in cut_normal_moments(centre / spread))
        parameters = dict(zip(parameters, moments, strict=True))
    for name, value in parameters.items():
        if name in ("shape", "sigma"):
            law[name] = float(f"{value:.6g}")
        else:
            law[name] = f"{value / unit_hours:.6g}/h" if name == "rate" else f"{value * unit_hours:.6g} h"
    return law
