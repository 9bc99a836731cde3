"""The two methods against each other, their intervals against the truth, and what they find in real code."""

import math

import pytest

import fts
from fts.studies.lifetime.ideal import ideal_of
from fts.studies.lifetime.study import Study
from tests.studies.lifetime.systems import RATE, covers, hazard, measured, overlap, system

QUICK = ("simplex", "tmr")
RELAXED = (*QUICK, "tandem", "stratus", "cluster", "raid", "ecc", "vm")
"""Those whose default workload is busier than this test needs."""
TRIALS = {"simplex": 30, "tandem": 300, "stratus": 130, "sift": 200, "star": 100, "network": 400}
"""For `derived`, where 80 leave too many states unexplored, or fewer do."""
OPTIONS = {"star": {"spares": 0}}
"""With spares, a STAR that is flown until it fails leaves the interval too wide even after 700 trials."""
KINDS = [
    pytest.param(entry.name, marks=() if entry.name in QUICK else pytest.mark.long)
    for entry in fts.catalogue().architectures
]


@pytest.mark.parametrize("kind", KINDS)
def test_direct_and_derived_agree(kind):
    """Every piece of hardware crashes, for a mission that the ideal system survives one time in three."""
    architecture = {"kind": kind, **OPTIONS.get(kind, {})}
    scenario = fts.load_scenario({"architecture": architecture, "duration": "1 s", "max_outage": "4 s"})
    scenario = fts.load_scenario(scenario, {"workload.rate": "10/s"} if kind in RELAXED else {})
    parts = [part.name for part in scenario.blueprint.hardware if "crash" in part.kinds]
    scenario = fts.load_scenario(scenario, {"hazards": [hazard(parts)]})
    scenario = scenario.changed(mission=round(1.1 * ideal_of(Study(scenario)).mttf_hours * fts.HOUR))
    direct, derived = measured(scenario, 70, "direct"), measured(scenario, TRIALS.get(kind, 80))
    for result in (direct, derived):
        covers(result.unreliability, result.unreliability.value)
    assert overlap(direct.unreliability, derived.unreliability)
    assert overlap(direct.availability, derived.availability)


def test_they_agree_through_repair_with_one_crew():
    scenario = system("tmr", hazard("cpu*", repair="30 h"), hours=100, crews=1)
    direct, derived = measured(scenario, 70, "direct"), measured(scenario, 100)
    ratio = 30 * RATE
    truth = 6 * ratio**2 / (1 + 3 * ratio + 6 * ratio**2)  # no fault strikes while it is down
    covers(derived.unavailability, truth)
    assert direct.unavailability.low < truth < direct.unavailability.high
    assert overlap(direct.unreliability, derived.unreliability)


class Fickle(fts.Node):
    """Serves on after a flip, or gives up for good, as chance has it: a known coverage of 0.4."""

    def __init__(self, workload):
        self.service, self.given_up = fts.Service(self, workload), False

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        if self.compute(int, 0) and self.random.random() < 0.6:
            self.given_up = True
        return None if self.given_up else fts.Reply(self.service.execute_once(request))


class Chancy(fts.Architecture):
    def blueprint(self, workload):
        parts = [fts.Processor("cpu0", lambda: Fickle(workload)), fts.Bus("bus0")]
        return fts.Blueprint(parts, lambda: fts.Stub("cpu0"), slowest_detector_ns=300 * fts.MS)


@pytest.mark.parametrize("seeds", [8, pytest.param(200, marks=pytest.mark.long)])
@pytest.mark.parametrize(("method", "runs"), [("derived", 60), ("direct", 70)])
def test_the_intervals_cover_the_truth_for_a_users_own_architecture(method, runs, seeds):
    scenario = system(Chancy(), hazard("cpu0", "flip"), hours=200, max_outage="500 ms")
    estimates = [measured(scenario, runs, method, seed=seed).unreliability for seed in range(seeds)]
    truth = 1 - math.exp(-0.6 * RATE * 200)
    covered = sum(each.low <= truth <= each.high for each in estimates)
    assert covered / seeds >= 0.95 - 2 * math.sqrt(0.95 * 0.05 / seeds)
    for each in estimates:
        covers(each, each.value)


