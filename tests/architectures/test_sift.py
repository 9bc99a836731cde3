import itertools
from random import Random

import pytest
from msgspec.structs import replace

import fts
from architectures.mechanisms.clocks import skew_bound_ns
from architectures.sift import Sift
from architectures.sift.messages import Bundle, Configuration, Report
from architectures.sift.processor import LocalExecutive
from architectures.sift.schedule import Schedule
from architectures.sift.tasks import executive
from fts import MS, US
from fts.trial.trial import run_trial
from tests.rig import fault, notes, paths, play

SEVEN = {"kind": "sift", "processors": 7, "votes": 5, "traitors": 2}


def removed(result):
    return [episode.suspect for episode in result.episodes if "reconfigure" in episode.path]


def admitted(result):
    return [event.detail for event in notes(result, "admitted")]


def flawless(result):
    return result.availability == 1 and result.audit.correct == result.audit.issued > 0


class Traitorous(Sift):
    """The last processor is a `traitor`, which lies with a purpose, as no injected fault does."""

    traitor: str

    def blueprint(self, workload):
        blueprint = super().blueprint(workload)
        parts = list(blueprint.components)
        traitor = fts.Processor(self.cpus[-1], lambda: globals()[self.traitor](self, workload))
        parts[self.processors - 1] = traitor
        return fts.Blueprint(parts, blueprint.stub)


class TwoFacedClock(LocalExecutive):
    """Tells fast clocks that they are behind and slow ones that they are ahead, by all they will believe."""

    def send(self, to, message, via=None):
        if isinstance(message, Bundle):
            last = self.__dict__.get("last_offsets_ns", {}).get(to, 0)
            pull_ns = self.options.threshold - 3 * US
            fast = 2 * self.options.cpus.index(to) >= self.options.processors - 1
            message = replace(message, clock_ns=message.clock_ns + last + (pull_ns if fast else -pull_ns))
        super().send(to, message, via)

    def end_frame(self):
        self.last_offsets_ns = self.inboxes[self.frame].offsets_ns
        self.clock.converge = lambda *_: None
        super().end_frame()

    def show_clock(self, tick, reading_ns):
        pass


class LiesToOne(LocalExecutive):
    victims = ("cpu0",)

    def send(self, to, message, via=None):
        if isinstance(message, Bundle) and to in self.victims:
            message = replace(message, outputs=(message.outputs[0], Configuration(0, 0)))
        super().send(to, message, via)


class LiesToTwo(LiesToOne):
    victims = ("cpu0", "cpu1")


class FramesABus(LocalExecutive):
    """Never uses bus0, and accuses it and cpu0 of everything."""

    def on_start(self):
        self.evidence.report = lambda schedule: Report(1, 1, 0, 0, 1, 0)
        super().on_start()

    def send(self, to, message, via=None):
        if via != "bus0":
            super().send(to, message, via)


# Voting and evidence


@pytest.mark.parametrize("workload", ["control", "ledger"])
@pytest.mark.parametrize("cpu", ["cpu0", "cpu2", "cpu4"])
def test_a_two_faced_processor_is_masked_and_removed(cpu, workload):
    result = play("sift", fault("0.1 s", cpu, "byzantine"), duration="0.6 s", workload=workload)
    assert flawless(result)
    assert set(paths(result)) == {(cpu, "mask", "recovered"), (cpu, "diagnose", "reconfigure", "recovered")}


@pytest.mark.parametrize(("traitor", "verdict"), [("LiesToOne", []), ("LiesToTwo", ["cpu4"])])
def test_it_takes_two_peers_with_evidence(traitor, verdict):
    result = play(Traitorous(traitor=traitor), duration="0.6 s")
    assert flawless(result)
    assert (result.recovery["mask"], removed(result)) == (len(globals()[traitor].victims), verdict)


def test_one_traitor_gets_no_good_unit_condemned():
    result = play(Traitorous(traitor="FramesABus"), duration="0.6 s")
    assert flawless(result)
    assert (result.recovery["retry"] > 0, removed(result)) == (True, [])


@pytest.mark.parametrize("where", ["result", "state"])
def test_flips_are_voted_away_and_cost_no_processor(where):
    flips = [fault(f"{100 * i + 105} ms", f"cpu{i % 3}", "flip", where=where) for i in range(6)]
    result = play("sift", *flips, duration="0.9 s")
    assert (result.outcome, flawless(result)) == ("masked", True)


@pytest.mark.parametrize(
    ("target", "kind"),
    [
        *(("bus1", kind) for kind in ("crash", "drop", "corrupt", "delay")),
        *(("cpu1", kind) for kind in ("crash", "hang", "slow", "stuck")),
    ],
)
def test_a_bad_bus_is_told_from_a_bad_processor(target, kind):
    result = play("sift", fault("0.1 s", target, kind), duration="0.6 s")
    assert flawless(result)
    assert removed(result) == [target]
    assert {episode.suspect for episode in result.episodes if episode.node != target} == {target}


