import json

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
    parameter,
    tag,
    times,
)

SYSTEMS = define(
    "fault-tree",
    "systems",
    define("gate", "f", tag("or", event("a"), event("power"))),
    define("gate", "g", tag("or", event("b"), event("power"), event("off"))),
    define("house-event", "off"),
    events(a=0.1, b=0.2, power=0.5),
)
SWITCH_OFF = tag("set-house-event", tag("constant", value="true"), name="off")
LINK = tag("event-tree", name="tree")


def asks(gate, works, fails):
    failure = event(gate)
    return fork(gate.upper(), works=collect(tag("not", failure)) + works, fails=collect(failure) + fails)


BACKED_UP = asks("f", end("ok"), asks("g", end("ok"), end("bad")))


def chances(result):
    return {each.name: each.probability for each in result.sequences}


def test_systems_that_share_an_event_are_not_multiplied(solve):
    result = solve(event_tree(BACKED_UP), SYSTEMS)
    assert chances(result) == pytest.approx({"ok": 0.49, "bad": 0.51})
    assert {each.name: each.probability for each in result.top_events} == pytest.approx({"f": 0.55, "g": 0.6})
    assert (result.unreliability, result.notes) == (None, [])
    assert solve(event_tree(BACKED_UP), SYSTEMS, top="f").unreliability == pytest.approx(0.55)


def test_a_house_event_is_set_only_from_there_on(solve):
    choice = fork(
        "F",
        one=times(0.25) + SWITCH_OFF + asks("g", end("ok"), end("bad")),
        other=times(0.75) + asks("g", end("ok"), end("bad")),
    )
    assert chances(solve(event_tree(choice), SYSTEMS))["bad"] == pytest.approx(0.25 + 0.75 * 0.6)
    before = collect(event("g")) + SWITCH_OFF + end("bad")
    assert chances(solve(event_tree(before), SYSTEMS)) == pytest.approx({"bad": 0.6})


def test_a_frequency_multiplies_every_sequence_and_is_noted(solve):
    result = solve(event_tree(times(4) + BACKED_UP), SYSTEMS)
    assert chances(result) == pytest.approx({"ok": 1.96, "bad": 2.04})
    assert "add up to 4, not 1" in result.notes[0]


def test_overlapping_formulas_are_united_and_expressions_added(solve):
    overlapping = fork("F", one=collect(event("a")) + end("bad"), other=collect(event("b")) + end("bad"))
    assert chances(solve(event_tree(overlapping), SYSTEMS)) == pytest.approx({"bad": 0.28})
    half = tag("rule", name="half") + end("ok")
    assert chances(
        solve(event_tree(fork("F", one=half, other=half)), define("rule", "half", times(0.5)))
    ) == {"ok": 1}


def test_instructions_see_the_initiating_event_and_the_path(solve):
    failed = tag("test-functional-event", name="F", state="fails")
    choice = tag(
        "if", tag("test-initiating-event", name="fire"), tag("block", times(0.5), times(0.5)), times(0.1)
    )
    shared = define("branch", "rest", choice, times(parameter("p")), end("bad"))
    rest = tag("branch", name="rest")
    result = solve(
        event_tree(fork("F", works=times(0.9) + rest, fails=times(0.1) + rest), more=shared),
        define("initiating-event", "fire", event_tree="tree"),
        tag("model-data", define("parameter", "p", tag("ite", failed, 0.5, 0.2))),
    )
    found = {each.initiating_event: each.probability for each in result.sequences}
    assert found == pytest.approx({"start": 0.1 * 0.23, "fire": 0.25 * 0.23})


def test_a_link_carries_what_was_collected_into_the_next_tree(cli, write):
    onward = define("sequence", "onward", tag("event-tree", name="second"))
    first = event_tree(asks("f", end("ok"), end("onward")), sequences=["ok"], more=onward)
    second = event_tree(asks("g", end("ok"), end("bad")), name="second", start=None)
    path = write(first, second, SYSTEMS)
    found = {
        (each["event_tree"], each["name"]): each["probability"]
        for each in json.loads(cli("analyze", path, "--json")[1])["sequences"]
    }
    assert found == pytest.approx({("tree", "ok"): 0.45, ("second", "ok"): 0.04, ("second", "bad"): 0.51})
    assert ["second.ok", "0.04"] in [line.split() for line in cli("analyze", path)[1].splitlines()]


