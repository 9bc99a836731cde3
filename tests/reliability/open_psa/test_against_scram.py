"""SCRAM prints six digits, so it is matched to 1e-5."""

import random
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import fts
from tests.reliability.open_psa.writing import (
    TIME,
    collect,
    define,
    end,
    event,
    event_tree,
    events,
    fork,
    group,
    number,
    tag,
    times,
)

pytestmark = pytest.mark.skipif(not shutil.which("scram"), reason="needs Debian's package scram")

EXAMPLES = Path("/usr/share/scram/input")
CHINESE_DATA = ("chinese-basic-events", "high-prob", "mcs_prob", "mixed_mcs_prob")
SOLVED = [
    "BSCU/BSCU",
    "Baobab/baobab1 Baobab/baobab1-basic-events",
    "Baobab/baobab2 Baobab/baobab2-basic-events",
    "CEA9601/CEA9601 CEA9601/CEA9601-basic-events",
    *(f"Chinese/chinese Chinese/{each}" for each in CHINESE_DATA),
    "EventTrees/attack",
    "EventTrees/bcd",
    "EventTrees/gas_leak/gas_leak_reactive",
    "EventTrees/gas_leak/gas_leak EventTrees/gas_leak/gas_leak_reactive",
    "HIPPS/HIPPS",
    "Lift/lift",
    "SmallTree/SmallTree",
    "Theatre/theatre",
    "ThreeMotor/three_motor",
    "ThreeMotor/three_motor ThreeMotor/event_tree",
    "TwoTrain/common_cause",
    "TwoTrain/two_train",
    "TwoTrain/two_train TwoTrain/event_tree",
    "ne574/ne574",
]
REFUSED = {
    "EventTrees/attack_alignment": "<define-alignment> is not supported",
    "TwoTrain/two_train_alignment": "<define-alignment> is not supported",
    "TwoTrain/substitutions": "<define-substitution> is not supported",
    "TwoTrain/nondeclarative_substitutions": "<define-substitution> is not supported",
    "EventTrees/mef_example": "undefined gate 'F'",  # SCRAM refuses it too
    "TwoTrain/config": "a SCRAM project, not a model",
}