@pytest.mark.parametrize("delay", ["9.9 ms", "10 ms", "10.1 ms"])
def test_a_bus_whose_bundles_cross_the_second_request_gets_the_blame(delay):
    result = play("sift", fault("0.1 s", "bus1", "delay", delay=delay), duration="0.5 s")
    assert (flawless(result), removed(result)) == (True, ["bus1"])


@pytest.mark.parametrize("drift", [-0.5, 0.5])
def test_a_clock_too_wild_to_keep_the_frames_costs_its_processor(drift):
    result = play("sift", fault("0.1 s", "cpu1", "drift", drift=drift), duration="0.5 s")
    assert (flawless(result), removed(result)) == (True, ["cpu1"])


def test_a_processor_cut_off_from_one_bus_is_heard_over_the_others():
    result = play("sift", fault("0.1 s", "bus1", "partition", isolate="cpu2"), duration="0.6 s")
    assert (flawless(result), set(paths(result))) == (True, {("bus1", "retry", "recovered")})


def test_the_copies_of_a_task_are_read_over_different_buses():
    schedule = Schedule(Sift(), Configuration(0b11111, 0b111), tasks=2)
    assert schedule.replicas == [("cpu0", "cpu1", "cpu2"), ("cpu3", "cpu4", "cpu0")]
    assert len({schedule.bus(cpu, "cpu4", frame=7) for cpu in schedule.replicas[0]}) == 3


def test_the_last_bus_is_never_condemned():
    now = Configuration(0b111, 0b100)
    assert executive(now, [Report(0, 0, 0, 0, 0b100, 0)] * 3, witnesses=2) == now


# Faults in turn, and at once


@pytest.mark.parametrize(("first", "second"), [("cpu0", "cpu1"), ("cpu3", "cpu0"), ("cpu2", "cpu4")])
def test_five_processors_survive_two_byzantine_faults_in_turn(first, second):
    faults = fault("0.1 s", first, "byzantine"), fault("0.5 s", second, "byzantine")
    result = play("sift", *faults, duration="1 s")
    assert (flawless(result), removed(result)) == (True, [first, second])


def test_two_that_err_alike_at_once_win_a_three_way_vote_but_not_a_five_way_one():
    bits = [fault("0.1 s", ["cpu1", "cpu2"], "stuck", seed=seed) for seed in range(8)]
    fatal = [
        stuck for stuck in bits if play("sift", stuck, duration="0.3 s", max_outage="0.2 s").requests.wrong
    ]
    assert fatal
    assert all(flawless(play({"kind": "sift", "votes": 5}, stuck, duration="0.4 s")) for stuck in fatal)


def test_seven_processors_survive_two_byzantine_faults_at_once():
    faults = fault("0.1 s", "cpu1", "byzantine"), fault("0.1 s", "cpu2", "byzantine")
    result = play(SEVEN, *faults, duration="0.5 s")
    assert (flawless(result), sorted(removed(result))) == (True, ["cpu1", "cpu2"])


@pytest.mark.parametrize("victims", list(itertools.combinations(range(5), 3)), ids=str)
@pytest.mark.parametrize("times_ms", [(50, 50, 200), (50, 200, 230)], ids=str)
def test_three_crashes_leave_two_that_serve_even_if_two_come_together(victims, times_ms):
    crashes = [fault(f"{ms} ms", f"cpu{cpu}", "crash") for ms, cpu in zip(times_ms, victims, strict=True)]
    result = play("sift", *crashes, duration="0.45 s")
    assert (flawless(result), len(removed(result))) == (True, 3)


def test_a_crash_is_configured_out_within_seven_frames():
    (*_, episode) = play("sift", fault("101 ms", "cpu0", "crash"), duration="0.4 s").episodes
    assert "reconfigure" in episode.path
    assert episode.detection_ns <= 7 * 20 * MS


def test_seven_processors_serve_on_down_to_two():
    crashes = [fault(f"{50 + 170 * i} ms", f"cpu{i}", "crash") for i in range(5)]
    assert flawless(play(SEVEN, *crashes, duration="1 s"))


def test_two_processors_and_one_bus_are_enough():
    parts = ("bus0", "cpu0", "cpu1", "cpu2", "bus2")
    result = play(
        "sift", *(fault(f"{50 + 200 * i} ms", p, "crash") for i, p in enumerate(parts)), duration="1.3 s"
    )
    assert (result.outcome, removed(result)) == ("recovered", list(parts))


@pytest.mark.parametrize(
    ("kind", "outcome"), [("flip", "recovered"), ("stuck", "outage"), ("crash", "outage")]
)
def test_the_last_two_compare_and_never_answer_wrongly(kind, outcome):
    faults = (
        fault("0 s", ["cpu0", "cpu1"], "crash"),
        fault("0.2 s", "cpu2", "crash"),
        fault("0.5 s", "cpu3", kind),
    )
    result = play("sift", *faults, duration="0.8 s", max_outage="0.5 s")
    assert (result.outcome, result.announced) == (outcome, outcome == "outage")
    assert (result.recovery["rollback"] > 0) == (kind != "crash")


# Coming back


