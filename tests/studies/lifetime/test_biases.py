"""Scenarios in which a plausible shortcut gives a wrong number, each against its closed form."""

from math import exp, gamma

import msgspec
import pytest

import fts
from fts.studies.lifetime.result import LifetimeResult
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
