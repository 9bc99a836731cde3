"""Scenarios in which a plausible shortcut gives a wrong number, each against its closed form."""

from math import exp, gamma

import msgspec
import pytest

import fts
from faultinject.units import parse_rate
from fts.studies.lifetime.ideal import ideal_of
from fts.studies.lifetime.result import LifetimeResult
from fts.studies.lifetime.study import Study
from tests.calibration import cases as tiny
from tests.calibration import systems
from tests.studies.lifetime.systems import RATE, covers, hazard, holds, measured, system

BRIEF = {"max_outage": "1 s"}


class Napper(fts.Node):
    def __init__(self, workload, asleep):
        self.service, self.asleep = fts.Service(self, workload), asleep

    @fts.handles(fts.Request)
    async def serve(self, sender, request):
        while self.asleep(self.now() / fts.SECOND):
            await self.sleep(10 * fts.MS)
        reply = self.service.execute_once(request)
        return None if reply is None else fts.Reply(reply)


class Napping(fts.Architecture):
    """Holds requests up for the last 750 ms of every 2 s, or else only as it starts."""

    routinely: bool

    def blueprint(self, workload):
        asleep = (lambda now: now % 2 > 1.25) if self.routinely else (lambda now: now < 0.75)
        parts = [fts.Processor(name, lambda: Napper(workload, asleep)) for name in ("cpu0", "cpu1")]
        timing = {"slowest_detector_ns": 200 * fts.MS, "cycle_ns": 2 * fts.SECOND * self.routinely}
        return fts.Blueprint(
            [*parts, fts.Bus("bus0")], lambda: fts.Stub("cpu0", timeout_ns=fts.SECOND), **timing
        )


@pytest.mark.parametrize("method", ["derived", "direct"])
def test_routine_pauses_cost_their_share_of_a_whole_cycle(method):
    """A request is late if it comes in the first 500 ms of a pause. The run of 1 s meets no pause at all."""
    harmless = hazard("bus0", "duplicate", **{"for": "100 ms"})
    result = measured(system(Napping(routinely=True), harmless), 12, method)
    holds(result.unavailability, 0.25)
    assert result.unavailability.value == pytest.approx(0.25, abs=1 / 20)  # one request of a cycle's 20


def test_a_slow_start_is_not_the_level_of_service_for_years():
    result = measured(system(Napping(routinely=False), hazard("cpu0", repair="4 h"), **BRIEF), 4)
    assert result.mission_availability.value > 0.95


def test_two_hazards_of_one_kind_on_one_part_strike_independently():
    result = measured(system("simplex", hazard("cpu0"), hazard("cpu0"), hours=60, **BRIEF), 70, "direct")
    covers(result.unreliability, 1 - exp(-2 * RATE * 60))


def test_missions_that_were_let_go_prove_no_more_than_they_lived():
    """Harmless faults use up each mission's events long before wear-out, which so stays unseen."""
    wear = {"target": "cpu0", "kind": "crash", "law": "weibull", "shape": 8, "scale": "100 h"}
    harmless = hazard("bus0", "duplicate", 0.4, **{"for": "100 ms"})
    result = measured(system("simplex", wear, harmless, hours=1, **BRIEF), 20, "direct")
    assert result.mttf_hours.low < 100 * gamma(1 + 1 / 8) < (result.mttf_hours.high or 1e9)


def test_a_repair_can_come_before_a_gap_has_become_an_outage():
    scenario = system("simplex", hazard("bus0", repair={"law": "fixed", "mean": "1 s"}), hours=200)
    result = measured(scenario, 15, "direct")
    assert result.failures == 0
    holds(result.unavailability, RATE * 0.8 / 3600)


@pytest.mark.parametrize("seconds", [3, 60])
def test_a_chain_counts_no_outage_that_a_quick_repair_would_have_prevented(seconds):
    """An outage needs a repair that takes longer than `max_outage`, give or take one request's interval."""
    result = measured(system("simplex", hazard("bus0", rate=1e-4, repair=f"{seconds} s")), 150)
    covers(result.unreliability, 1 - exp(-1e-4 * 50 * exp(-3 / seconds)), width=0.3 if seconds < 10 else 0.04)


