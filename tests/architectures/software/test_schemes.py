from itertools import combinations
from random import Random

import pytest

import fts
from architectures.software import sine
from architectures.software.scheme import Evaluate, Host
from fts.runtime.virtual import VirtualTestbed
from fts.trial.ages import Activity
from fts.trial.mission import MissionEngine
from tests.rig import fault, paths, play

KINDS = ["nversion", "dual", "modified-dual", "recovery-block", "control-functions"]


def bug(target, **keys):
    return fault("0 s", target, "bug", **keys)


def sample(architecture, *faults, requests):
    return play(architecture, *faults, duration=f"{requests} ms", workload={"rate": "1000/s"})


def holds(estimate, value):
    return estimate.low <= value <= estimate.high


@pytest.mark.parametrize(
    ("versions", "q", "formula"),
    [(3, 0.2, 3 * 0.2**2 * 0.8 + 0.2**3), (5, 0.3, 10 * 0.3**3 * 0.7**2 + 5 * 0.3**4 * 0.7 + 0.3**5)],
)
def test_independent_bugs_fail_as_the_binomial_formula_says(versions, q, formula):
    bugs = [bug(f"v{index}", probability=q) for index in range(versions)]
    found = sample({"kind": "nversion", "versions": versions}, *bugs, requests=2000).estimates
    assert holds(found["failure_probability"], formula)
    assert holds(found["binomial_prediction"], formula)
    assert found["failure_probability"].samples == found["binomial_prediction"].samples == 2000


def test_a_shared_bug_region_is_clearly_worse_than_the_formula():
    result = sample("nversion", bug("v*", region=[0, 0.6]), requests=2000)
    measured, predicted = result.estimates["failure_probability"], result.estimates["binomial_prediction"]
    assert holds(measured, 0.1)
    assert holds(predicted, 0.028)
    assert measured.low > 2 * predicted.high
    assert result.outcome == "corrupted"


def test_the_command_shows_both_figures(cli):
    _, out, _ = cli("run", "nversion")
    lines = [line for line in out.splitlines() if "95%" in line and "n = 100" in line]
    assert "failure_probability" in lines[0]
    assert "binomial_prediction" in lines[1]


def test_versions_that_differ_by_rounding_are_not_outvoted():
    six = {"kind": "nversion", "versions": 6}
    assert sample(six, requests=300).outcome == "no_effect"
    assert sample({**six, "tolerance": 0}, requests=30).requests.correct < 30
    at_the_limit = [bug(f"v{index}", error=0.001) for index in range(3)]
    coarse = {"kind": "nversion", "versions": ["series"] * 3, "tolerance": 0.001}
    assert sample(coarse, *at_the_limit, requests=300).outcome == "no_effect"


@pytest.mark.parametrize("requests", [10_000, pytest.param(100_000, marks=pytest.mark.long)])
def test_modified_dual_measures_the_textbook_figures(requests):
    programs = [{"function": "series", "tolerance": 0.01}, {"function": "series", "tolerance": 0.1}]
    errors = bug("v0", error=0.01), bug("v1", error=0.1)
    failures = bug("v0", probability=0.05), bug("v1", probability=0.001)
    found = sample(
        {"kind": "modified-dual", "versions": programs}, *errors, *failures, requests=requests
    ).estimates
    assert holds(found["mean_error"], 0.0145)
    assert found["mean_error"].high - found["mean_error"].low < 0.001
    assert holds(found["failure_probability"], 0.001)
    assert 0 < found["failure_probability"].low < found["failure_probability"].high < 0.003


def test_modified_dual_believes_a_wrong_rough_program():
    assert play("modified-dual", bug("v1"), duration="1 s").outcome == "corrupted"
    assert play("modified-dual", bug("v1", effect="exception"), duration="1 s").outcome == "masked"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("defect", [{}, {"error": 0.5}, {"effect": "exception"}, {"effect": "loop"}], ids=str)
def test_a_lasting_bug_is_survived_and_reported_once(kind, defect):
    result = play(kind, bug("v0", **defect), duration="1 s")
    assert paths(result) == [("v0", "rollback" if kind == "recovery-block" else "mask", "recovered")]
    assert (result.availability, result.audit.correct) == (1, 1)


@pytest.mark.parametrize("kind", KINDS)
def test_crashes_are_survived_exactly_as_the_ideal_model_says(kind):
    ideal = fts.load_scenario(kind).blueprint.ideal
    most = len(ideal.parts) - ideal.count
    for count, failed in ((most, False), (most + 1, True)):
        for down in list(combinations(ideal.parts, count))[:7]:
            result = play(kind, fault("0.2 s", list(down), "crash"), duration="0.6 s")
            assert (result.outcome == "outage", result.announced, result.availability < 1) == (failed,) * 3


@pytest.mark.parametrize("kind", KINDS)
def test_it_settles_under_a_crash_and_takes_the_repaired_part_back(kind):
    testbed = VirtualTestbed(fts.load_scenario(kind), 0)
    testbed.power_up()
    testbed.clients.start(fts.HOUR)
    for turn, target in enumerate(["cpu0", "cpu0", "cpu1"]):
        testbed.injector.add(fts.Fault(target=target, kind="crash", at=testbed.now(), repair=2 * fts.SECOND))
        testbed.advance(1900 * fts.MS)
        assert not testbed.log.episodes.open
        assert testbed.now() - testbed.last_trouble_ns() > testbed.quiet_ns
        assert testbed.log.episodes.total == turn + 1 or (kind, target) == ("recovery-block", "cpu1")
        testbed.advance(fts.SECOND)
    assert testbed.clients.tally.last_trouble_ns == 0


