"""Software reliability growth: how many faults are left, and how long a test must go on."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import betaln, gammaln, xlogy

from fts.reliability.fitting.likelihood import Floats, Maximum, NoEstimateError, Parameter, goodness
from fts.reliability.fitting.records import Series
from fts.reliability.fitting.result import Curves, FitResult


class Growth(ABC):
    """A model bound to its data. Methods take the values of its parameters last, in order."""

    NEEDS_TIMES: ClassVar[bool] = False

    def __init__(self, series: Series) -> None:
        self.series, self.lengths, self.failures = series, series.lengths, series.failures
        self.ends, self.found = series.ends, float(series.failures.sum())
        self.starts, self.earlier = self.ends - self.lengths, np.cumsum(self.failures) - self.failures
        self.log_factorials = float(gammaln(self.failures + 1).sum())

    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    @abstractmethod
    def log_likelihood(self, *values: float) -> float: ...

    @abstractmethod
    def expected(self, *values: float) -> Floats:
        """The failures to expect in each stretch, given those before it."""

    @abstractmethod
    def now(self, *values: float) -> dict[str, float]:
        """`failure_rate` at the end of the test, and `faults_left` if the model counts faults."""

    @abstractmethod
    def survival(self, time: float, *values: float) -> float:
        """ln of the chance that this much more time passes without a failure."""

    @abstractmethod
    def time_to(self, rate: float, *values: float) -> float:
        """The further test that brings the failure rate down to this. Negative if it is there already."""

    @abstractmethod
    def curve(self, *values: float) -> tuple[Floats, Floats]:
        """Times, and the failures expected by then."""

    def hint(self, parameter: str) -> str:
        if not self.failures[1:].any():
            return "all failures came in the first period; split it into shorter ones"
        return "the data show no reliability growth, for failures do not thin out as the model assumes"


class _Decaying(Growth):
    """The rate is proportional to the faults left, so that on average both decay exponentially."""

    def survival(self, time: float, *values: float) -> float:
        return -self.now(*values)["failure_rate"] * time

    def time_to(self, rate: float, *values: float) -> float:
        return float(np.log(self.now(*values)["failure_rate"] / rate) / values[1])

    def curve(self, *values: float) -> tuple[Floats, Floats]:
        times = np.linspace(0, 1.5 * self.ends[-1], 151)
        return times, -values[0] * np.expm1(-values[1] * times)


class GoelOkumoto(_Decaying):
    """A Poisson process that expects a (1 - exp(-b t)) failures by time t."""

    def parameters(self) -> list[Parameter]:
        return [Parameter("a", 1.5 * self.found), Parameter("b", 1 / self.ends[-1])]

    def log_likelihood(self, *values: float) -> float:
        a, b = values
        if self.series.is_timed:
            each = np.log(a * b) - b * self.ends
        else:
            each = np.log(-a * np.expm1(-b * self.lengths)) - b * self.starts
        return float((self.failures * each).sum() + a * np.expm1(-b * self.ends[-1]) - self.log_factorials)

    def expected(self, *values: float) -> Floats:
        a, b = values
        return -a * np.exp(-b * self.starts) * np.expm1(-b * self.lengths)

    def now(self, *values: float) -> dict[str, float]:
        a, b = values
        left = a * np.exp(-b * self.ends[-1])
        return {"faults_left": left, "failure_rate": b * left}

    def survival(self, time: float, *values: float) -> float:
        return float(self.now(*values)["faults_left"] * np.expm1(-values[1] * time))


class _Counting(_Decaying):
    """N faults, each striking at rate phi until it is corrected."""

    def __init__(self, series: Series) -> None:
        super().__init__(series)
        self.corrected, self.corrected_at_end = self.earlier, self.found
        self.exposure = self.lengths

    def parameters(self) -> list[Parameter]:
        start = 1.5 * self.corrected_at_end
        phi = self.found / float((start - self.corrected) @ self.exposure)
        return [Parameter("N", start, floor=self.corrected_at_end), Parameter("phi", phi)]

    def log_likelihood(self, *values: float) -> float:
        faults, phi = values
        expected = self.expected(*values)
        chances = phi * (faults - self.corrected) if self.series.is_timed else expected
        return float((xlogy(self.failures, chances) - expected).sum() - self.log_factorials)

    def expected(self, *values: float) -> Floats:
        faults, phi = values
        return phi * (faults - self.corrected) * self.exposure

    def now(self, *values: float) -> dict[str, float]:
        faults, phi = values
        left = faults - self.corrected_at_end
        return {"faults_left": left, "failure_rate": phi * left}


class Shooman(_Counting):
    """Faults are corrected between stretches, never within one: those found, or as many as the table says."""

    def __init__(self, series: Series) -> None:
        super().__init__(series)
        if series.corrected is not None:
            if (np.diff(series.corrected) < 0).any() or series.corrected[0] == series.corrected[-1]:
                raise NoEstimateError(
                    "'corrected' is the total corrected before each period, so it must rise"
                )
            self.corrected, self.corrected_at_end = series.corrected, float(series.corrected[-1])


class JelinskiMoranda(_Counting):
    """Each fault is corrected as it strikes, so a period's count is binomial among those left."""

    def log_likelihood(self, *values: float) -> float:
        if self.series.is_timed:
            return super().log_likelihood(*values)
        faults, phi = values
        left = faults - self.found
        orders = gammaln(self.found) - betaln(left + 1, self.found) - self.log_factorials
        each = np.log(-np.expm1(-phi * self.lengths)) - phi * self.starts
        return float(orders + (self.failures * each).sum() - left * phi * self.ends[-1])

    def expected(self, *values: float) -> Floats:
        if self.series.is_timed:
            return super().expected(*values)
        faults, phi = values
        return -(faults - self.earlier) * np.expm1(-phi * self.lengths)


