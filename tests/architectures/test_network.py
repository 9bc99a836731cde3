from itertools import combinations

import pytest

import fts
from fts.studies.lifetime.ideal import survives
from tests.rig import fault, notes, paths, play

DEFECTS = [
    ("dead", {"kind": "crash"}),
    ("dead", {"kind": "hang"}),
    ("dropping", {"kind": "drop"}),
    ("dropping", {"kind": "drop", "probability": 0.3}),
    ("misrouting", {"kind": "misroute"}),
    ("misrouting", {"kind": "misroute", "probability": 0.3}),
    ("slow", {"kind": "slow", "delay": "80 ms"}),
    ("overloaded", {"kind": "flood", "load": 1.5}),
    ("overloaded", {"kind": "flood", "load": 10}),
]
LINE = {
    "kind": "network",
    "routers": 3,
    "topology": [["router0", "router1"], ["router1", "router2"]],
    "spares": [],
}
END_TO_END = {"flows": [["router0", "router2"]]}


def cases(result):
    return [(case.component, case.true, case.diagnosed) for case in result.diagnosis.cases]


@pytest.mark.parametrize("router", ["router0", "router1"], ids=["to the spare", "round it"])
@pytest.mark.parametrize(("cause", "defect"), DEFECTS, ids=str)
def test_the_monitor_names_router_and_cause_and_restores_the_flows(router, cause, defect):
    result = play("network", fault("0.3 s", router, **defect), duration="2 s")
    assert cases(result) == [(router, cause, cause)]
    assert paths(result) == [(router, "reconfigure", "recovered")]
    assert len(notes(result, "takeover")) == (router == "router0")
    # Every request that came after the verdict was served in time.
    until_ns = result.episodes[0].detected_ns
    assert result.requests.late <= 50 * (until_ns / fts.SECOND - 0.3)
    assert (result.outcome, result.requests.unanswered, result.audit.correct) == ("recovered", 0, 2)


def test_an_overloaded_router_whose_reports_are_all_lost_is_not_taken_for_dead():
    unheard = fault("0.2 s", "bus0", "partition", isolate="router1")
    assert cases(play("network", unheard, duration="1 s")) == []
    for kind, cause in (("flood", "overloaded"), ("crash", "dead")):
        result = play("network", unheard, fault("0.3 s", "router1", kind), duration="1 s")
        assert cases(result) == [("router1", cause, cause)]


def test_lost_reports_delay_the_verdict_and_do_not_change_it():
    faults = fault("0 s", "bus0", "drop", probability=0.3), fault("0.3 s", "router1", "drop", probability=0.5)
    assert cases(play("network", *faults, duration="2 s")) == [("router1", "dropping", "dropping")]


def test_overload_by_the_flows_themselves_raises_no_alarm():
    """The second router is crowded too, and loses the very reports that show the first one's delays."""
    result = play(LINE, workload={**END_TO_END, "rate": "700/s"}, duration="1 s")
    assert ("router0", "none", "overloaded") in cases(result)
    assert (result.diagnosis.false_alarms, result.requests.wrong) == (0, 0)


def test_a_witness_that_was_held_up_gets_nobody_else_blamed():
    stalls = fault("0.3 s", "router1", "hang", "70 ms", every="110 ms")
    assert {case[0] for case in cases(play(LINE, stalls, workload=END_TO_END, duration="2 s"))} == {"router1"}


def test_a_fault_on_an_idle_spare_is_found_before_the_spare_is_needed():
    assert cases(play("network", fault("0.3 s", "spare0", "drop"), duration="1 s")) == [
        ("spare0", "dropping", "dropping")
    ]


@pytest.mark.parametrize("kind", ["crash", "drop", "flood"])
def test_a_repaired_router_is_taken_back_and_carries_the_next_fault(kind):
    faults = fault("0.3 s", "router1", kind, repair="0.6 s"), fault("2.3 s", "router3", "crash")
    result = play("network", *faults, duration="3 s")
    assert [note.at_ns < 2.3 * fts.SECOND for note in notes(result, "readmitted")] == [True]
    assert [path[-1] for path in paths(result)] == ["recovered", "recovered"]


def test_a_router_that_goes_on_dropping_a_little_stays_out():
    result = play("network", fault("0.3 s", "router1", "drop", probability=0.1), duration="8 s")
    assert (len(result.episodes), notes(result, "readmitted")) == (1, [])