def test_a_short_repair_ends_the_outage_on_time():
    scenario = system("simplex", hazard("cpu0", repair={"law": "fixed", "mean": "4 s"}), hours=1000)
    result = measured(scenario, 8, "direct")
    assert result.unavailability.value == pytest.approx(RATE * 4 / 3600, rel=3 / 80**0.5)


@pytest.mark.parametrize("seconds", [2, 600])
def test_a_system_is_restored_when_a_transient_has_passed_however_short(seconds):
    result = measured(system("simplex", hazard("cpu0", **{"for": f"{seconds} s"})), 12)
    assert result.availability_basis == "long run"
    assert RATE * seconds / 3600 * 0.85 < result.unavailability.value < RATE * (seconds + 3) / 3600


def test_a_fault_that_slows_only_one_member_of_a_group_leads_to_a_state_of_its_own():
    """Only cpu0 serves. While it is slow, every request is late."""
    slow = hazard("cpu*", "slow", delay="40 ms", repair="10 h")
    workload = {"rate": "10/s", "deadline": "30 ms"}
    result = measured(system(Napping(routinely=False), slow, workload=workload, **BRIEF), 24)
    holds(result.unavailability, 0.1 / 1.1)
    assert any("impaired" in state for state in result.chain.model["states"])


def test_a_common_cause_shows_no_tolerance_of_fewer_faults():
    result = measured(system("simplex", hazard(["cpu0", "bus0"], together=True), **BRIEF), 4)
    assert result.d_tolerance == 0


def test_one_part_alone_thins_nothing_under_any_law():
    wear = {"target": "cpu0", "kind": "crash", "law": "weibull", "shape": 3, "scale": "100 h"}
    holds(measured(system("simplex", wear, hours=115, **BRIEF), 80, "direct").thinning, 1)


def test_a_result_in_which_every_mission_failed_reads_back():
    result = measured(system("simplex", hazard("cpu0"), hours=5000, **BRIEF), 3, "direct")
    assert msgspec.json.decode(result.to_json(), type=LifetimeResult).unreliability.value == 1


def test_an_expectation_that_only_the_value_meets_is_called_unproven():
    scenario = system("simplex", hazard("cpu0", rate=1e-7), expect={"unreliability": "<= 1e-9"})
    assert any("unreliability <= 1e-9" in note for note in measured(scenario, 5, "direct").notes)


def test_a_backlog_that_is_still_growing_is_not_booked_as_service():
    """Eight lanes at 50/s bear a delay of 160 ms. Past that, every request is late in the end."""
    slow = hazard("cpu0", "slow", delay="170 ms", repair="25 h")
    result = measured(system("simplex", slow, workload={"rate": "50/s"}, max_outage="10 s"), 3)
    assert result.unavailability.value == pytest.approx(0.01 / (0.01 + 0.04), rel=0.01)


def test_a_second_fault_in_mid_recovery_can_hit_only_the_parts_that_are_left():
    """Of 180 faults an hour, those fail that meet one of two others within 1.5 s."""
    result = measured(
        system("tmr", hazard("cpu*", rate=60, **{"for": "1.5 s"}), hours=0.05, max_outage="2 s"), 120
    )
    fatal = 1 - exp(-120 * 1.5 / 3600)
    mttf_hours = (1 / 180 + fatal / 120) / fatal
    holds(result.mttf_hours, mttf_hours)
    assert result.mttf_hours.value == pytest.approx(mttf_hours, rel=0.2)


@pytest.mark.parametrize(("method", "runs"), [("derived", 20), ("direct", 100)])
def test_downtime_is_that_of_a_real_year_and_not_a_short_mission_multiplied_out(method, runs):
    result = measured(system("simplex", hazard("cpu0", rate=1e-4), hours=10, **BRIEF), runs, method)
    covers(result.downtime_hours_per_year, 8760 * (1 - (1 - exp(-0.876)) / 0.876), width=0.3)
    assert result.proven_availability_class == result.availability_class == "unclassed"


def test_the_ideal_model_repairs_a_common_cause_by_its_own_law():
    hazards = (
        hazard("cpu*", rate=1e-4, repair="4 h"),
        hazard("cpu*", rate=1e-6, repair="200 h", together=True),
    )
    ideal = ideal_of(Study(fts.load_scenario(system("tmr", *hazards, hours=8760))))
    assert 1 - ideal.availability == pytest.approx(1e-6 * 200 * (1 / 3 + 1 / 2) + 5e-7, rel=0.02)