@pytest.mark.parametrize("kind", KINDS)
def test_any_faults_end_in_a_verdict(kind):
    random, parts = Random(0), fts.load_scenario(kind).blueprint.components
    outcomes = set()
    for seed in range(25):
        struck = random.choices(parts, k=5)
        faults = [
            fault(f"{random.randrange(300)} ms", part.name, random.choice(part.kinds)) for part in struck
        ]
        outcomes.add(play(kind, *faults, duration="0.6 s", seed=seed).outcome)
    assert outcomes & {"outage", "corrupted"}


def test_two_dual_versions_that_err_alike_are_never_tested():
    result = play("dual", bug("v*"), duration="1 s")
    assert (result.outcome, result.episodes) == ("corrupted", [])


@pytest.mark.parametrize("kind", ["dual", "recovery-block"])
def test_a_test_that_wrongly_accepts_shows_in_the_verdict(kind):
    result = play({"kind": kind, "accept": "range"}, bug("v0", error=1e-4), duration="2 s")
    assert result.outcome == "corrupted"
    assert "passed the acceptance test" in result.reason
    assert result.estimates["false_acceptance"].low > 0.5


def test_a_recovery_block_restores_state_before_the_next_version_runs(monkeypatch):
    seen, run = [], Host.run

    async def spy(host, order: Evaluate):
        result = await run(host, order)
        seen.append((host.version, order.state, result.state))
        return result

    monkeypatch.setattr(Host, "run", spy)
    result = play("recovery-block", bug("v0"), bug("v1"), duration="1 s")
    assert [version for version, _, _ in seen] == ["v0", "v1", "v2"] * 6
    for first, second, third in zip(seen[::3], seen[1::3], seen[2::3], strict=True):
        assert first[1] == second[1] == third[1] not in (first[2], second[2])
    assert (result.outcome, result.availability) == ("recovered", 1)


def test_a_request_that_every_version_fails_leaves_no_trace_in_the_state():
    result = play("recovery-block", bug("v*", region=[0, 3]), duration="6 s")
    assert 0 < result.requests.unanswered < result.requests.issued
    assert (result.requests.wrong, result.audit.correct) == (0, 1)


@pytest.mark.parametrize("index", range(7))
def test_control_functions_correct_each_function_and_check(index):
    rows = [[2, -0.5, 0, 3, 7, 0, 0], [0.1, 0, 4, -1, 0, -2, 0], [0, 9, 0.3, 1, 0, 0, 0.5]]
    result = play({"kind": "control-functions", "coefficients": rows}, bug(f"v{index}"), duration="0.5 s")
    assert (result.outcome, paths(result)) == ("masked", [(f"v{index}", "mask", "recovered")])


@pytest.mark.parametrize("functions", [1, 11, 40])
def test_control_functions_take_any_number_of_functions(functions):
    scheme = {"kind": "control-functions", "functions": functions}
    assert paths(play(scheme, bug("v0"), duration="0.3 s")) == [("v0", "mask", "recovered")]


def test_check_functions_are_computed_from_the_input_alone(monkeypatch):
    """A check that reused the function's program, or its result, would hide this fault in it."""
    monkeypatch.setitem(sine.PROGRAMS, "cordic", lambda x: 0.25)
    result = play("control-functions", duration="0.5 s")
    assert (result.outcome, paths(result)) == ("masked", [("v1", "mask", "recovered")])


def test_two_wrong_functions_are_announced_and_not_corrected():
    result = play("control-functions", bug("v0"), bug("v3"), duration="1 s")
    assert (result.outcome, result.announced, result.requests.wrong) == ("outage", True, 0)
    assert result.episodes[0].symptom == "the residuals fit no single error"


def test_a_plain_relation_only_detects():
    scheme = {"kind": "control-functions", "functions": 2, "relation": "pythagoras"}
    assert play(scheme, duration="1 s").outcome == "no_effect"
    result = play(scheme, bug("v1", error=0.01), duration="1 s")
    assert (result.outcome, result.announced, result.requests.wrong) == ("outage", True, 0)


def test_only_programs_that_are_treated_alike_share_a_group():
    groups = {kind: len({part.group for part in fts.describe(kind).components}) for kind in KINDS}
    assert groups == {
        "nversion": 2,
        "dual": 4,
        "modified-dual": 4,
        "recovery-block": 6,
        "control-functions": 2,
    }


def test_a_lifetime_waits_for_a_rare_input_but_not_for_a_version_that_is_never_called():
    engine = MissionEngine(fts.load_scenario("recovery-block"), 0, Activity())
    assert engine.play(engine.inject(fts.Fault(**bug("v1")))).activated_ns is None
    assert engine.tally.requests.issued < 60
    assert engine.play(engine.inject(fts.Fault(**bug("v0", region=[0, 0.02])))).activated_ns is not None
    assert engine.tally.requests.issued > 120
