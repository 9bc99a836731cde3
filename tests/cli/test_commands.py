import json
import subprocess
import sys

import pytest

import fts

BAD_SCENARIOS = [
    ("architecture: tmr\nduratoin: 5 s", 2, "did you mean 'duration'"),
    ("architecture:\n  kind: tmr\n  spars: 1", 3, "did you mean 'spares'"),
    ("duration: 5 s\narchitecture: tandme", 2, "did you mean 'tandem'"),
    ("architecture: {kind: tmr, replicas: 4}", 1, "write replicas: 5"),
    ("architecture: {kind: tandem, processors: 17}", 1, "less than or equal to 16"),
    ("architecture: tmr\nfaults:\n  - {at: 1 s, target: cpu0, kind: crsh}", 3, "did you mean 'crash'"),
    (
        "architecture: tmr\nfaults:\n  - at: 1 s\n    target: cpu9\n    kind: crash",
        4,
        "write one of cpu0, cpu1",
    ),
    (
        "architecture: tmr\nfaults:\n  - at: 1 s\n    target: bus0\n    kind: stuck",
        5,
        "write one of crash, hang",
    ),
    (
        "architecture: tmr\nfaults:\n  - {at: 1, target: cpu0, kind: crash}",
        3,
        "needs a unit; write for example",
    ),
    (
        "architecture: tmr\nfaults:\n  - {at: -1 s, target: cpu0, kind: crash}",
        3,
        "negative; write zero or more",
    ),
    ("architecture: tmr\nfaults:\n  - {at: 1 h, target: cpu0, kind: crash}", 3, "longer 'duration'"),
    ("architecture: tmr\nfaults:\n  - {target: cpu0, kind: crash}", 3, "exactly one of 'at'"),
    ("architecture: tmr\nfaults:\n  - {after: x, target: cpu0, kind: crash}", 3, "no fault has the id 'x'"),
    ("architecture: tmr\nfaults:\n  - {at: 1 s, target: cpu0, kind: flip, for: 1 s}", 3, "happens once"),
    ("architecture: tmr\nhazards:\n  - {target: cpu0, kind: crash}", 3, "takes 'rate' or 'mttf'"),
    ("architecture: tmr\nhazards:\n  - {target: cpu0, kind: crash, rate: 1e-4}", 3, "'1e-4/h'"),
    ("architecture: tmr\nexpect: {wrnog: 0}", 2, "did you mean 'wrong'"),
    ("architecture: tmr\nduration: 1 s\nduration: 2 s", 3, "given twice"),
    ("architecture: tmr\nfaults: [\n", 3, "not valid YAML"),
    ("duration: 5 s", 1, "'architecture' is missing"),
]


@pytest.mark.parametrize(("text", "line", "advice"), BAD_SCENARIOS)
def test_a_bad_scenario_exits_2_with_file_line_and_what_to_write(cli, tmp_path, text, line, advice):
    path = tmp_path / "bad.yaml"
    path.write_text(text)
    status, out, err = cli("run", path)
    assert (status, out) == (2, "")
    assert err.startswith(f"fts: {path}:{line}: ")
    assert advice in err
    assert err.count("\n") == 1


def test_set_overrides_any_key_and_takes_the_blame(cli):
    _, out, _ = cli("describe", "tandem", "--set", "architecture.processors=6", "--json")
    assert {"name": "cpu5", "type": "processor"}.items() <= json.loads(out)["components"][5].items()
    assert cli("run", "tmr", "--set", "faults.0.at=3")[2].startswith("fts: --set faults.0.at=3: ")


def test_run_tells_the_story_in_order(cli):
    status, out, _ = cli("run", "tandem", "--seed", "3")
    story = [
        "FAULT crash",
        "suspects cpu0",
        "retry",
        "reconfigure",
        "rollback",
        "service is back",
        "Verdict",
        "Seed",
    ]
    assert status == 0
    assert sorted(story, key=out.index) == story


def test_json_is_the_python_result(cli):
    printed = json.loads(cli("run", "tmr", "--json")[1])
    assert printed == fts.run("tmr").to_data()
    assert (printed["format"], printed["version"], printed["seed"]) == (1, fts.__version__, 0)
    assert set(printed["requests"]) == {"issued", "correct", "late", "wrong", "unanswered"}
    assert set(printed["recovery"]) == {"mask", "retry", "rollback", "restart", "reconfigure"}


def test_a_missed_expectation_exits_1(cli):
    status, out, _ = cli("run", "simplex", "--set", "expect.availability='>= 0.9'")
    assert (status, "MISSED" in out) == (1, True)


def test_a_campaign_without_failures_prints_a_bound_and_never_100_percent(cli):
    _, out, _ = cli(
        "campaign",
        "tmr",
        "--runs",
        "9",
        "--workers",
        "1",
        "--set",
        "hazards=[{target: 'cpu[012]', kind: flip, rate: 1/h}]",
    )
    assert "≥ 66.4% of 9 activated faults" in out  # 0.025 ** (1 / 9)
    assert "100" not in out.partition("Detection")[0].partition("Coverage  ")[2]


def test_list_and_init(cli):
    assert "Process pairs" in cli("list")[1]
    assert cli("init", "tmr")[1] == fts.init("tmr").text


@pytest.mark.parametrize("module", ["fts.cli", "fts.runtime.live.node_process"])
def test_help_and_node_processes_load_nothing_heavy(module):
    probe = (
        f"import sys, {module}; print(*{{'scipy', 'numba', 'plotly', 'dask', 'numpy'}} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe]).strip() == b""
