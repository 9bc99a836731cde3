"""How uncertain parameters spread an outcome's probability: each sample of them is solved exactly."""

import math

import numpy as np

from faultinject.spec import PlacedError
from fts.errors import InputError
from fts.files.xml import Element
from fts.reliability.analysis import Uncertainty
from fts.reliability.open_psa.arguments import Values
from fts.reliability.open_psa.deviates import DEVIATE_TAGS
from fts.reliability.open_psa.expressions import Evaluator
from fts.reliability.open_psa.model import Outcome, PsaModel
from fts.reliability.open_psa.outcomes import solve_outcome
from fts.results import NORMAL_QUANTILE, Estimate

FEWEST_SAMPLES = 200
"""With fewer, the outer percentiles have no interval."""
MAX_VALUES = 30_000_000

_USUAL_SAMPLES = 10_000
_USUAL_STEPS = 100_000_000  # some seconds
_PERCENTS = (5, 25, 50, 75, 95)


class Sampler:
    def __init__(self, model: PsaModel, hours: float, seed: int, node_limit: int) -> None:
        self._model, self._hours, self._seed, self._node_limit = model, hours, seed, node_limit
        self.notes: list[str] = []
        # Each deviate has a stream named for its place, so the order of the files changes no draw.
        self._streams: dict[Element, bytes] = {}
        self._held = 0
        for definition in (each for listed in model.definitions.of_kind.values() for each in listed):
            inside = list(definition.element.walk())
            for index, each in enumerate(each for each in inside if each.tag in DEVIATE_TAGS):
                self._streams[each] = f"{definition.kind} {definition.name} {index}".encode()
            self._held += bool(definition.tags & DEVIATE_TAGS) + sum(
                each.tag == "collect-expression" for each in inside
            )

    def sample(self, outcomes: list[Outcome], steps: int, asked: int | None) -> list[Uncertainty] | None:
        """`steps` is the work for one sample of them all. If there is no answer, a note says why."""
        if not (samples := self._how_many(steps, asked)):
            return None

        def draw(deviate: Element) -> Values:
            shares = np.random.default_rng([self._seed, *self._streams[deviate]]).random(samples)
            return np.maximum(shares, 2.0**-54)

        evaluator = Evaluator(self._model.definitions, np.full(1, self._hours), draw, samples)
        try:
            found = [
                summary(solve_outcome(self._model, each, evaluator, self._node_limit).probability)
                for each in outcomes
            ]
        except InputError as error:
            self.notes.append(f"There are no percentiles, since a sample has no value: {error}.")
            return None
        if clipped := int(evaluator.clipped.sum()):
            self.notes.append(
                f"In {clipped:,} of {samples:,} samples a value left its range, as a negative rate or a "
                "probability above 1 does, and was moved to the edge."
            )
        return found

    def _how_many(self, steps: int, asked: int | None) -> int:
        room = MAX_VALUES // max(self._held, 1)
        if asked is not None:
            if asked > room:
                problem = f"{self._held:,} uncertain values pass the limit of {MAX_VALUES:,} in all samples"
                raise PlacedError(f"{problem}; write {room} or fewer", "samples")
            return asked
        if (
            samples := min(_USUAL_SAMPLES, room, _USUAL_STEPS // max(steps, 1)) // 100 * 100
        ) < FEWEST_SAMPLES:
            self.notes.append(
                f"The model is large, so percentiles need --set samples={FEWEST_SAMPLES} or more."
            )
            return 0
        return samples


def summary(values: Values) -> Uncertainty:
    """A percentile's interval lies between two of the samples, and holds for any distribution."""
    count, ordered = len(values), np.sort(values)
    mean, deviation = float(values.mean()), float(values.std(ddof=1))
    margin = NORMAL_QUANTILE * deviation / math.sqrt(count)
    percentiles = {}
    for percent in _PERCENTS:
        below = count * percent / 100
        reach = NORMAL_QUANTILE * math.sqrt(below * (1 - percent / 100))
        low, high = ordered[[math.floor(below - reach) - 1, math.ceil(below + reach)]].tolist()
        percentiles[str(percent)] = Estimate(float(np.percentile(ordered, percent)), low, high, count)
    low, high = max(mean - margin, 0.0), min(mean + margin, max(1.0, float(ordered[-1])))
    return Uncertainty(Estimate(mean, low, high, count), deviation, percentiles)