def test_tandem_under_stuck_faults_is_worse_than_its_ideal_and_the_cause_replays(tmp_path):
    result = measured(system("tandem", hazard("cpu*", "stuck", 1e-4), hours=10), 30, out=tmp_path)
    assert result.unreliability.low > 100 * result.ideal.unreliability
    assert result.corruption.value == pytest.approx(1e-3, rel=0.4)  # the primary's share
    cause = result.causes[0]
    assert (cause.fault, cause.state, cause.outcome, cause.in_ideal) == (
        "stuck on cpu",
        "intact",
        "corrupted",
        False,
    )
    assert fts.replay(tmp_path / "cause1.yaml").outcome == "corrupted"
    assert fts.analyze(tmp_path / "chain.yaml").unreliability == pytest.approx(result.unreliability.value)


def test_tmr_with_a_reconfiguration_bug_is_worse_than_its_ideal():
    buggy = {"kind": "tests.planted.tmr:Buggy", "bug": "SpareWithoutState", "spares": 1}
    result = measured(system(buggy, hazard("cpu*", rate=1e-4), hours=10), 40)
    assert result.unreliability.low > 100 * result.ideal.unreliability
    assert (result.causes[0].in_ideal, result.d_tolerance) == (False, 1)


@pytest.mark.parametrize(
    ("terabytes", "scrub_hours"), [(4, 336), pytest.param(12, 168, marks=pytest.mark.long)]
)
def test_raid_5_with_bad_sectors_is_worse_by_what_size_and_scrub_predict(terabytes, scrub_hours, tmp_path):
    crash, sector, repair_hours, hours = 1e-5, 2e-5 * terabytes, 8, 8760
    raid = {"kind": "raid", "disks": 4, "capacity": f"{terabytes} TB", "scrub": f"{scrub_hours} h"}
    hazards = hazard("disk*", rate=crash, repair=f"{repair_hours} h"), hazard("disk*", "bad_sector", sector)
    result = measured(
        system(raid, *hazards, hours=hours, workload={"rate": "5/s", "blocks": 4}), 200, out=tmp_path
    )
    rebuild_hours = terabytes * 1e12 / 200e6 / 3600
    # Another disk fails before the rebuild is done; or one of three has a sector that went bad since it was
    # last scrubbed, and before the rebuild passed it.
    second_disk = 3 * crash * (repair_hours + rebuild_hours)
    bad_sector = 3 * sector * (scrub_hours / 2 + repair_hours + rebuild_hours / 2)
    predicted = 4 * crash * hours * (second_disk + bad_sector)
    assert result.unreliability.low < predicted < result.unreliability.high
    assert result.unreliability.value == pytest.approx(predicted, rel=0.25)
    assert result.unreliability.low > 4 * result.ideal.unreliability
    assert "latent bad_sector" in result.causes[0].state
    assert fts.replay(tmp_path / "cause1.yaml").outcome == "outage"


def test_sift_is_estimated_below_1e_9_and_says_how_little_that_proves(cli):
    hazards = "hazards=[{target: 'cpu*', kind: crash, rate: 1e-4/h}]"
    _, out, _ = cli(
        "lifetime", "sift", "--set", hazards, "--set", "mission=10 h", "--runs", 40, "--workers", 1
    )
    assert "with probability 4.99e-12, but the trials prove only that it is at most 0.00" in out
    assert "To prove 1e-09 would take about 1.9e+07 more trials" in out  # 3.7 × (5 × 1e-4 × 10) / 1e-9


def test_the_digest_does_not_depend_on_the_workers():
    scenario = system("simplex", hazard("cpu0", "flip"), hazard("bus0", "hang", **{"for": "1 s"}))
    for method in ("derived", "direct"):
        one, two = (fts.lifetime(scenario, method=method, runs=12, workers=workers) for workers in (1, 2))
        assert (one.digest, one.unavailability) == (two.digest, two.unavailability)