def test_what_has_no_effect_is_noted(solve):
    typo = tag("if", tag("test-functional-event", name="F", state="failed"), times(0))
    idle = event_tree(end("ok"), name="idle", start=None), define("initiating-event", "loose")
    notes = " ".join(solve(event_tree(asks("f", end("ok"), typo + end("bad"))), SYSTEMS, *idle).notes)
    assert "no fork gives 'F' the state 'failed'" in notes
    assert "no initiating event leads to 'idle'" in notes
    assert "'loose' names no event tree" in notes


def test_a_condition_on_the_time_needs_one(solve):
    tree = event_tree(tag("if", tag("gt", TIME, 10), times(0.5)) + end("ok"))
    assert chances(solve(tree, time="11 h")) == {"ok": 0.5}
    with pytest.raises(fts.InputError, match="--time"):
        solve(tree)


def test_a_saved_result_becomes_the_same_page(cli, tmp_path):
    (saved := tmp_path / "overfill.json").write_text(
        cli("analyze", "overfill", "--json", "--html", tmp_path / "a.html")[1]
    )
    assert cli("report", saved, "--html", tmp_path / "b.html")[0] == 0
    assert (page := (tmp_path / "a.html").read_text()) == (tmp_path / "b.html").read_text()
    assert "Sequences, given inlet-stuck" in page
    assert "5th to 95th percentile" in page


def test_gates_cannot_be_copied_without_bound(refusal, monkeypatch):
    monkeypatch.setattr("fts.reliability.open_psa.model.MAX_INPUTS", 5)
    twice = collect(event("g")) + SWITCH_OFF + collect(event("g")) + end("ok")
    assert "the limit of 5 inputs" in refusal(event_tree(twice), SYSTEMS)


def doubling(depth):
    branches = [
        define(
            "branch",
            f"b{n}",
            fork(f"F{n}", one=tag("branch", name=f"b{n + 1}"), other=tag("branch", name=f"b{n + 1}")),
        )
        for n in range(depth)
    ]
    more = "".join(branches) + define("branch", f"b{depth}", end("ok"))
    return event_tree(tag("branch", name="b0"), [f"F{n}" for n in range(depth)], more=more)


PATH_BOUND = tag("model-data", events(x=tag("test-functional-event", name="F", state="fails")))
RULES = "".join(define("rule", f"r{n}", tag("rule", name=f"r{n + 1}") * 2) for n in range(40))
BAD = {
    "undefined sequence 'lost' in 'tree'": event_tree(end("lost")),
    "undefined functional event 'X'": event_tree(fork("X", one=end("ok"))),
    "undefined event tree 'lost'": define("initiating-event", "start", event_tree="lost"),
    "'a' is used as <house-event>": event_tree(SWITCH_OFF.replace("off", "a") + end("ok")),
    'direction="backward" is not': event_tree(
        SWITCH_OFF.replace("name", 'direction="backward" name') + end("ok")
    ),
    "<set-parameter> is not supported": event_tree(tag("set-parameter", 1, name="p") + end("ok")),
    "two paths for the state 'one'": event_tree(
        fork("F", one=end("ok"), two=end("ok")).replace("two", "one")
    ),
    "forks twice": event_tree(fork("F", one=fork("F", one=end("ok")))),
    "<collect-expression> is out of order": event_tree(end("ok") + times(0.5)),
    "takes 1 <fork> or <sequence> or <branch> inside it, not 0": event_tree(times(0.5)),
    "multiply to over": event_tree(times(1e300) * 2 + end("ok")),
    "negative value": event_tree(times(-1) + end("ok")),
    "branches form a cycle: tree.b -> tree.b": event_tree(
        end("ok"), more=define("branch", "b", tag("branch", name="b"))
    ),
    "links form a cycle": event_tree(end("s"), more=define("sequence", "s", LINK)),
    "last instruction of a sequence": event_tree(end("ok"), start=None)
    + event_tree(LINK + end("ok"), name="first"),
    "cannot depend on a deviate": event_tree(tag("if", tag("uniform-deviate", 0, 1), times(1)) + end("ok")),
    "depends on a functional event": event_tree(collect(event("x")) + end("ok")) + PATH_BOUND,
    "more paths than the limit": doubling(40),
    "limit of 1,000 forks and collections": event_tree(times(1) * 1001 + end("ok")),
    "more steps than the limit": event_tree(tag("rule", name="r0") + end("ok"))
    + RULES
    + define("rule", "r40", tag("block")),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_event_tree_is_refused(refusal, cause):
    assert cause in refusal(BAD[cause], SYSTEMS)


def test_sequences_have_no_details(solve):
    notes = solve(event_tree(times(1) + end("ok")), details=True).notes
    assert any("'details' has no effect" in note for note in notes)
