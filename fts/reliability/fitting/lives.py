"""Field data: life tables, and the failure laws fitted to censored lives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gamma, log_ndtr, xlogy

from fts.reliability.fitting.likelihood import Floats, Maximum, NoEstimateError, Parameter, goodness
from fts.reliability.fitting.records import Lives
from fts.reliability.fitting.result import Curves, FitResult, Goodness, Interval, LifeRow
from fts.results import CONFIDENCE, proportion

_LOG_ROOT_TAU = math.log(math.tau) / 2


@dataclass(frozen=True)
class Family:
    """A law of `faultinject.laws`, on arrays of times. The normal law's parameters are before its cut."""

    start: Callable[[float], dict[str, float]]
    """From a rough mean."""
    hazard: Callable[..., Floats]
    """Cumulative."""
    log_density: Callable[..., Floats]
    mean: Callable[..., float]


def _weibull_log_density(t: Floats, shape: float, scale: float) -> Floats:
    return np.asarray(np.log(shape / scale) + xlogy(shape - 1, t / scale) - (t / scale) ** shape)


def _normal_log_density(t: Floats, mean: float, deviation: float) -> Floats:
    return np.asarray(-(((t - mean) / deviation) ** 2) / 2 - np.log(deviation) - _LOG_ROOT_TAU)


def _truncated_mean(mean: float, deviation: float) -> float:
    z = mean / deviation
    return float(mean + deviation * np.exp(-z * z / 2 - _LOG_ROOT_TAU - log_ndtr(z)))


LAWS = {
    "exponential": Family(
        lambda mean: {"rate": 1 / mean},
        lambda t, rate: rate * t,
        lambda t, rate: np.log(rate) - rate * t,
        lambda rate: 1 / rate,
    ),
    "weibull": Family(
        lambda mean: {"shape": 1, "scale": mean},
        lambda t, shape, scale: (t / scale) ** shape,
        _weibull_log_density,
        lambda shape, scale: scale * gamma(1 + 1 / shape),
    ),
    "normal": Family(
        lambda mean: {"mean": mean, "deviation": mean / 2},
        lambda t, mean, deviation: log_ndtr(mean / deviation) - log_ndtr((mean - t) / deviation),
        lambda t, mean, deviation: _normal_log_density(t, mean, deviation) - log_ndtr(mean / deviation),
        _truncated_mean,
    ),
    "rayleigh": Family(
        lambda mean: {"scale": mean},
        lambda t, scale: (t / scale) ** 2 / 2,
        lambda t, scale: _weibull_log_density(t, 2, scale * math.sqrt(2)),
        lambda scale: scale * math.sqrt(math.pi / 2),
    ),
    "lognormal": Family(
        lambda mean: {"sigma": 1, "median": mean},
        lambda t, sigma, median: -log_ndtr(np.log(median / t) / sigma),
        lambda t, sigma, median: _normal_log_density(np.log(t), np.log(median), sigma) - np.log(t),
        lambda sigma, median: median * np.exp(sigma**2 / 2),
    ),
}


def life_table(lives: Lives) -> FitResult:
    """The summary that needs no law."""
    if not (rows := _life_rows(lives)):
        raise NoEstimateError("a life table needs failures, at known times or in periods that do not overlap")
    observed = [(row.time, row.unreliability.value) for row in rows]
    curves = Curves("unreliability", observed, [])
    return FitResult(data=_describe(lives), samples=int(lives.count.sum()), life_table=rows, curves=curves)


