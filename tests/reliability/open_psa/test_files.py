import json

import pytest

import fts
from tests.reliability.open_psa.writing import (
    define,
    event,
    events,
    fault_tree,
    parameter,
    tag,
)

TREE = fault_tree(tag("and", event("a"), event("b")))
DATA = tag("model-data", events(a=0.1, b=0.2))


def include(href, *content, **attributes):
    return tag("xi:include", *content, href=href, **attributes)


def test_several_files_from_the_command_line_python_and_yaml(cli, write, tmp_path):
    data, tree = write(DATA, name="data.xml"), write(TREE, name="plant.xml")
    status, out, _ = cli("analyze", data, tree, "--json")
    assert (status, json.loads(out)["name"], json.loads(out)["unreliability"]) == (
        0,
        "plant",
        pytest.approx(0.02),
    )
    assert fts.analyze([tree, data, tree]).unreliability == pytest.approx(0.02)
    (tmp_path / "both.yaml").write_text("kind: fault-tree\nfile: [plant.xml, data.xml]\n")
    assert fts.analyze(tmp_path / "both.yaml").unreliability == pytest.approx(0.02)


def test_what_is_wrong_between_files_names_both(cli, write):
    tree, data, again = write(TREE), write(DATA, name="data.xml"), write(DATA, name="again.xml")
    assert "if another file defines it, name that file too" in cli("analyze", tree)[2]
    assert (
        f"{again}:2: 'a' is defined twice, here and on line 2 of {data}"
        in cli("analyze", tree, data, again)[2]
    )
    assert "only Open-PSA files" in cli("analyze", tree, "bridge")[2]


@pytest.mark.parametrize(
    "included",
    [
        include("parts/my data.xml"),
        include("parts/my%20data.xml", parse="xml"),
        include("parts\\my data.xml"),
        include("file://FOLDER/parts/my data.xml"),
        include("parts/my data.xml", xpointer="xpointer(/opsa-mef/*)"),
        include("parts/my data.xml", xpointer="element(/1/1)"),
        include("parts/index.xml"),
        include("missing.xml", tag("xi:fallback", DATA)),
        '<include xmlns="http://www.w3.org/2001/XInclude" href="parts/my data.xml"/>',
        tag(
            "model-data",
            include("parts/my data.xml", xpointer="xpointer(//define-basic-event[@name='b'])"),
            events(a=0.1),
        ),
    ],
)
def test_an_include_is_read_from_beside_its_own_file(write, solve, tmp_path, included):
    write(DATA, name="parts/my data.xml")
    write(include("my data.xml"), name="parts/index.xml")
    assert solve(TREE, included.replace("FOLDER", str(tmp_path))).unreliability == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("included", "cause"),
    [
        (include("http://127.0.0.1/data.xml"), "is not a local file"),
        (include("file://127.0.0.1/data.xml"), "is not a local file"),
        (include("\\\\127.0.0.1\\data.xml"), "is not a local file"),
        (include("missing.xml"), "missing.xml does not exist"),
        (include("."), "is not a plain file"),
        (include(""), "needs the name of a file"),
        (include("loop.xml"), "cycle: model.xml -> loop.xml -> model.xml"),
        (include("data.xml", parse="text"), 'parse="text" is not supported'),
        (include("data.xml", DATA), "nothing but one <xi:fallback>"),
        (include("data.xml", xpointer="xpointer(id('a'))"), "is not supported"),
        (include("data.xml", xpointer="xpointer(/opsa-mef/nothing)"), "finds nothing in data.xml"),
        (include("data.xml", xpointer="xpointer(//*)"), "inside each other"),
        (include("bad.xml"), "bad.xml:2: <model-data> has no attribute 'name'"),
    ],
)
def test_a_bad_include_is_refused(write, refusal, included, cause):
    write(DATA, name="data.xml")
    write(include("model.xml"), name="loop.xml")
    write(tag("model-data", name="x"), name="bad.xml")
    assert cause in refusal(TREE, included)


@pytest.mark.parametrize(
    ("files", "copies", "padding", "limit"),
    [(30, 2, 0, "2,000 files"), (30, 2, 1_000_000, "32 MB"), (120, 1, 0, "100 levels")],
)
def test_includes_cannot_multiply_without_bound(write, refusal, files, copies, padding, limit):
    for level in range(files):
        write(include(f"{level + 1}.xml") * copies, name=f"{level}.xml")
    write(" " * padding, name=f"{files}.xml")
    assert f"limit of {limit}" in refusal(TREE, include("0.xml"))


def train(name, pump):
    rate = define("parameter", "chance", pump)
    own = events(pump=parameter("chance")), define("gate", "down", tag("or", event("pump"), event("power")))
    return define("component", name, rate, *own, role="private")


def test_private_names_belong_to_their_component(solve):
    both = tag("and", event("a.down"), event("tree.b.down"))
    result = solve(fault_tree(both, train("a", 0.1), train("b", 0.2), events(power=0.5, pump=1)))
    assert result.unreliability == pytest.approx(0.5 + 0.5 * 0.02)
    assert {each.name for each in result.importance} == {"power", "tree.a.pump", "tree.b.pump"}


def test_a_role_is_inherited_unless_it_is_stated(solve, refusal):
    inner = define(
        "component", "inner", events(hidden=0.1), define("basic-event", "shown", 0.2, role="public")
    )
    outer = define("component", "outer", inner, role="private")
    assert solve(fault_tree(event("shown"), outer)).unreliability == 0.2
    assert solve(fault_tree(event("outer.inner.hidden"), outer), top="tree.top").unreliability == 0.1
    assert "reached by its path, 'tree.outer.inner.hidden'" in refusal(fault_tree(event("hidden"), outer))


def test_public_names_are_one_in_all_components(refusal):
    twice = [define("component", name, events(a=0.1)) for name in "xy"]
    assert "'a' is defined twice" in refusal(fault_tree(event("a"), *twice))


def test_a_name_with_a_dot_is_not_taken_for_a_path(solve):
    data = tag("model-data", events(**{"a": 0.1, "tree.a": 0.3}))
    assert solve(fault_tree(event("a")), data).unreliability == pytest.approx(0.1)
    inside = fault_tree(tag("and", event("a"), event("tree.a")), events(**{"a": 0.1, "tree.a": 0.3}))
    assert solve(inside).unreliability == pytest.approx(0.03)
