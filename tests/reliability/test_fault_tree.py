import csv
import math
import os
from pathlib import Path

import pytest

import fts
from tests.reliability.open_psa.writing import TIME, define, number

ARALIA = Path(os.environ.get("FTS_REFERENCE_DATA", "")) / "aralia"
SLOW = ("cea", "das9701", "edf9203", "edf9204", "edfpa14", "nus")
A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")


@pytest.fixture
def tree(tmp_path):
    """The top gate is on line 3, `more` on line 4 and the event a on line 5."""

    def write(formula=A, more="", a='<float value="0.1"/>', before='<?xml version="1.0"?>'):
        events = define("basic-event", "b", number(0.2)) + define("basic-event", "c", number(0.3))
        lines = [before, '<opsa-mef><define-fault-tree name="t">', define("gate", "top", formula), more]
        lines += [define("basic-event", "a", a), events, "</define-fault-tree></opsa-mef>"]
        (path := tmp_path / "tree.xml").write_text("\n".join(lines))
        return path

    return write


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (A, 0.1),
        (f"<label>Any words</label><and>{A}{B}{A}</and>", 0.02),
        (f'<or>{A}<event name="b"/></or>', 0.28),
        (f"<not>{A}</not>", 0.9),
        (f"<and>{A}<not>{A}</not></and>", 0),
        (f"<xor>{A}{B}</xor>", 0.26),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.098),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', 0.49),
        (f'<or>{A}<constant value="true"/></or>', 1),
        (f'<or>{A}<and>{B}<house-event name="on"/></and><house-event name="off"/></or>', 0.28),
    ],
)
def test_each_connective(tree, formula, expected):
    houses = define("house-event", "on", '<constant value="true"/>') + define("house-event", "off", "")
    result = fts.analyze(tree(formula, houses))
    assert (result.unreliability, result.reliability) == pytest.approx((expected, 1 - expected))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (f'<exponential><parameter name="twice"/>{TIME}</exponential>', 2e-18),
        (f"<Weibull>{number(500)}{number(2)}{number(50)}{TIME}</Weibull>", -math.expm1(-0.01)),
        (f"<GLM>{number(0.5)}{number(0.01)}{number(0.03)}{TIME}</GLM>", 0.25 + 0.25 * math.exp(-4)),
    ],
)
def test_probabilities_that_depend_on_time(tree, expression, expected):
    parameters = define("parameter", "twice", '<mul><int value="2"/><parameter name="rate"/></mul>')
    path = tree(a=expression, more=parameters + define("parameter", "rate", number(1e-20)))
    result = fts.analyze(path, time="100 h")
    assert result.unreliability == pytest.approx(expected, rel=1e-12, abs=0)
    assert (result.curve.hours[-1], result.curve.unreliability[-1]) == (100, result.unreliability)
    with pytest.raises(fts.InputError, match="--time"):
        fts.analyze(path)


LOOP = define("gate", "g", f'<or>{A}<gate name="top"/></or>')
SELF = define("parameter", "p", '<parameter name="p"/>')