def test_a_restarted_monitor_learns_the_view_from_the_routers():
    faults = fault("0.3 s", "router1", "drop"), fault("1 s", "monitor0", "crash", "200 ms")
    assert len(play("network", *faults, duration="2 s").episodes) == 1


def test_with_no_way_round_the_outage_is_announced_and_the_router_still_named():
    result = play(
        LINE, fault("0.3 s", "router1", "crash"), workload=END_TO_END, duration="1 s", max_outage="1 s"
    )
    assert (result.outcome, result.announced) == ("outage", True)
    assert cases(result) == [("router1", "dead", "dead")]


def test_without_the_monitor_a_fault_is_missed_and_nothing_is_restored():
    faults = fault("0.1 s", "monitor0", "crash"), fault("0.3 s", "router1", "crash")
    result = play("network", *faults, duration="1 s", max_outage="1 s")
    assert (result.outcome, result.announced, result.diagnosis.misses) == ("outage", False, 1)


def test_it_survives_exactly_the_pairs_of_crashes_that_its_ideal_model_does():
    blueprint = fts.load_scenario({"architecture": "network"}).blueprint
    for pair in combinations(blueprint.causes, 2):
        faults = fault("0.2 s", pair[0], "crash"), fault("0.6 s", pair[1], "crash")
        result = play("network", *faults, duration="0.7 s", max_outage="1 s")
        assert (result.outcome != "outage") == survives(blueprint.ideal, frozenset(pair)), pair


def test_a_campaign_reports_false_alarms_and_misses():
    """A short crash is over before two periods of silence."""
    hazards = [
        {"target": "router1", "kind": "crash", "for": "30 ms", "rate": "1e-4/h"},
        {"target": "router1", "kind": "misroute", "rate": "1e-4/h"},
        {"target": "router1", "kind": "flood", "for": "500 ms", "rate": "1e-4/h"},
    ]
    scenario = {"architecture": "network", "duration": "4 s", "hazards": hazards}
    found = fts.campaign(scenario, runs=12, workers=1).diagnosis
    assert (found.table["dead"]["none"], found.right, found.misses, found.false_alarms) == (4, 8, 4, 0)
    assert (found.miss_share, found.false_alarm_share) == (
        fts.workloads.binomial(4, 8),
        fts.workloads.binomial(0, 12),
    )


@pytest.mark.parametrize(("topology", "links"), [("ring", 10), ("grid", 13), ("chordal", 20)])
def test_generated_topologies(topology, links):
    network = {"kind": "network", "routers": 10, "topology": topology}
    assert len(set(map(frozenset, fts.load_scenario({"architecture": network}).architecture.links))) == links
    assert play(network, duration="0.5 s").outcome == "no_effect"


def test_one_router_in_two_hundred_is_found():
    network = {"kind": "network", "routers": 200, "topology": "grid"}
    result = play(network, fault("0.2 s", "router1", "misroute"), duration="0.6 s")
    assert cases(result) == [("router1", "misrouting", "misrouting")]
    assert (result.outcome, result.audit.correct) == ("recovered", 2)


def test_the_judge_refuses_a_packet_that_is_changed_or_comes_out_elsewhere():
    reference = fts.load_scenario({"architecture": "network"}).workload.reference()
    for reply, right in ((("router2", b"a"), True), (("router2", b"b"), False), (("router1", b"a"), False)):
        call = fts.workloads.Call(fts.Request(1, "flow0", 0, b"a"), 0, reply=reply)
        reference.answered(call)
        assert call.right is right


@pytest.mark.parametrize(
    ("options", "workload", "complaint"),
    [
        ({"topology": [["router0", "router9"]]}, {}, "the topology names an unknown router 'router9'"),
        ({"spares": ["ruoter1"]}, {}, "unknown router 'ruoter1'"),
        ({}, {"flows": [["router0", "router4"]]}, "a flow names an unknown router 'router4'"),
        ({}, {"flows": [["router0", "router0"]]}, "to itself"),
        ({"topology": "star"}, {}, "unknown topology 'star'"),
        ({"topology": [["router0"]]}, {}, "is not a link"),
        ({"topology": [["router0", "router1"]]}, {}, "router2 has no link"),
        ({"topology": [["router0", "router1"], ["router2", "router3"]]}, {}, "no links lead from router0"),
        ({"queue": 100}, {}, "write period: 500 ms"),
    ],
)
def test_bad_input_is_named(options, workload, complaint):
    with pytest.raises(fts.InputError, match=complaint):
        fts.load_scenario({"architecture": {"kind": "network", **options}, "workload": workload})
