"""Start-up and cycles are found with nothing declared, and what cannot be played is not claimed."""

import itertools

import pytest
from pydantic import Field

import fts
from fts import HOUR, MS, SECOND
from fts.report.coverage import show_campaign
from fts.report.lifetimes import show_lifetime
from fts.report.terminal import as_text
from fts.results import binomial
from fts.scenario.expectations import FAILURES
from fts.studies.campaign.plan import TrialPlan
from fts.studies.check.baseline import Baseline
from fts.studies.lifetime.fault_free import study_of
from fts.studies.lifetime.sample_path import SamplePath
from fts.trial.survey import survey
from fts.trial.trial import Age, run_trial
from tests.calibration import systems
from tests.calibration.cases import HOURS, crash, dead, scenario
from tests.calibration.independent.cases import CASES as INDEPENDENT


class Scripted(systems.Server):
    def on_start(self):
        return self.options.scripts.get(self.name, lambda node: None)(self)


def running(script, name="cpu0", **keys):
    class Pair(systems.Tiny):
        scripts: dict = Field({name: script}, exclude=True)

        def nodes(self):
            return {"cpu0": Scripted, "cpu1": Scripted}

    return fts.load_scenario(scenario(Pair(), crash("cpu0")) | keys)


def spoiling(good_ns, bad_ns, sleep="sleep"):
    async def script(node):
        while True:
            await getattr(node, sleep)(good_ns)
            node.send("cpu1", systems.Signal(False))
            await getattr(node, sleep)(bad_ns)
            node.send("cpu1", systems.Signal(True))

    return script


def holds(estimate, truth):
    assert estimate.low <= truth <= estimate.high


def test_a_timer_that_is_still_pending_gives_the_cycle_away():
    ages = survey(running(spoiling(500 * SECOND, 100 * SECOND))).ages
    assert (ages.to_ns - ages.from_ns, ages.cycles_ns, ages.untried) == (600 * SECOND, (600 * SECOND,), None)


def test_what_happens_only_once_is_start_up():
    ages = survey(running(lambda node: node.after(7 * SECOND, lambda: None) and None)).ages
    assert (ages.from_ns, ages.to_ns) == (7 * SECOND, 7400 * MS)


def test_a_repaired_part_is_past_its_start_up_when_the_next_fault_comes():
    async def warming_up(node):
        node.ready = False
        await node.sleep(7 * SECOND)
        node.ready = True

    hazards = [crash("cpu0"), crash("cpu1", 1e-3, repair="1 s")]
    path = SamplePath(study_of(running(warming_up, "cpu1", hazards=hazards), 0), 0)
    for step in (
        lambda: path.strike(1, ("cpu1",)),
        lambda: path.repair("cpu1"),
        lambda: path.strike(0, ("cpu0",)),
    ):
        path.age(0.5)
        step()
        path.settle()
    assert path.failures == []


def test_a_time_out_that_is_always_cancelled_is_no_cycle():
    async def watchdog(node):
        while True:
            timer = node.after(HOUR, node.reboot)
            await node.sleep(400 * MS)
            timer.cancel()

    ages = survey(running(watchdog)).ages
    assert (ages.to_ns - ages.from_ns, ages.untried) == (400 * MS, None)


class Compacting(systems.Server):
    def on_start(self):
        self.log = []

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        self.log = [*self.log, request.id] if len(self.log) < 29 else []
        return super().serve(sender, request)


class Silent(systems.Tiny):
    def nodes(self):
        return {"cpu0": Compacting}


def test_a_cycle_by_count_that_sends_nothing_is_found_in_the_state():
    (period_ns,) = survey(fts.load_scenario(scenario(Silent()))).cycles_ns
    assert period_ns == pytest.approx(30 * 400 * MS, rel=0.02)


def test_a_cycle_of_random_length_is_met_as_often_as_it_lasts():
    async def script(node):
        while True:
            await node.sleep(node.random.randrange(SECOND, 2 * SECOND))
            node.send("cpu1", systems.Signal(False))
            await node.sleep(500 * MS)
            node.send("cpu1", systems.Signal(True))

    holds(fts.campaign(running(script), runs=300, workers=1).coverage, 0.75)