def scram(paths, hours, *options):
    command = ["scram", "--probability", "true", "--ccf", "true", "-l", "1", "--mission-time", str(hours)]
    done = subprocess.run([*command, *options, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return ElementTree.fromstring(done.stdout).find("results")


def assert_same(paths, hours=8760):
    report = scram(paths, hours)
    tops = [each for each in report.iter("sum-of-products") if not each.get("initiating-event")]
    theirs = {each.get("name"): float(each.get("probability")) for each in tops}
    for start in report.iter("initiating-event"):
        theirs |= {(start.get("name"), each.get("name")): float(each.get("value")) for each in start}
    result = fts.analyze(paths, {"details": False, "samples": 0}, time=f"{hours} h")
    ours = {result.top: result.unreliability} if result.top else {}
    ours |= {each.name: each.probability for each in result.top_events}
    ours |= {(each.initiating_event, each.name): each.probability for each in result.sequences}
    assert theirs
    assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-15)


@pytest.mark.parametrize(
    "files", [pytest.param(each, marks=[pytest.mark.long] * each.startswith("CEA")) for each in SOLVED]
)
def test_the_examples_of_its_package(files):
    assert_same([EXAMPLES / f"{each}.xml" for each in files.split()])


@pytest.mark.parametrize("name", REFUSED)
def test_the_examples_that_are_refused(name):
    with pytest.raises(fts.InputError, match=REFUSED[name]):
        fts.analyze(EXAMPLES / f"{name}.xml")


def test_no_example_is_left_out():
    shipped = {str(each.relative_to(EXAMPLES).with_suffix("")) for each in EXAMPLES.rglob("*.xml")}
    assert shipped == {*REFUSED, *" ".join(SOLVED).split()}


def random_law(draw):
    rate, repair, period = draw.uniform(1e-5, 3e-4), draw.uniform(1e-3, 0.1), draw.randrange(50, 900)
    first, small = draw.choice([0, draw.randrange(1200)]), lambda: draw.uniform(0, 0.2)
    test = [small(), draw.randrange(1, 45), tag("bool", value=draw.randrange(2)), 1 - small(), small()]
    bins = [tag("bin", 0.1 * step, draw.uniform(1, 9)) for step in (1, 2, 5)]
    return draw.choice(
        [
            number(small()),
            tag("exponential", tag("lognormal-deviate", rate, 3, 0.95), TIME),
            tag("exponential", tag("lognormal-deviate", -9, 1 + small()), TIME),
            tag("exponential", tag("gamma-deviate", 2, rate), TIME),
            tag("Weibull", 5000, draw.uniform(0.5, 3), first, TIME),
            tag("GLM", small(), rate, repair, TIME),
            tag("periodic-test", rate, period, first, TIME),
            tag("periodic-test", rate, repair, period, first, TIME),
            tag("periodic-test", rate, 3 * rate, repair, period, first, *test, TIME),
            tag("uniform-deviate", small(), 0.3),
            tag("normal-deviate", 0.1 + small(), 0.01),
            tag("histogram", 0.01, *bins),
        ]
    )


def random_group(draw, name, members):
    model = draw.choice(["beta-factor", "MGL", "alpha-factor", "phi-factor"])
    lowest = {"beta-factor": len(members), "MGL": 2}.get(model, 1)
    factors = {
        level: draw.random() for level in range(lowest, draw.randint(max(lowest, 2), len(members)) + 1)
    }
    if lowest == 1:
        factors = {level: each / sum(factors.values()) for level, each in factors.items()}
    return group(model, members, random_law(draw), factors, name)


def random_gates(draw, connectives=("and", "or", "or", "atleast")):
    """Gates g0 to g5, of which each takes the one before it."""
    groups = {name: [f"{name}{n}" for n in range(draw.randint(2, 4))] for name in "pv"}
    names = [*groups["p"], *groups["v"], "x", "y", "z"]
    parts = [random_group(draw, name, members) for name, members in groups.items()]
    parts += [events(**{name: random_law(draw) for name in "xyz"}), define("house-event", "h")]
    for index in range(6):
        inputs = [event(each) for each in [*draw.sample(names, 2), f"g{index - 1}" if index else "h"]]
        if draw.random() < 0.2:
            inputs[0] = tag("not", inputs[0])
        connective = draw.choice(connectives)
        parts.append(
            define(
                "gate", f"g{index}", tag(connective, *inputs, **{"min": 2} if connective == "atleast" else {})
            )
        )
    return define("fault-tree", "tree", *parts)


def random_branch(draw, functional_events):
    if not functional_events:
        return end(draw.choice(["s1", "s2", "s3"]))
    gate = event(f"g{draw.randrange(6)}")
    setting = tag("set-house-event", tag("constant", value=draw.randrange(2)), name="h") * draw.randrange(2)
    paths = {
        state: setting + collect(formula) + random_branch(draw, functional_events[draw.randint(1, 2) :])
        for state, formula in (("works", tag("not", gate)), ("fails", gate))
    }
    return fork(functional_events[0], **paths)


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_with_common_causes(write, seed):
    draw = random.Random(seed)
    assert_same([write(random_gates(draw))], draw.randrange(100, 3000))


@pytest.mark.parametrize("seed", range(100, 108))
def test_random_event_trees(write, seed):
    draw = random.Random(seed)
    tree = event_tree(random_branch(draw, "FGH"), "FGH", ["s1", "s2", "s3"])
    gates = random_gates(draw, ("and", "or", "or"))  # SCRAM aborts on a vote after <set-house-event>
    assert_same([write(tree, name="events.xml"), write(gates)], draw.randrange(100, 3000))


@pytest.mark.parametrize("hours", [50, 100, 103, 110, 400, 410, 555])
def test_periodic_tests_before_during_and_after_a_test(write, hours):
    laws = [(1e-3, 300, 100), (1e-3, 0.02, 300, 100), (1e-3, 5e-3, 0.02, 300, 100, 0.05, 10, 0, 0.9, 0.1)]
    tops = [
        define("gate", f"g{n}", event(f"e{n}")) + events(**{f"e{n}": tag("periodic-test", *each, TIME)})
        for n, each in enumerate(laws)
    ]
    assert_same([write(define("fault-tree", "tree", *tops), event_tree(times(1) + end("ok")))], hours)


def test_the_spread_of_the_top_event():
    path = EXAMPLES / "SmallTree/SmallTree.xml"
    report = scram([path], 8760, "--uncertainty", "true", "--num-trials", "40000", "--seed", "1")
    ours = fts.analyze(path, {"samples": 40_000}, time="8760 h").uncertainty
    assert float(report.find("measure/mean").get("value")) == pytest.approx(
        ours.mean.value, abs=4 * ours.deviation * (2 / 40_000) ** 0.5
    )
    assert float(report.find("measure/standard-deviation").get("value")) == pytest.approx(
        ours.deviation, rel=0.06
    )
