import json
from itertools import pairwise

from msgspec.structs import replace

from fts.machine.events import Event
from fts.report.lanes import lanes, run_lanes
from fts.report.trace import chrome_trace


def spans(*events):
    return [
        (s.event.name, s.event.at_ns, s.end_ns, s.unfinished) for s in lanes(events, 100)["a"] if s.end_ns
    ]


def test_a_fault_lasts_until_it_passes_or_is_repaired_and_a_flip_does_not_last():
    assert spans(
        Event(1, "a", "fault", "drop"),
        Event(2, "a", "fault", "drop"),
        Event(3, "a", "fault", "flip"),
        Event(4, "a", "fault", "slow"),
        Event(5, "a", "heal", "drop"),
        Event(6, "b", "repair"),
        Event(7, "a", "repair"),
        Event(8, "a", "fault", "crash"),
    ) == [("drop", 1, 5, False), ("drop", 2, 7, False), ("slow", 4, 7, False), ("crash", 8, 100, True)]


def test_a_step_lasts_until_the_next_of_its_episode_or_a_crash():
    assert spans(
        Event(1, "a", "step", "retry", episode=1),
        Event(2, "a", "step", "rollback", episode=2),
        Event(3, "a", "step", "restart", episode=1),
        Event(4, "a", "recovered", episode=1),
        Event(9, "a", "fault", "crash"),
    )[:3] == [("retry", 1, 3, False), ("rollback", 2, 9, False), ("restart", 3, 4, False)]


def test_every_component_has_a_lane_and_the_gap_is_the_one_that_the_judge_saw(takeover):
    found = run_lanes(takeover)
    assert found["disk1"] == []
    [gap] = found["book0"]
    assert gap.end_ns - gap.event.at_ns == takeover.longest_gap_ns


def test_nothing_is_drawn_beyond_the_events_that_were_kept(takeover):
    cut = replace(takeover, timeline=takeover.timeline[:3], events_left_out=9)
    [gap] = run_lanes(cut)["book0"]
    assert (gap.end_ns, gap.unfinished) == (cut.timeline[-1].at_ns, True)


def test_a_trace_is_in_microseconds_with_a_process_for_each_component(takeover):
    trace = json.loads(chrome_trace(takeover))
    events = trace["traceEvents"]
    names = {e["pid"]: e["args"]["name"] for e in events if e["name"] == "process_name"}
    assert set(takeover.components) <= set(names.values())
    faults = [
        (names[e["pid"]], e["ts"], e["dur"]) for e in events if e.get("cat") == "fault" and e["ph"] == "X"
    ]
    assert faults == [("cpu0", 1_600_000, 6_400_000), ("bus0", 6_000_000, 1_000_000)]
    steps = [e["name"] for e in events if e.get("cat") == "recovery" and e["ph"] == "X"]
    assert {rung: steps.count(rung) for rung in takeover.recovery} == takeover.recovery
    assert trace["otherData"]["seed"] == takeover.seed


def test_slices_that_overlap_get_threads_of_their_own(takeover):
    timeline = [
        Event(1000, "a", "fault", "drop"),
        Event(2000, "a", "fault", "slow"),
        Event(3000, "a", "heal", "drop"),
    ]
    events = json.loads(chrome_trace(replace(takeover, timeline=timeline)))["traceEvents"]
    [(first, second)] = pairwise(e for e in events if e["ph"] == "X")
    assert first["pid"] == second["pid"]
    assert first["tid"] != second["tid"]
