"""Users' functions, from a module beside the scenario file."""

import json

import pytest

import fts
from tests.rig import paths

MODULE = """
import math

def power(x): return x ** 0.5
def by_logs(x): return math.exp(math.log(x) / 2)
def nan(x): return math.nan if x > 5 else power(x)
def raises(x): return power(x) / (x <= 5)
def nothing(x): return None if x > 5 else power(x)
def loops(x):
    while x > 5:
        x += 1
    return power(x)

def squares_back(x, y): return abs(y * y - x) < 1e-6
def too_strict(x, y): return y * y == x
def never(x, y): raise KeyError

def append(x, state):
    state["seen"].append(x)
    return len(state["seen"])
def append_and_raise(x, state):
    state["seen"].append(-1.0)
    raise OSError
def append_rubbish(x, state):
    state["seen"].append(-1.0)
    return len(state["seen"])
def appended(x, y, before, after): return after["seen"] == [*before["seen"], x]

def square(x): return x * x
def both(x): return x ** 0.5 * (1 + x ** 1.5)
def fourth_power(root, square): return root ** 4 - square
"""
ROOT = {"function": "math:sqrt", "inputs": [1, 9]}


@pytest.fixture
def write(tmp_path):
    (tmp_path / "own.py").write_text(MODULE)

    def scenario(architecture, workload=ROOT, **keys):
        path = tmp_path / "own.yaml"
        path.write_text(
            json.dumps({"architecture": architecture, "workload": workload, "duration": "1 s", **keys})
        )
        return path

    return scenario


def nversion(first):
    return {"kind": "nversion", "versions": [first, "own:power", "own:by_logs"], "max_lines": 2000}


@pytest.mark.parametrize(
    ("name", "symptom"),
    [
        ("nan", "it returned nan"),
        ("nothing", "it returned None"),
        ("raises", "it raised ZeroDivisionError"),
        ("loops", "it was stopped in an endless loop"),
    ],
)
def test_nan_an_exception_and_an_endless_loop_are_one_versions_failure(write, name, symptom):
    result = fts.run(path := write(nversion(f"own:{name}")))
    assert (result.outcome, result.availability) == ("masked", 1)
    assert [(episode.suspect, episode.symptom) for episode in result.episodes] == [("v0", symptom)]
    failed = [result.estimates[f"v{index}_failure_probability"].value for index in range(3)]
    assert failed[1] == failed[2] == 0 < failed[0] < 1
    assert fts.run(path).digest == result.digest


@pytest.mark.live
def test_own_functions_run_in_workers_and_live(write):
    path = write(nversion("own:loops"), duration="0.5 s")
    assert fts.campaign(path, runs=4, workers=2).digest == fts.campaign(path, runs=4, workers=1).digest
    result = fts.parity(path)
    assert (result.differences, paths(result.live)) == ([], [("v0", "mask", "recovered")])


def block(accept, *versions):
    return {"kind": "recovery-block", "versions": versions or ["own:by_logs", "own:power"], "accept": accept}


def test_a_test_that_wrongly_rejects_shows_in_the_verdict(write):
    assert fts.run(write(block("own:squares_back"))).outcome == "no_effect"
    strict = fts.run(write(block("own:too_strict"), duration="10 s"))
    assert strict.outcome == "recovered"
    assert strict.availability < 1
    assert strict.estimates["false_rejection"].low > 0.2
    never = fts.run(write(block("own:never")))
    assert (never.outcome, never.announced, never.estimates["false_rejection"].value) == ("outage", True, 1)


def test_what_a_failed_version_did_to_own_state_is_undone(write):
    scheme = block("own:appended", "own:append_and_raise", "own:append_rubbish", "own:append")
    result = fts.run(write(scheme, {"function": "own:append", "state": {"seen": []}}))
    assert (result.outcome, result.availability, result.audit.correct) == ("recovered", 1, 1)
    assert result.estimates["v1_failure_probability"].value == 1
    assert result.estimates["false_rejection"].value == 0


def test_own_control_functions_and_relations(write):
    workload = {"function": ["math:sqrt", "own:square"], "inputs": [1, 9]}
    scheme = {"kind": "control-functions", "functions": ["own:nan", "own:square"]}
    checked = fts.run(write({**scheme, "checks": ["own:both", "own:by_logs", "own:square"]}, workload))
    assert (checked.outcome, paths(checked)) == ("masked", [("v0", "mask", "recovered")])
    related = fts.run(write({**scheme, "relation": "own:fourth_power"}, workload))
    assert related.requests.wrong == 0 < related.requests.unanswered < related.requests.issued


@pytest.mark.parametrize(
    ("architecture", "workload", "complaint"),
    [
        (nversion("own:missing"), ROOT, "cannot import 'own:missing'"),
        (nversion("nowhere:root"), ROOT, "cannot import 'nowhere:root'"),
        (nversion("math:pi"), ROOT, "'math:pi' is not a function"),
        (nversion("own:power"), {"function": "own:absent"}, "cannot import 'own:absent'"),
        (block("own:absent"), ROOT, "cannot import 'own:absent'"),
        (nversion("own:power"), {}, "say what 'own:power' should compute"),
        (nversion("series"), ROOT, "'series' computes sin(x), not math:sqrt"),
        (nversion("taylor"), ROOT, "unknown function 'taylor'"),
        (block("circle"), ROOT, "write accept: module:function"),
        (block("own:appended"), ROOT, "'own:appended' cannot be called with (x, result)"),
        (nversion("own:append"), ROOT, "'own:append' cannot be called with (x)"),
        (
            nversion("own:append"),
            {"function": "own:append", "state": {}},
            "only a recovery-block keeps state",
        ),
        ({"kind": "nversion", "versions": 2}, {}, "write kind: dual"),
        ({"kind": "dual", "versions": 3}, {}, "write kind: nversion"),
        (
            {"kind": "control-functions", "functions": ["own:power"]},
            {},
            "2 programs under 'checks', for f0; f0",
        ),
        (
            {"kind": "control-functions", "functions": 2, "coefficients": [[1, 1, -1]]},
            {},
            "own non-zero pattern",
        ),
    ],
)
def test_a_mistake_exits_2_and_is_named(write, cli, architecture, workload, complaint):
    status, _, error = cli("run", write(architecture, workload))
    assert status == 2
    assert complaint in " ".join(error.split())


def test_a_reference_that_fails_ends_the_run_and_blames_no_version(write, cli):
    status, _, error = cli("run", write(nversion("own:power"), {"function": "math:acos", "inputs": [2, 3]}))
    assert status == 3
    assert "the reference math:acos fails at x = 2." in error