class SchickWolverton(_Counting):
    """The hazard is phi times the faults left times the time since the last failure."""

    NEEDS_TIMES = True

    def __init__(self, series: Series) -> None:
        super().__init__(series)
        self.exposure = self.lengths**2 / 2
        self.quiet = 0.0 if self.failures[-1] else self.lengths[-1]
        # No parameter is in this term, so an interval rounded to zero is left out of it at no cost.
        self.constant = float(xlogy(self.failures * (self.lengths > 0), self.lengths).sum())

    def log_likelihood(self, *values: float) -> float:
        return super().log_likelihood(*values) + self.constant

    def now(self, *values: float) -> dict[str, float]:
        left = values[0] - self.found
        return {"faults_left": left, "failure_rate": np.sqrt(2 * values[1] * left / np.pi)}

    def survival(self, time: float, *values: float) -> float:
        return -values[1] * (values[0] - self.found) * time * (self.quiet + time / 2)

    def time_to(self, rate: float, *values: float) -> float:
        return math.pi * (self.now(*values)["failure_rate"] - rate) / values[1]

    def curve(self, *values: float) -> tuple[Floats, Floats]:
        faults, phi = values
        earlier = np.arange(self.found)
        return np.cumsum(np.sqrt(np.pi / (2 * phi * (faults - earlier)))), earlier + 1


