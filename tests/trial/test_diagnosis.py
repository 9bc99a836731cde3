"""The table is right for a system that says whatever it is told to say."""

import pytest

import fts
from fts import MS
from fts.report.coverage import show_campaign
from fts.report.terminal import as_text
from fts.report.timeline import show_run
from tests.rig import fault, processor


def saying(*findings, **keys):
    async def script(node):
        for at_ms, suspect, cause in findings:
            await node.sleep(at_ms * MS - node.now())
            node.name_cause(suspect, cause)

    class Oracle(fts.Architecture):
        def blueprint(self, workload):
            return fts.Blueprint(
                [processor("oracle", script, []), processor("a"), processor("b")],
                lambda: fts.Stub("oracle"),
                causes={name: {"crash": "dead", "hang": "busy", "flip": "wrong"} for name in "ab"},
                harmless=("busy",),
            )

    short = {"duration": "2 s", "max_outage": "10 ms", "workload": {"rate": "1/s"}}
    return {"architecture": Oracle(), **short, **keys}


CRASH, BUSY = fault("100 ms", "a", "crash"), fault("100 ms", "a", "hang")


@pytest.mark.parametrize(
    ("faults", "findings", "cases", "right_wrong_missed_false"),
    [
        ([CRASH], [(200, "a", "dead")], ["a dead dead"], (1, 0, 0, 0)),
        ([CRASH], [(200, "a", "busy"), (300, "a", "dead")], ["a dead dead"], (1, 0, 0, 0)),
        ([CRASH], [(200, "a", "wrong"), (300, "a", "dead")], ["a dead wrong"], (0, 1, 0, 0)),
        ([CRASH], [(200, "a", "busy")], ["a dead busy"], (0, 0, 1, 0)),
        ([CRASH], [(200, "b", "dead")], ["a dead none", "b none dead"], (0, 0, 1, 1)),
        ([CRASH], [(50, "a", "dead")], ["a dead none", "a none dead"], (0, 0, 1, 1)),
        ([CRASH | {"for": "1 ms"}], [(1200, "a", "dead")], ["a dead none", "a none dead"], (0, 0, 1, 1)),
        ([BUSY], [(200, "a", "busy"), (300, "a", "dead")], ["a busy dead"], (0, 0, 0, 1)),
        (
            [CRASH, BUSY],
            [(200, "a", "busy"), (300, "a", "dead")],
            ["a dead dead", "a busy busy"],
            (2, 0, 0, 0),
        ),
        ([], [(200, "a", "busy")], ["a none busy"], (0, 0, 0, 0)),
        ([fault("100 ms", "a", "flip")], [], [], (0, 0, 0, 0)),
    ],
)
def test_findings_are_set_beside_the_faults(faults, findings, cases, right_wrong_missed_false):
    found = fts.run(saying(*findings, faults=faults)).diagnosis
    assert [f"{case.component} {case.true} {case.diagnosed}" for case in found.cases] == cases
    assert (found.right, found.wrong_cause, found.misses, found.false_alarms) == right_wrong_missed_false
    assert sum(sum(row.values()) for row in found.table.values()) == len(cases)


def test_a_campaign_adds_its_trials_up():
    hazards = [{"target": ["a", "b"], "kind": "crash", "rate": "1e-4/h"}]
    result = fts.campaign(saying((4000, "a", "dead"), hazards=hazards), runs=10, workers=1)
    assert result.ages.to_ns <= 4000 * MS <= result.ages.from_ns + result.duration_ns
    found = result.to_data()["diagnosis"]
    assert (found["right"], found["misses"], found["false_alarms"]) == (5, 5, 5)
    assert result.diagnosis.miss_share == result.diagnosis.false_alarm_share == fts.workloads.binomial(5, 10)
    assert "False alarms  5: in 50.0% (18.7% to 81.3%) of 10 trials" in as_text(show_campaign, result)


def test_only_a_system_that_names_causes_has_the_table():
    assert "True \\ diagnosed" in as_text(show_run, fts.run(saying(faults=[CRASH])))
    assert fts.run({"architecture": "simplex", "duration": "10 ms"}).diagnosis is None
