import pytest

import fts
from fts.files.examples import examples

PUMPS = {
    "kind": "blocks",
    "time": "1000 h",
    "components": {"pump": {"count": 2, "rate": "1e-3/h"}},
    "structure": {"parallel": "pump"},
}
REPAIRED = {"components.pump.repair": "5 h"}
STOPS = {"maintenance": {"every": "100 h", "takes": "1 h"}}
SAMPLED = {"method": "monte-carlo", "sampling.max_events": 100_000, "sampling.rare": False}


def idle(notes):
    return [note.split("'")[1] for note in notes if "no effect" in note]


@pytest.mark.parametrize(
    ("model", "changes", "keys"),
    [
        (PUMPS, {"components.pump.dormancy": "cold"}, ["components.pump.dormancy"]),
        (PUMPS, {"components.pump.dormant_rate": "1e-4/h"}, ["components.pump.dormant_rate"]),
        (PUMPS, {"components.pump.dormancy": 0.5, "structure": {"standby": "pump"}}, []),
        ("standby-pumps", {"components.main.dormancy": 0.5}, ["components.main.dormancy"]),
        (PUMPS, {"crews": 1, "idle_when_down": True}, ["crews", "idle_when_down"]),
        (PUMPS, {**REPAIRED, "repair_policy": "shared"}, ["repair_policy"]),
        (PUMPS, {**REPAIRED, **STOPS, "crews": 1, "repair_policy": "shared"}, []),
        (PUMPS, {**REPAIRED, "components.pump.rate": "0/h"}, ["components.pump.repair"]),
        (PUMPS, STOPS, ["maintenance"]),
        (PUMPS, {"seed": 3, "sampling.rare": True}, ["seed", "sampling"]),
        (PUMPS, {**SAMPLED, "seed": 3, "list_sets": 3}, ["list_sets"]),
        (PUMPS, {"structure": "{standby: {of: pump, active: 2, switch: 0.9}}"}, ["structure.standby.switch"]),
        (
            PUMPS,
            {"structure": "{load_sharing: {of: pump, k: 2, factors: [1, 3]}}"},
            ["structure.load_sharing.factors.1"],
        ),
        ("bridge", {"time": "5 h"}, ["time"]),
        ("operating-modes", SAMPLED, ["planned"]),
        ("operating-modes", {"transitions.4.to": "stored"}, ["service"]),
        ("attacks", {"escalate.cap": "1e-4/h"}, ["escalate"]),
        (
            "mirror-rebuild",
            {"transitions.2": "{from: rebuilding, to: lost, law: fixed, mean: 30 h}"},
            ["transitions.2"],
        ),
        ("mirror-rebuild", {"transitions.2.from": "rebuliding"}, ["rebuliding"]),
        ("program-graph", {"time": None, "modules.m4.next": {"m2": 0.3, "m6": 0.7}}, ["m5"]),
        ("divider-drift", {"parameters.spare": {"nominal": 1}}, ["parameters.spare"]),
        ("controller-board", {"seed": 1, **STOPS}, ["seed", "maintenance"]),
    ],
)
def test_a_key_that_has_no_effect_is_named(model, changes, keys):
    assert idle(fts.analyze(model, changes).notes) == keys


def test_so_is_one_of_an_allocation(cli):
    assert idle(fts.optimize("allocation", {"time": "1 h", "mixing": True}).notes) == ["time", "mixing"]
    assert "'time' has no effect" in cli("optimize", "allocation", "--set", "time=1 h")[1]


def test_every_key_of_the_shipped_models_has_an_effect():
    for path in examples().values():
        if path.parent.name == "models" and path.suffix == ".yaml":
            solve = fts.optimize if "kind: allocation" in path.read_text() else fts.analyze
            assert idle(solve(path).notes) == [], path.name


def test_a_normal_law_that_cannot_be_is_said_to_have_a_stand_in():
    result = fts.analyze(PUMPS, {"components.pump.repair": "{law: normal, mean: 1 h, deviation: 4 h}"})
    assert result.unavailability == pytest.approx(1001**-2)
    assert "Weibull's law with that mean and deviation stands in" in result.notes[-1]


@pytest.mark.parametrize(
    ("structure", "noted"),
    [
        ({"parallel": ["a", "b"]}, ["'idle_when_down' has no effect"]),
        ({"series": ["a", "b"]}, []),
        ({"series": ["a", "a", "b"]}, ["'a' is listed twice in one 'series'"]),
    ],
)
def test_blocks_that_may_not_do_what_was_meant(structure, noted):
    parts = {name: {"rate": "1e-3/h", "repair": "5 h"} for name in "ab"}
    model = {"kind": "blocks", "components": parts, "structure": structure, "idle_when_down": True}
    assert [note.replace(",", ":").partition(":")[0] for note in fts.analyze(model).notes] == noted
