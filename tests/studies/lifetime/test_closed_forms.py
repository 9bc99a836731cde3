"""With crashes alone, the chain learnt from the code must be the textbook's."""

from math import exp, log

import numpy as np
import pytest
from scipy.linalg import expm

import fts
from tests.studies.lifetime.systems import RATE, covers, hazard, measured, system


def birth_death_unreliability(failing, repairing, hours):
    """From no failed part; the last state is the failure."""
    rates = np.diag(failing, 1) + np.diag([*repairing, 0], -1)
    return expm((rates - np.diag(rates.sum(axis=1))) * hours)[0, -1]


def agrees(result, truth, tolerance=1e-3):
    covers(result.unreliability, truth)
    assert result.unreliability.value == pytest.approx(truth, rel=tolerance)
    assert result.ideal.unreliability == pytest.approx(truth, rel=1e-6)


def test_simplex():
    result = measured(system("simplex", hazard("cpu0")), 20)
    agrees(result, 1 - exp(-0.5))
    covers(result.mttf_hours, 1 / RATE)
    assert (result.thinning.value, result.d_tolerance) == (pytest.approx(1), 0)


def test_a_repairable_simplex():
    result = measured(system("simplex", hazard("cpu0", repair="4 h")), 20)
    covers(result.unavailability, RATE / (RATE + 0.25))
    assert result.availability.value == pytest.approx(0.25 / (RATE + 0.25)) == result.ideal.availability
    assert result.downtime_hours_per_year.value == pytest.approx(8760 / 26)
    assert result.availability_basis == "long run"


def test_tmr_falls_below_simplex_at_ln_2():
    result = measured(system("tmr", hazard("cpu*"), hours=4 * log(2) / RATE), 50)
    curve = dict(zip(result.curve.hours, result.curve.value, strict=True))
    assert list(curve.values()) == pytest.approx(
        [1 - 3 * exp(-2 * RATE * t) + 2 * exp(-3 * RATE * t) for t in curve], rel=2e-3
    )
    lead = [1 - exp(-RATE * hours) - value for hours, value in curve.items()]
    assert min(lead[:11]) > 0 > max(lead[12:])
    assert (result.curve.hours[11] * RATE, lead[11]) == pytest.approx((log(2), 0), abs=1e-4)
    covers(result.mttf_hours, 5 / (6 * RATE))
    assert result.d_tolerance == 1


def test_cold_standby():
    result = measured(system({"kind": "cluster", "standby": "cold"}, hazard("cpu*"), hours=100), 50)
    agrees(result, 1 - 2 * exp(-1))


def test_stratus():
    agrees(measured(system("stratus", hazard("cpu*")), 130), (1 - exp(-1)) ** 2)


def star_and_its_unreliability(spares, hours):
    """Pools of one working unit with cold spares; the memory's first spare is its twin, and two TARPs do."""
    star = {"kind": "star", "spares": spares, "dormancy": 0}
    scenario = system(star, hazard(["?op*", "map*", "r*", "irp*", "tarp*"]), hours=hours, workload={})
    memory = [2 * RATE] * max(1, spares) + [RATE]
    pools = [[RATE] * (1 + spares)] * 7 + [memory, [3 * RATE] * (1 + spares) + [2 * RATE]]
    survival = [1 - birth_death_unreliability(pool, [0] * (len(pool) - 1), hours) for pool in pools]
    return scenario, 1 - np.prod(survival)


TOO_WIDE = pytest.mark.xfail(strict=True, reason="the upper bound is more than 25% above the value")


@pytest.mark.parametrize(
    ("spares", "runs"), [(0, 170), pytest.param(1, 3000, marks=[pytest.mark.long, TOO_WIDE])]
)
def test_star(spares, runs):
    scenario, truth = star_and_its_unreliability(spares, 10 + 20 * spares)
    agrees(measured(scenario, runs), truth, tolerance=0.01 + 0.1 * spares)


@pytest.mark.long
def test_star_with_its_default_spares_by_whole_missions():
    scenario, truth = star_and_its_unreliability(2, 85)
    result = fts.lifetime(scenario, method="direct", runs=100)
    covers(result.unreliability, truth)
    assert result.ideal.unreliability == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    ("level", "disks", "crews"), [(5, 4, None), (6, 5, None), pytest.param(6, 5, 1, marks=pytest.mark.long)]
)
def test_raid_with_repair(level, disks, crews):
    hours, runs = (60, 60) if level == 5 else (250, 150)
    raid = system(
        {"kind": "raid", "level": level, "disks": disks}, hazard("disk*", repair="40 h"), hours=hours
    )
    result = measured(raid | {"crews": crews, "workload": {"rate": "5/s", "blocks": 4}}, runs)
    failing = [(disks - failed) * RATE for failed in range(level - 3)]
    repairing = [min(failed, crews or disks) / 40 for failed in range(1, level - 3)]
    agrees(result, birth_death_unreliability(failing, repairing, hours))
    assert result.availability.value == pytest.approx(result.ideal.availability, rel=1e-3)


@pytest.mark.parametrize(("method", "runs"), [("derived", 120), ("direct", 80)])
def test_a_warm_spare_that_can_be_dead_when_it_is_needed(method, runs):
    result = measured(
        system({"kind": "tmr", "spares": 1, "dormancy": 0.5}, hazard("cpu*"), hours=100), runs, method
    )
    truth = birth_death_unreliability([3.5 * RATE, 3 * RATE, 2 * RATE], [0, 0], 100)
    covers(result.unreliability, truth)
    assert result.ideal.unreliability == pytest.approx(truth)


@pytest.mark.parametrize(("method", "runs"), [("derived", 60), ("direct", 30)])
def test_short_gaps_count_against_availability_but_are_no_failure(method, runs):
    result = measured(system("simplex", hazard("bus0", "hang", 0.1, **{"for": "2 s"})), runs, method)
    # Requests in the last quarter second of the hang still meet their deadline.
    assert result.unavailability.value == pytest.approx(0.1 * 1.75 / 3600, rel=0.25)
    assert (result.unreliability.value, result.failures) == (0, 0)
    assert result.unreliability.high > 0


@pytest.mark.parametrize(("method", "runs"), [("derived", 24), ("direct", 60)])
def test_a_long_transient_is_an_outage_that_ends_by_itself(method, runs):
    result = measured(
        system("simplex", hazard("bus0", "drop", 0.05, **{"for": "2 h"}), hours=100), runs, method
    )
    # With no repair law, direct's upper bound allows for an unseen outage as long as the mission.
    assert result.unavailability.low <= 2 / 22 <= result.unavailability.high
    assert result.unavailability.value == pytest.approx(2 / 22, rel=3 / (60 * 100 / 22) ** 0.5)


def test_direct_takes_any_law_and_derived_points_to_it(cli, tmp_path):
    path = tmp_path / "ageing.yaml"
    path.write_text(
        "architecture: simplex\nmission: 100 h\nmax_outage: 1 s\nduration: 1 s\nworkload: {rate: 10/s}\n"
        "hazards:\n  - {target: cpu0, kind: crash, law: weibull, shape: 3, scale: 100 h}\n"
    )
    result = measured(path, 100, "direct")
    covers(result.unreliability, 1 - exp(-1))
    covers(result.mttf_hours, 89.298)  # 100 Γ(4/3)
    assert result.ideal.unreliability == pytest.approx(1 - exp(-1))
    status, _, error = cli("lifetime", path)
    assert (status, f"{path}:7:" in error, "use --method direct" in error) == (2, True, True)
