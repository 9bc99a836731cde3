"""How often the intervals of a method hold a case's truth, and how wide they are."""

import gc
from math import inf
from statistics import fmean, median
from typing import NamedTuple

from scipy.stats import binom

import fts
from fts.results import proportion

FEW = 40
DEFAULT = {"campaign": 1000, "derived": 500, "direct": 500}
WIDEST = 2
"""Beside the exact binomial interval from as many plain trials, or whole missions."""


class Score(NamedTuple):
    figure: str
    truth: float
    seeds: int
    held: int
    mean: float
    width: float
    """The median."""

    def __str__(self):
        mean, width = self.mean / self.truth, self.width / self.truth
        held = f"held {self.held}/{self.seeds}"
        return f"{self.figure} {self.truth:.3g}: {held}, mean ×{mean:.2f}, width ×{width:.2f}"


def estimates(case, method, runs, seeds):
    """For each figure whose truth is known, one from each seed."""
    scenario = fts.load_scenario(case.scenario)

    def study(seed):
        if method == "campaign":
            return fts.campaign(scenario, runs=runs, seed=seed, workers=1)
        return fts.lifetime(scenario, method=method, runs=runs, seed=seed, workers=1)

    gc.freeze()  # or most collections walk through SciPy
    figures = [each for each in case.truth if (each == "coverage") == (method == "campaign")]
    rows = [[getattr(result, figure) for figure in figures] for result in map(study, seeds)]
    return dict(zip(figures, zip(*rows, strict=True), strict=True))


def score_of(figure, truth, column):
    ends = [(each.low, inf if each.high is None else each.high) for each in column]
    held = sum(low <= truth <= high for low, high in ends)
    mean = fmean([each.value for each in column if each.value is not None] or [inf])
    return Score(figure, truth, len(ends), held, mean, median(high - low for low, high in ends))


def holds_often_enough(score):
    return score.seeds - score.held <= binom.ppf(0.99, score.seeds, 0.05)


def assert_calibrated(case, method, runs, by_figure):
    found = [score_of(figure, case.truth[figure], column) for figure, column in by_figure.items()]
    print(*found, sep="; ")
    samples = runs / case.trials_a_mission if method == "derived" else runs
    plain = proportion(case.truth["coverage" if method == "campaign" else "unreliability"], samples, runs)
    for score in found:
        assert holds_often_enough(score), score
        if score.figure != "mttf_hours":
            assert score.width <= WIDEST * (plain.high - plain.low), score
