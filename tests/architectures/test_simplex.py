import pytest

from tests.rig import fault, play


@pytest.mark.parametrize(
    ("broken", "outcome", "announced"),
    [
        (fault("1 s", "cpu0", "stuck"), "corrupted", False),
        (fault("1 s", "cpu0", "flip", where="state"), "corrupted", False),
        (fault("1 s", "cpu0", "crash"), "outage", False),
        (fault("1 s", "cpu0", "crash", "1 s"), "outage", True),
        (fault("1 s", "bus0", "drop", "1 s"), "recovered", False),
        (fault("1 s", "bus0", "duplicate"), "no_effect", False),
    ],
)
def test_outcomes(broken, outcome, announced):
    result = play("simplex", broken)
    assert (result.outcome, result.announced) == (outcome, announced)