def test_a_cycle_of_days_on_the_mission_clock_is_skipped_through():
    daily = running(spoiling(18 * HOUR, 6 * HOUR, "mission_sleep"))
    result = fts.campaign(daily, runs=96, workers=1)
    assert result.ages.untried is None
    assert result.coverage.value == pytest.approx(0.75, abs=3 * (0.1875 / 96) ** 0.5)
    holds(fts.lifetime(daily, runs=60, workers=1).unreliability, 0.25 * dead(HOURS))


def test_a_trial_that_skipped_replays_to_its_digest(tmp_path):
    raid = {"architecture": {"kind": "raid", "scrub": "24 h"}, "duration": "1 s"}
    trial = fts.campaign(raid, runs=2, workers=1, out=tmp_path).first_trials[1]
    assert fts.Fault(**trial.faults[0]).at > trial.warm_up_ns + SECOND
    assert fts.replay(tmp_path, trial=1).digest == trial.digest


def test_a_cycle_too_long_to_play_is_named_and_nothing_is_called_proven(tmp_path):
    weekly = running(spoiling(100 * HOUR, 68 * HOUR))
    covered, life = fts.campaign(weekly, runs=20, workers=1), fts.lifetime(weekly, runs=20, workers=1)
    holds(covered.coverage, 100 / 168)
    holds(life.unreliability, 68 / 168 * dead(HOURS))
    for result, show in (covered, show_campaign), (life, show_lifetime):
        text = " ".join(as_text(show, result).split())
        assert "Ages past 1.2 s were not tried: cpu0 has a timer of 100 h" in text
        assert "prove" not in text + fts.write_report(result, tmp_path / "page.html").headline


class Sleeper(systems.Server):
    def take_over(self):
        self.after(self.options.share * SECOND, lambda: setattr(self, "broken", True))


class TimeBomb(systems.DefectAtBoot):
    """The backup breaks so many seconds after it has taken over."""

    def nodes(self):
        return {"cpu0": systems.Server, "cpu1": Sleeper}


def test_a_timer_that_a_fault_sets_is_waited_for():
    bomb = scenario(TimeBomb(share=20), crash("cpu0"))
    for duration in "400 ms", "500 s":
        assert fts.campaign(bomb | {"duration": duration}, runs=4, workers=1).coverage.value == 0
    assert fts.lifetime(bomb, runs=5, workers=1).unreliability.value == pytest.approx(dead(HOURS))


def test_one_that_is_too_long_to_wait_for_is_named():
    bomb = scenario(TimeBomb(share=1e6), crash("cpu0"))
    for result in fts.campaign(bomb, runs=3, workers=1), fts.lifetime(bomb, runs=3, workers=1):
        assert "cpu1 has a timer of" in result.ages.untried


def test_a_routine_step_that_a_fault_upsets_has_its_turn():
    async def audit(node):
        while await node.request("cpu0", fts.Request(0, "service", 0, "ping"), 10 * MS):
            await node.sleep(6 * SECOND)
        node.broken = True

    assert fts.campaign(running(audit, "cpu1"), runs=8, workers=1).coverage.value == 0


class Writer(systems.Server):
    writes = 0

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        if self.random.random() < 0.3:
            self.writes = (self.writes + 1) % 20
            if self.writes in (0, 10):
                self.send("cpu1", systems.Signal(self.writes == 0))
        return super().serve(sender, request)


class Batching(systems.Tiny):
    def nodes(self):
        return {"cpu0": Writer, "cpu1": systems.Server}


def test_a_rough_cycle_by_count_is_not_taken_for_chance():
    holds(fts.campaign(scenario(Batching(), crash("cpu0")), runs=30, workers=1).coverage, 0.5)


def test_work_that_goes_to_a_random_part_is_no_long_cycle():
    assert survey(fts.load_scenario(INDEPENDENT["many_parts"].scenario)).ages.to_ns < 10 * SECOND


def every(period_ns, job):
    async def script(node):
        for turn in itertools.count(1):
            await node.mission_sleep(period_ns)
            await job(node, turn)

    return script


async def nothing(node, turn):
    pass


def test_a_cycle_by_count_of_slow_jobs_is_found():
    async def job(node, turn):
        if turn % 4 == 0:
            node.send("cpu1", systems.Signal(turn % 8 == 0))

    holds(fts.campaign(running(every(HOUR, job)), runs=30, workers=1).coverage, 0.5)