@pytest.mark.parametrize(
    ("changes", "line", "cause"),
    [
        ({"formula": '<gate name="g"/>', "more": LOOP}, 3, "cycle: top -> g -> top"),
        ({"more": SELF}, 4, "parameters form a cycle: p -> p"),
        ({"formula": '<basic-event name="aa"/>'}, 3, "undefined basic event 'aa'; did you mean 'a'"),
        ({"formula": '<gate name="lost"/>'}, 3, "undefined gate 'lost'"),
        ({"a": '<parameter name="lost"/>'}, 5, "undefined parameter 'lost'"),
        ({"formula": '<gate name="a"/>'}, 3, "'a' is used as <gate>, but line 5"),
        ({"more": define("gate", "top", B)}, 4, "defined twice, here and on line 3"),
        ({"more": '<define-substitution name="s"/>'}, 4, "<define-substitution> is not supported"),
        ({"more": '<define-alignment name="s"/>'}, 4, "<define-alignment> is not supported"),
        ({"a": '<extern-function name="f"/>'}, 5, "<extern-function> is not supported"),
        ({"more": '<include file="other.xml"/>'}, 4, "<include> is not supported"),
        ({"more": '<define-gate name="g" role="privat"/>'}, 4, "did you mean 'private'"),
        ({"more": '<define-parameter name="p" unit="days"/>'}, 4, 'unit="days" is not supported'),
        ({"formula": f'<atleast min="1" max="1">{A}{B}</atleast>'}, 3, "has no attribute 'max'"),
        ({"formula": f'<or min="2">{A}{B}</or>'}, 3, "<or> has no attribute 'min'"),
        ({"formula": '<basic-event name="a" negated="true"/>'}, 3, "has no attribute 'negated'"),
        ({"formula": '<gate name="a" type="basic-event"/>'}, 3, "has no attribute 'type'"),
        ({"formula": '<event name="a" type="event"/>'}, 3, 'type="event" is not supported'),
        ({"more": '<define-house-event name="h" value="true"/>'}, 4, "has no attribute 'value'"),
        ({"a": '<float value="0.1" unit="fit"/>'}, 5, "<float> has no attribute 'unit'"),
        ({"a": f'<float value="0.1">{number(0.2)}</float>'}, 5, "inside <float>; it must be empty"),
        ({"a": number(0.1) + number(0.2)}, 5, "takes 0 or 1 inside it, not 2"),
        ({"a": '<int value="0.5"/>'}, 5, "must be a whole number, not 0.5"),
        ({"a": number("0.1_0")}, 5, "'0.1_0' is not a number"),
        ({"a": "<float/>"}, 5, "needs the attribute 'value'"),
        ({"a": '<bool value="yes"/>'}, 5, "true or false, not 'yes'"),
        ({"a": A}, 5, "<basic-event> is not supported inside <define-basic-event>"),
        ({"formula": f"<or>{A}{number(1)}</or>"}, 3, "<float> is not supported inside <or>"),
        ({"formula": f'<cardinality min="2" max="1">{A}{B}</cardinality>'}, 3, "'min' is above 'max'"),
        ({"more": f"<label>{define('gate', 'g', A)}</label>"}, 4, "cannot stand inside <label>"),
        ({"more": define("gate", " ", A)}, 4, "has an empty name"),
        ({"formula": f"<priority-and>{A}{B}</priority-and>"}, 3, "<priority-and> is not supported"),
        ({"a": "<lognormal-deviate/>"}, 5, "<lognormal-deviate> takes 2 or 3 inside it, not 0"),
        ({"formula": f'<atleast min="3">{A}{B}</atleast>'}, 3, "from 0 to its 2 inputs, not 3"),
        ({"formula": f"<not>{A}{B}</not>"}, 3, "<not> takes 1 inside it, not 2"),
        ({"formula": f"<or>{A} b</or>"}, 3, "stray text 'b'"),
        ({"formula": f"<or>{A}"}, 3, "not valid XML: mismatched tag"),
        ({"formula": "<not>" * 200}, 3, "limit of 100 levels"),
        ({"a": ""}, 5, "'a' has no probability"),
        ({"a": number(1.5)}, 5, "from 0 to 1, not 1.5"),
        ({"a": number("nan")}, 5, "'nan' is not a number"),
        ({"a": f"<exponential>{number(-1)}{number(1)}</exponential>"}, 5, "negative rate"),
        ({"before": '<!DOCTYPE opsa-mef [<!ENTITY p "0.5">]>', "a": number("&p;")}, 1, "entities"),
        ({"before": '<!DOCTYPE opsa-mef SYSTEM "mef.dtd">', "a": number("0.&p;1")}, 1, "entities"),
    ],
)
def test_a_bad_tree_is_refused_with_line_and_cause(cli, tree, changes, line, cause):
    status, out, error = cli("analyze", path := tree(**changes))
    assert (status, out) == (2, "")
    assert f"{path}:{line}: " in error
    assert cause in error