def fit_law(name: str, lives: Lives, mission: float | None) -> FitResult:
    law, seen = (
        LAWS[name],
        Lives(*(column[lives.count > 0] for column in (lives.low, lives.high, lives.count))),
    )
    exposure = float(seen.count @ np.where(seen.is_censored, seen.low, (seen.low + seen.high) / 2))
    _check(name, seen, exposure)
    parameters = [Parameter(key, start) for key, start in law.start(exposure / seen.failures).items()]
    maximum = Maximum(
        _log_likelihood(law, seen), parameters, lambda _: f"the {name} law does not suit these data"
    )

    def derive(*values: float) -> dict[str, float]:
        figures = {"mttf": law.mean(*values)}
        if mission:
            hazard = law.hazard(np.float64(mission), *values)
            figures |= {"reliability": float(np.exp(-hazard)), "unreliability": float(-np.expm1(-hazard))}
        return figures

    def hazard(times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return law.hazard(times, *maximum.values)

    rows = _life_rows(lives)
    grid = np.linspace(0, max(lives.low.max(), lives.high[~lives.is_censored].max()), 101)
    fitted = list(zip(grid.tolist(), (-np.expm1(-hazard(grid))).tolist(), strict=True))
    return FitResult(
        data=_describe(lives),
        samples=int(lives.count.sum()),
        parameters={each.name: value for each, value in zip(parameters, maximum.values, strict=True)},
        estimates=maximum.estimates(derive),
        log_likelihood=maximum.log_likelihood,
        aic=maximum.aic,
        goodness=_goodness(lives, rows, hazard, len(parameters)),
        curves=Curves("unreliability", [(row.time, row.unreliability.value) for row in rows], fitted),
    )


def _check(name: str, lives: Lives, exposure: float) -> None:
    if not exposure:
        raise NoEstimateError("there is no estimate: the table holds no time in service")
    if not lives.failures:
        bound = -math.log(1 - CONFIDENCE) / exposure
        raise NoEstimateError(
            f"there is no estimate without a failure; a constant rate is below {bound:.4g} per unit of the "
            f"table's time, at {CONFIDENCE:.0%} one-sided confidence"
        )
    if name not in ("exponential", "normal") and not lives.high.all():
        raise NoEstimateError(
            f"the {name} law allows no failure at time zero; give such a life as from and to"
        )
    if len(LAWS[name].start(1)) > 1 and lives.low.max() <= lives.high.min():
        raise NoEstimateError("there is no finite estimate of the spread: all lives could be of one length")


def _log_likelihood(law: Family, lives: Lives) -> Callable[..., float]:
    is_exact, is_censored = lives.low == lives.high, lives.is_censored
    is_between = ~is_exact & ~is_censored
    exact, censored, between = (
        Lives(lives.low[rows], lives.high[rows], lives.count[rows])
        for rows in (is_exact, is_censored, is_between)
    )

    def log_likelihood(*values: float) -> float:
        total = (exact.count * law.log_density(exact.low, *values)).sum()
        total -= (censored.count * law.hazard(censored.low, *values)).sum()
        if len(between.count):
            before, after = law.hazard(between.low, *values), law.hazard(between.high, *values)
            total += (between.count * (np.log(-np.expm1(before - after)) - before)).sum()
        return float(total)

    return log_likelihood


def _describe(lives: Lives) -> str:
    units, timing = int(lives.count.sum()), "at known times" if _is_timed(lives) else "within periods"
    return f"{units:,} units: {lives.failures:,} failed {timing}, {units - lives.failures:,} still working"


def _is_timed(lives: Lives) -> bool:
    return bool(((lives.low == lives.high) | lives.is_censored).all())


def _life_rows(lives: Lives) -> list[LifeRow]:
    """Kaplan-Meier's product. A unit that leaves inside a period counts for half of it, as actuaries have it.

    Limits are Clopper-Pearson's for the effective sample size that Greenwood's variance gives.
    """
    starts, ends, failed = (column[~lives.is_censored] for column in (lives.low, lives.high, lives.count))
    if (starts[1:] < ends[:-1]).any():
        return []
    leaving, left = lives.low[lives.is_censored], np.append(0, np.cumsum(lives.count[lives.is_censored]))
    by_start, before_end, by_end = (
        left[np.searchsorted(leaving, starts, "right")],
        left[np.searchsorted(leaving, ends, "left")],
        left[np.searchsorted(leaving, ends, "right")],
    )
    units = int(lives.count.sum())
    at_risk = units - (np.cumsum(failed) - failed) - (before_end + np.minimum(by_start, before_end)) / 2
    working = at_risk - (starts < ends) * failed / 2
    columns = (ends, np.diff(ends, prepend=0), at_risk, working, failed, np.diff(by_end, prepend=0))
    rows, hazard, greenwood = [], 0.0, 0.0
    for end, width, exposed, on_average, lost, censored in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        if exposed <= 0:
            break
        before = math.exp(-hazard)
        hazard += -math.log1p(-lost / exposed) if lost < exposed else math.inf
        greenwood += lost / (exposed * (exposed - lost)) if lost < exposed else 0
        trials = math.expm1(hazard) / greenwood if 0 < hazard < math.inf else exposed / before
        share = proportion(-math.expm1(-hazard), trials, units)
        density = before * lost / exposed / width if width else None
        rate = lost / on_average / width if width else None
        rows.append(
            LifeRow(
                end,
                exposed,
                int(lost),
                int(censored),
                Interval(share.value, share.low, share.high),
                density,
                rate,
            )
        )
    return rows


def _goodness(
    lives: Lives, rows: list[LifeRow], hazard: Callable[[Floats], Floats], parameters: int
) -> Goodness | None:
    if _is_timed(lives):
        # Up to any time, the failures expected are the hazard that the units have lived through.
        alive = np.cumsum(lives.count[::-1])[::-1]
        expected = alive * np.diff(hazard(lives.low), prepend=0)
        seen = np.where(lives.is_censored, 0, lives.count)
        return goodness(zip(seen, expected, expected, strict=True), parameters)
    if not rows or (lives.low == lives.high).any():
        return None
    return goodness(_binomial_cells(lives, rows, hazard), parameters)


def _binomial_cells(
    lives: Lives, rows: list[LifeRow], hazard: Callable[[Floats], Floats]
) -> Iterator[tuple[float, float, float]]:
    reached = hazard(np.array([row.time for row in rows]))
    for row, chance in zip(rows, -np.expm1(-np.diff(reached, prepend=0)), strict=True):
        yield row.failed, row.at_risk * chance, row.at_risk * chance * (1 - chance)
    chances = -np.expm1(np.minimum(reached[-1] - hazard(lives.low), 0)) * lives.is_censored
    yield 0, float(lives.count @ chances), float(lives.count @ (chances * (1 - chances)))