def test_a_slow_job_that_a_fault_upsets_has_its_turn():
    async def job(node, turn):
        node.broken |= not await node.request("cpu0", fts.Request(0, "service", 0, "ping"), 10 * MS)

    hourly = running(every(HOUR, job), "cpu1", mission="100 h")
    assert fts.campaign(hourly, runs=6, workers=1).coverage.value == 0
    assert fts.lifetime(hourly, runs=30, workers=1).unreliability.value == pytest.approx(
        dead(99.5), rel=0.005
    )


def test_harmless_slow_jobs_cost_neither_the_bound_nor_the_time_of_a_lifetime():
    def jobs(node):
        for period_ns in HOUR, 168 * HOUR:
            node.spawn(every(period_ns, nothing)(node))

    weekly = running(jobs)
    assert survey(weekly).ages.cycles_ns[0] == pytest.approx(168 * HOUR, rel=0.01)
    hourly = running(every(HOUR, nothing), "cpu1", hazards=[crash("cpu0", repair="4 h")])
    assert fts.lifetime(hourly, runs=60, workers=1).unreliability.high < 0.4  # a mission has one fault
    assert fts.lifetime(hourly, method="direct", runs=3, workers=1).failures == 0


def test_a_baseline_follows_the_cycles_of_the_code_as_it_is_now(tmp_path):
    def window(*window_ms):
        return fts.load_scenario(scenario(systems.Window(window_ms=window_ms), crash("cpu0")))

    fts.campaign(window(400, 0, 1), runs=30, workers=1, out=tmp_path)
    for now, worse in (window(8000, 2000, 6000), True), (window(400, 3000, 1), False):
        coverage = Baseline(tmp_path, by_name=False).compare(now, 1)[0]
        assert (coverage.metric, coverage.worse) == ("coverage", worse)


def test_every_trial_among_slow_jobs_replays_to_its_digest():
    daily = running(spoiling(18 * HOUR, 6 * HOUR, "mission_sleep"))
    for trial in fts.campaign(daily, runs=8, workers=1).first_trials:
        faults = [fts.Fault(**each) for each in trial.faults]
        assert run_trial(daily, faults, trial.seed, Age(survey(daily), trial.age))[0].digest == trial.digest


REPLAYING = {
    "architecture": {
        "kind": "cluster",
        "standby": "warm",
        "checkpoint_interval": "30 s",
        "service_time": "20 ms",
    },
    "workload": {"rate": "10/s"},
    "duration": "2 s",
    "max_outage": "2 s",
    "mission": "10 h",
    "hazards": [crash("cpu0")],
}


def test_a_cluster_whose_replay_outlasts_max_outage_is_not_called_covered():
    """It does so from about 6 s after each checkpoint."""
    result = fts.lifetime(REPLAYING, runs=16, workers=1)
    assert result.ages.to_ns - result.ages.from_ns == 30 * SECOND
    holds(result.unreliability, 0.8 * dead(10))
    assert result.unreliability.low > 0.3 * dead(10)


@pytest.mark.long
@pytest.mark.parametrize("source", [*(each.name for each in fts.catalogue().architectures), REPLAYING])
def test_a_campaign_agrees_with_scripted_runs_at_evenly_spaced_late_instants(source):
    runs, loaded = 60, fts.load_scenario(source).changed(faults=(), expect={})
    result, plan = fts.campaign(loaded, runs=runs, workers=1), TrialPlan(loaded, 0)
    late_ns, span_ns = plan.activity.start_up_ns + sum(plan.activity.spans_ns), plan.activity.spans_ns[0]
    pairs = []
    for index, trial in enumerate(result.first_trials):
        at_ns = late_ns + span_ns * (index * 37 % runs) // runs
        faults = tuple(fault.model_copy(update={"at": at_ns}) for fault in plan.faults_of(index))
        scripted = fts.run(loaded.changed(faults=faults, duration=at_ns + result.duration_ns), seed=index)
        pairs.append((trial.outcome in FAILURES, scripted.outcome in FAILURES))
    # McNemar's test: where the two differ, neither is the more often the one to fail.
    only_campaign, only_scripted = pairs.count((True, False)), pairs.count((False, True))
    print(
        "failed in both, in the campaign only, scripted only:",
        pairs.count((True, True)),
        only_campaign,
        only_scripted,
    )
    if differing := only_campaign + only_scripted:
        holds(binomial(only_campaign, differing, 0.99), 0.5)