@pytest.mark.parametrize(
    ("changes", "departure"),
    [
        ({"more": define("basic-event", "pump 1.a", number(0.1))}, ":4: the name 'pump 1.a'"),
        ({"formula": f"<or><label>Words</label>{A}</or>"}, ":3: <label> at this place"),
        ({"formula": f"<label/>{A}"}, ":3: what this <label> holds or lacks"),
        ({"a": '<float value="0.1" unit="demands"/>'}, ':5: unit="demands" on <float>'),
    ],
)
def test_a_departure_that_can_change_no_figure_is_read_with_a_note(tree, changes, departure):
    result = fts.analyze(tree(**changes))
    assert result.unreliability == 0.1
    assert [departure in note for note in result.notes] == [True]


def test_an_input_that_votes_twice_is_noted(tree):
    result = fts.analyze(tree(f'<atleast min="2">{A}{A}{B}</atleast>'))
    assert result.unreliability == pytest.approx(0.1)
    assert "has 'a' more than once" in result.notes[0]


def test_several_top_gates_need_a_choice(tree):
    path = tree(more=define("gate", "other", B))
    with pytest.raises(fts.InputError, match=r"several top gates \(top, other\)"):
        fts.analyze(path)
    assert fts.analyze(path, {"top": "other"}).unreliability == 0.2


def test_a_file_as_windows_saves_it(tree):
    path = tree(before='\n<?xml version="1.0" encoding="UTF-16"?><!DOCTYPE opsa-mef SYSTEM "mef.dtd">')
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert fts.analyze(path).unreliability == 0.1


def test_a_chain_of_gates_deeper_than_the_stack(tree):
    gates = "".join(define("gate", f"g{n}", f'<or>{A}<gate name="g{n + 1}"/></or>') for n in range(3000))
    path = tree('<gate name="g0"/>', gates + define("gate", "g3000", B))
    assert fts.analyze(path).unreliability == pytest.approx(0.28)


def test_the_example_with_its_cuts():
    result = fts.analyze("cooling")
    signal = 3 * 0.003**2 - 2 * 0.003**3
    assert result.reliability == pytest.approx((1 - 0.02**2) * (1 - 0.01 * 0.05) * (1 - signal), rel=1e-12)
    assert [each.names for each in result.cuts.likeliest[:2]] == [["grid", "diesel"], ["pump-a", "pump-b"]]
    assert (result.cuts.count, result.paths.count, result.indicators.d_tolerance) == (5, 12, 1)


@pytest.mark.skipif(not ARALIA.is_dir(), reason="needs FTS_REFERENCE_DATA")
def test_cuts_and_importance_equal_those_of_scram():
    result = fts.analyze(ARALIA / "baobab1.xml")
    top = result.importance[0]
    measures = top.birnbaum, top.criticality, top.diagnostic, top.achievement_worth, top.reduction_worth
    assert (result.cuts.count, top.name) == (46_188, "e14")
    assert measures == pytest.approx((0.010117, 0.994711, 0.994764, 99.4764, 189.073), rel=1e-5)


def aralia():
    if not ARALIA.is_dir():
        return [pytest.param("", "", marks=pytest.mark.skip(reason="needs FTS_REFERENCE_DATA"))]
    with (ARALIA / "expected.tsv").open() as file:
        rows = [(row["tree"], row["probability"]) for row in csv.DictReader(file, delimiter="\t")]
    return [pytest.param(*row, id=row[0], marks=[pytest.mark.long] * row[0].startswith(SLOW)) for row in rows]


@pytest.mark.parametrize(("name", "probability"), aralia())
def test_the_aralia_trees(name, probability):
    if not probability:
        with pytest.raises(fts.InputError, match="limit of 5,000,000 BDD nodes"):
            fts.analyze(ARALIA / f"{name}.xml")
        return
    settings = {"details": False} | ({"node_limit": 20_000_000} if name == "das9701" else {})
    found = fts.analyze(ARALIA / f"{name}.xml", settings).unreliability
    assert found == pytest.approx(float(probability), rel=1e-5 if name == "das9701" else 1e-10, abs=0)
