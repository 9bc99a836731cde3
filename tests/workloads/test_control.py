import itertools
from random import Random

import pytest

from fts import MS, Request
from fts.workloads import ControlLoop
from tests.rig import fault, play


def commands(*operations):
    loop = ControlLoop()
    state = bytearray(loop.initial_state())
    return [loop.execute(state, Request(i, "loop0", 0, each))[2] for i, each in enumerate(operations)]


def test_the_law_is_pid():
    # 1.5 e + (the sum of e) / 16 + (the change in e) / 2
    assert commands(("sample", 160, 0), ("sample", 160, 0), ("sample", 160, 192)) == [330, 260, -126]


def test_the_integral_does_not_wind_up():
    far, back = ("sample", 2**70, 0), ("sample", 0, 2**19)
    assert commands(*[far] * 100, back)[-1] == commands(far, back)[-1]


def test_samples_are_periodic_and_the_loops_take_turns():
    loop, random = ControlLoop(loops=2), Random(0)
    times = [loop.arrival_ns(index, random) for index in range(9)]
    assert {b - a for a, b in itertools.pairwise(times)} == {20 * MS}
    assert [loop.draw(index, random)[0] for index in range(3)] == ["loop0", "loop1", "loop0"]


@pytest.mark.parametrize("kind", ["simplex", "tmr", "tandem", "sift"])
def test_every_host_meets_every_deadline(kind):
    result = play(kind, workload={"kind": "control", "loops": 2}, duration="1 s")
    assert (result.outcome, result.requests.correct, result.audit.correct) == ("no_effect", 50, 2)


def test_a_wrong_bit_corrupts_simplex_and_not_tmr():
    flip = fault("0.2 s", "cpu0", "flip")
    outcomes = [play(kind, flip, workload="control", duration="1 s").outcome for kind in ("simplex", "tmr")]
    assert outcomes == ["corrupted", "masked"]


def test_a_takeover_misses_deadlines_but_applies_no_sample_twice():
    result = play("tandem", fault("0.5 s", "cpu0", "crash"), workload="control")
    assert (result.outcome, result.inconclusive) == ("recovered", None)
    assert result.requests.late > 50
