import json
import shlex
from xml.etree import ElementTree

import pytest

import fts
from fts.studies.check.baseline import compare_trials
from fts.studies.check.space import Struck, space_of
from fts.trial.trial import Trial
from tests.rig import fault

CRASHES = {
    "architecture": "tmr",
    "duration": "2 s",
    "max_outage": "1 s",
    "workload": {"rate": "20/s"},
    "hazards": [{"target": "cpu*", "kind": "crash", "rate": "1e-4/h"}],
}


def test_hazards_and_expect_take_the_place_of_the_promise():
    assert fts.check({**CRASHES, "expect": {"wrong": 0}}, runs=30, workers=1).passed
    example = fts.check({**CRASHES, "expect": {"outcome": ">= recovered"}}, workers=1).counterexample
    assert (example.failure, [each["kind"] for each in example.faults]) == ("outage", ["crash", "crash"])


def test_the_trials_do_not_depend_on_the_workers():
    one, two = (fts.check("simplex", runs=45, workers=workers).scenarios[0] for workers in (1, 2))
    assert one.samples == two.samples
    assert set(one.strategies) == {"sweep", "aimed", "random"}


def test_a_pass_says_what_was_not_reached():
    (result,) = fts.check({**CRASHES, "expect": {"wrong": 0}}, runs=10, faults=1, workers=1).scenarios
    assert "mask>recovered" not in result.unreached.transitions
    assert "reconfigure>rollback" in result.unreached.transitions
    assert "stuck" in result.unreached.untried_kinds


def test_a_time_budget_ends_the_search():
    assert fts.check("simplex", seconds=0, workers=1).runs == 1


@pytest.mark.parametrize(
    ("first", "second", "admitted"),
    [
        (fault("1 s", "cpu0", "crash"), fault("60 s", "cpu1", "crash"), False),
        (fault("1 s", "cpu0", "crash", repair="1 s"), fault("5 s", "cpu1", "crash"), False),
        (fault("1 s", "cpu0", "crash", repair="1 s"), fault("12 s", "cpu1", "crash"), True),
        (fault("1 s", "cpu0", "crash", "1 s"), fault("3 s", "cpu0", "hang"), True),
        (fault("1 s", "cpu0", "crash"), fault("1 s", "disk0", "crash"), True),
    ],
)
def test_what_tandems_promise_admits(first, second, admitted):
    scenario = fts.load_scenario({"architecture": "tandem", "faults": [first, second]})
    assert space_of(scenario).admits([Struck(each, each.at) for each in scenario.faults]) == admitted


def test_the_printed_command_replays_the_case_and_names_stay_text(cli, tmp_path):
    scenario, report = tmp_path / "two.yaml", tmp_path / "report.xml"
    scenario.write_text(json.dumps({**CRASHES, "name": "../<b>; [red]\u0007"}))
    status, out, _ = cli(
        "check",
        scenario,
        "simplex",
        "--runs",
        20,
        "--workers",
        1,
        "--junit",
        report,
        "--out",
        tmp_path / "a b",
    )
    command = shlex.split(out.partition("Replay it: ")[2].splitlines()[0])
    assert (status, len(list((tmp_path / "a b").iterdir()))) == (1, 1)
    assert cli(*command[1:])[0] == 1
    cases = ElementTree.parse(report).findall("testsuite/testcase")
    assert [(case.get("name"), case[0].tag) for case in cases] == [
        ("../<b>; [red]?", "failure"),
        ("simplex", "system-out"),
    ]


def test_any_trial_of_a_saved_campaign_replays(tmp_path):
    result = fts.campaign(CRASHES, runs=3, workers=1, out=tmp_path)
    assert fts.replay(tmp_path, trial=2).digest == result.first_trials[2].digest
    with pytest.raises(fts.InputError, match="no trial 3"):
        fts.replay(tmp_path, trial=3)


SPARED = {**CRASHES, "architecture": {"kind": "tmr", "spares": 1}, "duration": "4 s", "expect": {"wrong": 0}}


@pytest.mark.parametrize("saved_by", ["check", "campaign", "folder"])
def test_a_baseline_fails_only_on_a_significant_worsening(saved_by, tmp_path):
    path = tmp_path / "baseline.json"
    if saved_by == "check":
        path.write_text(fts.check(SPARED, runs=20, faults=1, workers=1).to_json())
    else:
        path.write_text(fts.campaign(SPARED, runs=20, workers=1, out=tmp_path / "folder").to_json())

    def worse(timeout):
        changed = fts.load_scenario(SPARED, {"architecture.timeout": timeout})
        result = fts.check(
            changed, runs=1, workers=1, baseline=tmp_path / "folder" if saved_by == "folder" else path
        )
        metrics = [each.metric for each in result.scenarios[0].baseline if each.worse]
        assert result.passed == (not metrics)
        return metrics

    assert [worse(timeout) for timeout in ("101 ms", "50 ms", "200 ms")] == [[], [], ["recovery_s"]]


def test_a_baseline_notices_lost_coverage(tmp_path):
    fts.campaign(SPARED, runs=20, workers=1, out=tmp_path)
    buggy = {**SPARED, "architecture": {"kind": "tests.planted.tmr:Buggy", "bug": "WaitsForAll", "spares": 1}}
    comparisons = fts.check(buggy, runs=1, workers=1, baseline=tmp_path).scenarios[0].baseline
    assert [each.metric for each in comparisons if each.worse] == ["coverage", "availability"]


def test_a_baseline_notices_harm_from_faults_that_were_latent():
    latent = Trial(index=0, seed=0, stratum=0, faults=[], outcome="no_effect")
    harmful = Trial(index=0, seed=0, stratum=0, faults=[], outcome="outage", activated=True)
    assert [each.metric for each in compare_trials([latent] * 9, [harmful] * 9) if each.worse] == ["coverage"]


def test_a_baseline_keeps_its_own_limit_and_is_not_held_against_other_scenarios(tmp_path):
    hangs = [{"target": "cpu0", "kind": "hang", "for": "300 ms", "rate": "1/h"}]
    scenario = {"architecture": "simplex", "duration": "1 s", "hazards": hangs, "expect": {"wrong": 0}}
    fts.campaign(scenario, runs=9, workers=1, out=tmp_path)
    assert fts.check({**scenario, "max_outage": "100 ms"}, runs=1, workers=1, baseline=tmp_path).passed
    with pytest.raises(fts.InputError, match="no scenario named 'tmr'"):
        fts.check([scenario, "tmr"], runs=1, workers=1, baseline=tmp_path)


def test_a_check_in_which_no_fault_took_effect_is_no_pass(cli, tmp_path):
    path = tmp_path / "spare.yaml"
    path.write_text(json.dumps({**SPARED, "hazards": [{"target": "cpu3", "kind": "crash", "rate": "1/h"}]}))
    status, out, _ = cli("check", path, "--runs", 2, "--workers", 1)
    assert (status, out.split()[0], "no fault took effect" in out) == (3, "INCONCLUSIVE", True)


@pytest.mark.parametrize(
    ("expect", "kind", "failure"),
    [({"coverage": ">= 0.99"}, "crash", "outage"), ({"outcome": "!= outage"}, "stuck", "corrupted")],
)
def test_no_expectation_lets_a_failure_through_by_oversight(expect, kind, failure):
    hazards = [{"target": "cpu0", "kind": kind, "rate": "1/h"}]
    scenario = {**CRASHES, "architecture": "simplex", "hazards": hazards, "expect": expect}
    assert fts.check(scenario, runs=1, workers=1).counterexample.failure == failure