@pytest.mark.parametrize("kind", ["crash", "stuck"])
def test_repaired_processors_are_as_good_as_new(kind):
    faults = [fault(f"{50 + 600 * i} ms", f"cpu{i % 3}", kind, repair="250 ms") for i in range(4)]
    result = play("sift", *faults, fault("2.5 s", ["cpu3", "cpu4"], "crash"), duration="2.8 s")
    assert (flawless(result), admitted(result)) == (True, ["cpu0", "cpu1", "cpu2", "cpu0"])


@pytest.mark.parametrize(("target", "kind"), [("cpu2", "hang"), ("cpu2", "slow"), ("bus0", "drop")])
def test_a_unit_that_was_only_silent_returns_by_itself(target, kind):
    result = play("sift", fault("0.1 s", target, kind, "0.3 s"), duration="1 s")
    assert (flawless(result), removed(result), admitted(result)) == (True, [target], [target])


def test_a_processor_that_keeps_failing_stops_applying():
    result = play("sift", fault("0.1 s", "cpu2", "hang", "0.2 s", every="0.6 s"), duration="3.2 s")
    assert (flawless(result), admitted(result), len(notes(result, "withdrawn"))) == (True, ["cpu2"] * 3, 1)


@pytest.mark.parametrize("target", ["cpu1", "bus1"])
def test_it_settles_under_every_lasting_fault(target):
    scenario = fts.load_scenario({"architecture": "sift", "duration": "5 s"})
    for kind in scenario.blueprint.by_name[target].kinds:
        lasting = fts.Fault(at=50 * MS, target=target, kind=kind)
        if not lasting.erratic:
            assert run_trial(scenario, [lasting], 0)[1].duration_ns < 1000 * MS, kind


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(s, marks=pytest.mark.long) for s in range(12, 400))]
)
def test_faults_beyond_the_promise_end_in_a_verdict(seed):
    random = Random(seed)
    sift = random.choice([Sift(), Sift(processors=3, buses=1), Sift(processors=7, votes=5, traitors=2)])
    parts, faults = sift.blueprint(sift.default_workload()).components, []
    for _ in range(4):
        part = random.choice(parts)
        targets = [p.name for p in parts if p is part or (p.type == part.type and random.random() < 0.3)]
        kind, repair = random.choice(part.kinds), random.choice([{}, {"repair": "90 ms"}])
        faults.append(fault(f"{random.randrange(200)} ms", targets, kind, **repair))
    result = play(sift, *faults, duration="0.4 s", max_outage="0.2 s", seed=seed)
    assert result.requests.issued == 20


# Clocks


def bound_ns(processors, traitors):
    return skew_bound_ns(processors, traitors, 50 * US, error_ns=1 * US, gain_ns=5e-5 * 20 * MS)


def test_the_bounds_are_those_of_the_docs():
    assert [bound_ns(5, 0), bound_ns(5, 1), bound_ns(4, 1), bound_ns(7, 2)] == [6_000, 31_500, 40_000, 46_800]


def test_drifting_clocks_stay_within_the_bound():
    skew = play("sift", duration="2 s").measurements["skew_ns"]
    assert 2 * US < skew.max <= bound_ns(5, 0)  # left alone, they would be 200 us apart


@pytest.mark.parametrize("kind", [{"kind": "drift"}, {"kind": "drift", "drift": 1e-3}], ids=str)
def test_a_faulty_clock_does_not_drag_the_others_past_the_bound(kind):
    result = play("sift", fault("0.1 s", "cpu4", **kind), duration="1 s")
    assert flawless(result)
    assert result.measurements["skew_ns"].max <= bound_ns(5, 1)


@pytest.mark.parametrize("processors", [4, 5])
def test_a_two_faced_clock_widens_the_skew_but_not_past_the_bound(processors):
    result = play(Traitorous(traitor="TwoFacedClock", processors=processors), duration="2 s")
    assert bound_ns(processors, 1) / 2 < result.measurements["skew_ns"].max <= bound_ns(processors, 1)


def test_three_clocks_with_a_two_faced_one_drift_apart_where_four_do_not():
    def skew_ns(processors, duration):
        sift = Traitorous(traitor="TwoFacedClock", processors=processors, drift=2e-4, threshold=70 * US)
        return play(sift, duration=duration).measurements["skew_ns"].max

    assert skew_ns(4, "1.5 s") <= skew_bound_ns(4, 1, 70 * US, error_ns=1 * US, gain_ns=4 * US) < 70 * US
    assert skew_ns(3, "1.5 s") > 2 * skew_ns(3, "0.5 s") > 6 * 70 * US


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"processors": 2}, "3-way votes need 3 processors"),
        ({"processors": 4, "votes": 5}, "5-way votes need 5 processors"),
        ({"processors": 6, "votes": 5, "traitors": 2}, "OM.2. needs 3m . 1 = 7"),
        ({"processors": 7, "traitors": 2}, "write votes: 5"),
        ({"drift": 1e-3}, "write threshold: 289 us or more"),
        ({"threshold": "5 ms"}, "could miss a frame"),
        ({"frame": "100 us"}, "write 1 ms or more"),
    ],
)
def test_options_that_cannot_work_are_refused(options, reason):
    with pytest.raises(fts.InputError, match=reason):
        fts.load_scenario({"architecture": {"kind": "sift", **options}})
