"""A trial that ends early must give the availability of the whole run."""

import pytest

import fts
from fts.experiment.run import simulate
from fts.experiment.trials import run_trial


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