@pytest.mark.parametrize("repair", [{"repair": "24 h"}, {}])
def test_a_spare_that_died_unseen_fails_the_ideal_model_only_if_that_would_not_repair_it(repair):
    cluster = {"kind": "cluster", "standby": "warm", "dormancy": 0.5, "checkpoint_interval": "500 ms"}
    result = measured(system(cluster, hazard("cpu*", rate=1e-3, **repair), hours=2000, max_outage="2 s"), 24)
    (latent,) = (cause for cause in result.causes if cause.state == "1 spare cpu (latent crash)")
    assert latent.in_ideal == (not repair)


def test_the_error_of_the_phases_lies_inside_the_interval():
    """Away for exactly 6 h of a mission of 8: an Erlang law of 12 phases comes back too early too often."""
    away = tiny.scenario(systems.Window(window_ms=(400, 0, 1), stale="cpu0"), mission="8 h")
    away["hazards"] = [hazard(["cpu0", "cpu1"], rate=1e-4, together=True, **{"for": "6 h"})]
    result = measured(away, 400)
    truth = 1e-4 * (6 * 2 + 6**2 / 2) / 8
    assert result.mission_availability.value != pytest.approx(1 - truth, abs=0.02 * truth)
    holds(result.mission_availability, 1 - truth)


def test_a_defect_that_outlasts_repairs_is_not_drawn_anew_at_each_fault():
    """Three systems in ten fail at their first fault, and the others at none of their twenty."""
    defective = tiny.scenario(systems.DefectAtBoot(share=0.3), hazard("cpu0", rate=2e-3, repair="1 h"))
    result = measured(defective, 300)
    holds(result.unreliability, 0.3)
    assert result.unreliability.value == pytest.approx(0.3, rel=0.5)


def test_the_long_run_allows_for_a_transient_that_outlasts_the_mission():
    away = tiny.scenario(systems.Trio(), hazard("cpu0", rate=1e-4, **{"for": "2000 h"}), mission="10 h")
    for seed in range(3):
        holds(measured(away, 40, "direct", seed=seed).unavailability, 2000 / 12_000)


def test_a_system_that_a_flip_can_ruin_for_good_has_no_long_run():
    ruin = system("simplex", hazard("cpu0", "flip", 2e-3, where="state"), hours=10, **BRIEF)
    result = measured(ruin, 12, "direct")
    assert result.availability_basis == "mission"
    holds(result.downtime_hours_per_year, measured(ruin, 20).downtime_hours_per_year.value)


def test_a_harmless_glitch_does_not_shorten_the_measured_stay_in_a_state():
    hazards = hazard("cpu0", **{"for": "10 h"}), hazard("cpu1", "slow", 0.5, delay="1 ms", **{"for": "1 s"})
    model = measured(tiny.scenario(systems.Tiny(), *hazards, mission="50 h"), 150).chain.model
    ends = [each for each in model["transitions"] if each["to"] == "intact" and "phase" in each["from"]]
    assert [parse_rate(each["rate"]) for each in ends] == [pytest.approx(12 / 10, rel=0.01)]


def test_a_fault_that_no_trial_survived_might_yet_be_survived_for_good():
    """The one part that can fail surely does so, and nine times in ten that is fatal."""
    sure = tiny.scenario(systems.DefectAtTakeover(share=0.9), hazard("cpu0", rate=1e-3))
    results = [measured(sure, 8, seed=seed) for seed in range(6)]
    assert any(result.failures == 8 for result in results)
    for result in results:
        holds(result.unreliability, 0.9)


def test_a_cause_replays_where_parts_that_failed_together_were_repaired_apart(tmp_path):
    hazards = hazard("cpu*", repair="40 h"), hazard(["cpu0", "cpu1"], repair="40 h", together=True)
    five = system({"kind": "tmr", "replicas": 5}, *hazards, hours=300, **BRIEF)
    for number, cause in enumerate(measured(five, 8, "direct", out=tmp_path).causes, start=1):
        assert fts.replay(tmp_path / f"cause{number}.yaml").outcome == cause.outcome
