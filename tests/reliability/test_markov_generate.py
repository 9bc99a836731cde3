import math

import pytest

from faultinject.laws import Law
from fts.errors import InputError
from fts.reliability.markov.figures import solve_chain
from fts.reliability.markov.generate import generate
from fts.reliability.structure import all_of, any_of, at_least
from fts.reliability.system import Part, SharedLoad, Shock, Standby, System
from tests.reliability.systems import YEAR, like_parts, random_system, shards


def solve(system, hours=None, **options):
    generated = generate(system, **options)
    return solve_chain(generated.chain, generated.down, hours)


@pytest.mark.parametrize(("crews", "loss"), [(None, 2.8432897e-11), (1, 1.6679465e-10)])
def test_17_plus_3_shards(crews, loss):
    result = solve(shards(crews=crews), YEAR)
    assert result.unreliability == pytest.approx(loss, rel=3e-8, abs=0)
    assert result.size["states"] == 21


def test_the_computer_centre():
    pools = [(1, 1, 152, 1), (3, 4, 300, 0.01), (2, 3, 250, 0.025), (2, 8, 350, 0.0035), (1, 2, 420, 0.021)]
    parts, gates = (), []
    for at, (need, have, failure, repair) in enumerate([*pools, (1, 2, 250, 0.025)]):
        pool = like_parts(have, failure * 1e-6, repair, prefix=f"pool{at}.")
        parts += pool
        gates.append(at_least(need, [part.name for part in pool]))
    result = solve(System(parts, all_of(gates)))
    assert result.availability == pytest.approx(0.994183326586, abs=1e-12)
    assert result.size["states"] == 2 * 5 * 4 * 9 * 3 * 3


def test_cold_spares_behind_an_imperfect_switch():
    names = ("p0", "p1", "p2")
    system = System(like_parts(3, 0.01), any_of(names), (Standby(names, switch_failure=0.1),))
    assert solve(system, 100).reliability == pytest.approx(math.exp(-1) * (1 + 0.9 + 0.9**2 / 2), rel=1e-12)


def test_a_warm_spare_a_shared_load_and_a_common_cause():
    names = ("p0", "p1")
    pair, either = like_parts(2, 0.01, dormancy=0.25), any_of(names)
    assert solve(System(pair, either, (Standby(names),))).mttf_hours == pytest.approx(80 + 100)
    assert solve(System(pair, either, loads=(SharedLoad(names, (1, 4)),))).mttf_hours == pytest.approx(75)
    struck = solve(System(pair, either, shocks=(Shock(names, 0.002),)), 100)
    assert struck.reliability == pytest.approx(math.exp(-0.2) * (1 - (1 - math.exp(-1)) ** 2))


def test_a_series_that_idles_while_it_is_down():
    parts = like_parts(1, 0.1, 1.0, prefix="a") + like_parts(1, 0.2, 0.5, prefix="b")
    result = solve(System(parts, all_of(["a0", "b0"]), idle_when_down=True))
    assert result.availability == pytest.approx(1 / (1 + 0.1 + 0.4))


@pytest.mark.parametrize("seed", range(40))
def test_lumping_changes_nothing(seed):
    system = random_system(seed)
    lumped, whole = solve(system, 20), solve(system, 20, lump=False)
    for figure in ("unreliability", "mttf_hours", "unavailability"):
        assert getattr(lumped, figure) == pytest.approx(getattr(whole, figure), rel=1e-9)


def test_too_many_states_are_refused_before_any_is_built():
    parts = tuple(Part(f"p{n}", Law(rate=1.0 + n), Law(rate=100.0)) for n in range(200))
    with pytest.raises(InputError, match="more than 1,048,576 states"):
        generate(System(parts, any_of(part.name for part in parts), crews=1))


def test_a_law_with_memory_has_no_chain():
    part = Part("disk", Law(rate=0.1), Law(law="fixed", mean="8 h"))
    with pytest.raises(InputError, match=r"repair of 'disk' follows the fixed law.*monte-carlo"):
        generate(System((part,), "disk"))
