"""A trial that ends early must give the availability of the whole run."""

import pytest

import fts
from fts.trial.run import simulate
from fts.trial.trial import run_trial


class Napper(fts.Node):
    """Answers nothing in the last quarter of every two seconds."""

    def __init__(self, workload):
        self.service = fts.Service(self, workload)

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        if self.now() % (2 * fts.SECOND) > 1.5 * fts.SECOND:
            return fts.Refusal("asleep")
        return fts.Reply(self.service.execute_once(request))


class Napping(fts.Architecture):
    cycle_ns: int

    def blueprint(self, workload):
        parts = [fts.Processor("cpu0", lambda: Napper(workload)), fts.Bus("bus0")]
        timing = {"slowest_detector_ns": 200 * fts.MS, "cycle_ns": self.cycle_ns}
        return fts.Blueprint(parts, lambda: fts.Stub("cpu0"), **timing)


@pytest.mark.parametrize(("cycle_ns", "ends_early"), [(2 * fts.SECOND, True), (0, False)])
def test_routine_pauses_cost_availability_to_the_end_of_a_trial(cycle_ns, ends_early):
    scenario = fts.load_scenario({"architecture": Napping(cycle_ns=cycle_ns), "duration": "21 s"})
    faults = [fts.Fault(at=2100 * fts.MS, target="cpu0", kind="hang", lasts=400 * fts.MS)]
    trial, result = run_trial(scenario, faults, seed=0)
    assert (result.duration_ns < 6 * fts.SECOND) == ends_early
    # A period holds 100 requests, one of which may fall on either side; and the last period is half of one.
    assert trial.availability == pytest.approx(
        simulate(scenario, faults, 0).availability, abs=0.01 + 0.125 / 10
    )
    assert trial.availability < 0.78


@pytest.mark.parametrize("seed", range(3))
def test_damage_that_few_requests_touch_costs_availability_to_the_end(seed):
    scenario = fts.load_scenario({"architecture": "simplex", "duration": "8 s"})
    faults = [fts.Fault(at=100 * fts.MS, target="cpu0", kind="flip", where="state")]
    trial, _ = run_trial(scenario, faults, seed)
    assert trial.availability == simulate(scenario, faults, seed).availability
    assert 0.8 < trial.availability < 0.95  # one account of 16 is wrong, and most requests touch two


class Forgetful(Napper):
    @fts.handles(fts.Request)
    def serve(self, sender, request):
        if self.incarnation > 1 and (request.operation == "audit" or request.id % 100 == 0):
            return fts.Refusal("forgotten")
        return fts.Reply(self.service.execute_once(request))


class Forgetting(fts.Architecture):
    def blueprint(self, workload):
        return fts.Blueprint([fts.Processor("cpu0", lambda: Forgetful(workload))], lambda: fts.Stub("cpu0"))


def test_damage_that_only_the_audit_met_costs_availability_to_the_end():
    scenario = fts.load_scenario({"architecture": Forgetting(), "duration": "8 s", "workload": {"reads": 1}})
    faults = [fts.Fault(at=100 * fts.MS, target="cpu0", kind="crash", lasts=fts.MS)]
    trial, result = run_trial(scenario, faults, seed=1)
    assert (result.duration_ns < 2 * fts.SECOND, result.availability) == (True, 1)
    assert trial.availability == 0.99


def test_routine_pauses_do_not_make_a_latent_fault_a_covered_one():
    scenario = fts.load_scenario({"architecture": Napping(cycle_ns=2 * fts.SECOND), "duration": "3 s"})
    trial, _ = run_trial(scenario, [fts.Fault(at=0, target="bus0", kind="drop", probability=1e-9)], seed=0)
    assert (trial.outcome, trial.activated) == ("recovered", False)


def test_a_trial_waits_for_a_fault_that_is_latent_on_one_of_its_targets():
    scenario = fts.load_scenario({"architecture": {"kind": "tmr", "spares": 2}, "duration": "4 s"})
    for targets, ends_early in (["cpu0"], True), (["cpu0", "cpu4"], False):
        _, result = run_trial(scenario, [fts.Fault(at=0, target=targets, kind="crash")], seed=0)
        assert (result.duration_ns < scenario.duration) == ends_early


def test_a_trial_replays_though_the_scripted_run_skips_time(tmp_path):
    scenario = {"architecture": "simplex", "duration": "2 s", "skips": [{"at": "1 ms", "by": "1 h"}]}
    (trial,) = fts.campaign(scenario, runs=1, workers=1, out=tmp_path).first_trials
    assert fts.replay(tmp_path, trial=0).digest == trial.digest


@pytest.mark.parametrize(("delay_ms", "keeps_up"), [(100, True), (170, False)])  # 8 lanes at 50/s: 160 ms
def test_a_backlog_that_is_still_growing_has_not_settled(delay_ms, keeps_up):
    scenario = fts.load_scenario({"architecture": "simplex", "duration": "5 s"})
    faults = [fts.Fault(at=100 * fts.MS, target="cpu0", kind="slow", delay=delay_ms * fts.MS)]
    trial, result = run_trial(scenario, faults, seed=0)
    assert (result.duration_ns < scenario.duration, trial.availability == 1) == (keeps_up, keeps_up)
    assert trial.availability == simulate(scenario, faults, 0).availability
