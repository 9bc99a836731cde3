"""Every interval holds a known truth as often as 95% allows, and is not merely wide.

`pytest tests/calibration -m long -rP` prints the scores.
"""

import pytest

from tests.calibration.cases import CASES
from tests.calibration.independent.cases import CASES as INDEPENDENT
from tests.calibration.scoring import DEFAULT, FEW, assert_calibrated, estimates, holds_often_enough, score_of

STUDIES = [(name, method) for name, case in CASES.items() for method in case.methods]


@pytest.mark.parametrize(("name", "method"), STUDIES)
def test_in_short(name, method):
    """Enough trials to show a bias of the kind that each case is there for."""
    assert_calibrated(CASES[name], method, 150, estimates(CASES[name], method, 150, range(2)))


@pytest.mark.long
@pytest.mark.parametrize(("name", "method"), STUDIES)
@pytest.mark.parametrize("trials", ["few", "default"])
def test_over_200_seeds(name, method, trials):
    runs = FEW if trials == "few" else DEFAULT[method]
    assert_calibrated(CASES[name], method, runs, estimates(CASES[name], method, runs, range(200)))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "method"), [(n, m) for n, case in INDEPENDENT.items() for m in case.methods]
)
def test_the_independent_set(name, method):
    """Its systems are nearer to real ones, and cost ten to a hundred times as much."""
    case = INDEPENDENT[name]
    for figure, column in estimates(case, method, 100, range(100, 110)).items():
        print(score := score_of(figure, case.truth[figure], column))
        assert holds_often_enough(score), score