class LittlewoodVerrall(Growth):
    """After i failures the rate is gamma-distributed, with shape alpha and mean alpha / (psi + beta i)."""

    NEEDS_TIMES = True

    def parameters(self) -> list[Parameter]:
        mean = self.ends[-1] / self.found
        return [Parameter("alpha", 3), Parameter("psi", mean), Parameter("beta", 2 * mean / self.found)]

    def log_likelihood(self, *values: float) -> float:
        alpha, psi, beta = values
        hazard = alpha / (psi + beta * self.earlier + self.lengths)
        return float((xlogy(self.failures, hazard) - self.expected(*values)).sum())

    def expected(self, *values: float) -> Floats:
        alpha, psi, beta = values
        return alpha * np.log1p(self.lengths / (psi + beta * self.earlier))

    def now(self, *values: float) -> dict[str, float]:
        alpha, psi, beta = values
        quiet = 0.0 if self.failures[-1] else self.lengths[-1]
        return {"failure_rate": alpha / (psi + beta * self.found + quiet)}

    def survival(self, time: float, *values: float) -> float:
        return float(-values[0] * np.log1p(time * self.now(*values)["failure_rate"] / values[0]))

    def time_to(self, rate: float, *values: float) -> float:
        alpha, psi, beta = values
        if self.now(*values)["failure_rate"] <= rate:
            return 0.0
        scales = (alpha / rate) ** 2 - (psi + beta * self.found) ** 2
        return scales / (2 * beta * (alpha - 1)) if alpha > 1 else math.inf

    def curve(self, *values: float) -> tuple[Floats, Floats]:
        """Adds up mean intervals, or median ones where the mean is infinite."""
        alpha, psi, beta = values
        earlier = np.arange(self.found)
        typical = 1 / (alpha - 1) if alpha > 1 else 2 ** (1 / alpha) - 1
        return np.cumsum((psi + beta * earlier) * typical), earlier + 1

    def hint(self, parameter: str) -> str:
        if parameter == "alpha":
            return "the intervals scatter no more than exponential ones; try jelinski-moranda"
        return super().hint(parameter) if parameter == "beta" else "the first intervals are too short for it"


GROWTH: dict[str, type[Growth]] = {
    "goel-okumoto": GoelOkumoto,
    "jelinski-moranda": JelinskiMoranda,
    "shooman": Shooman,
    "schick-wolverton": SchickWolverton,
    "littlewood-verrall": LittlewoodVerrall,
}


def fit_growth(name: str, series: Series, mission: float | None, target: float | None) -> FitResult:
    if GROWTH[name].NEEDS_TIMES and not series.is_timed:
        raise NoEstimateError(f"{name} needs the time of each failure, not counts per period")
    if series.failures.sum() < 2 or np.count_nonzero(series.lengths) < 2:
        raise NoEstimateError(
            "there is no estimate from fewer than two failures, or than two stretches of time"
        )
    model = GROWTH[name](series)
    parameters = model.parameters()
    maximum = Maximum(model.log_likelihood, parameters, model.hint)

    def derive(*values: float) -> dict[str, float]:
        figures = model.now(*values)
        figures["mttf"] = float(np.divide(1, figures["failure_rate"]))
        if mission:
            survival = model.survival(mission, *values)
            figures |= {"reliability": np.exp(survival), "unreliability": -np.expm1(survival)}
        if target:
            figures["test_time_to_target"] = max(model.time_to(target, *values), 0)
        return figures

    expected, (times, fitted) = model.expected(*maximum.values), model.curve(*maximum.values)
    observed = list(zip(model.ends.tolist(), np.cumsum(series.failures).tolist(), strict=True))
    timing = "at known times" if series.is_timed else f"in {len(series.lengths):,} periods"
    result = FitResult(
        data=f"{model.found:,.0f} failures {timing}, in a test of length {model.ends[-1]:,.10g}",
        samples=int(model.found),
        parameters={each.name: value for each, value in zip(parameters, maximum.values, strict=True)},
        estimates=maximum.estimates(derive),
        log_likelihood=maximum.log_likelihood,
        aic=maximum.aic,
        goodness=goodness(zip(series.failures, expected, expected, strict=True), len(parameters)),
        curves=Curves("failures", observed, list(zip(times.tolist(), fitted.tolist(), strict=True))),
    )
    if isinstance(model, SchickWolverton) and not series.lengths.all():
        result.log_likelihood = result.aic = None
        result.notes.append(
            "This model gives an interval of zero no chance, so it has no likelihood to compare."
        )
    if "faults_left" in result.estimates and not result.estimates["faults_left"].value:
        result.notes.append("That no fault is left is only the likeliest case: go by the upper limit.")
    if target and "test_time_to_target" not in result.estimates:
        result.notes.append("Under this fit, the mean test time to the target is infinite.")
    return result
