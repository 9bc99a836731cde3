from itertools import combinations
from random import Random

import pytest

import fts
from fts import HOUR, SECOND
from fts.runtime.virtual import VirtualTestbed
from fts.trial.engine import Engine
from fts.trial.result import result_of
from tests.rig import fault, notes, paths, play

SMALL = {"blocks": 12, "block_size": "512 B", "rate": "40/s"}
HUGE = {"capacity": "12 TB"}
FAR = 20 * 10**9
"""A row of a 12 TB disk that no client comes near."""
CUT_SHORT = {"target": "ctl0", "kind": "crash", "for": "0.1 s", "when": {"event": "data written", "nth": 3}}


def raid(level=5, **options):
    return {"kind": "raid", "level": level, **options}


def run(array, *faults, duration="1.5 s", seed=0, **workload):
    return play(array, *faults, duration=duration, seed=seed, workload=SMALL | workload)


def mission(array, *faults, until):
    """A long run that skips its quiet time. Gives the result, and each event with its mission time."""
    keys = {"architecture": array, "workload": SMALL | {"rate": "4/s"}, "duration": "1 h"}
    scenario, events = fts.load_scenario(keys), []

    class Stamping(VirtualTestbed):
        def record(self, event):
            events.append((self.mission_now(), event))
            super().record(event)

    testbed = Stamping(scenario, 0)
    engine = Engine(scenario, testbed)
    engine.follow_script([fts.Fault.model_validate(each) for each in faults])
    while testbed.mission_now() < until:
        testbed.advance(SECOND)
        latent = any(
            strike.fault.kind == "bad_sector" for each in testbed.strikes.values() for strike in each
        )
        due_ns = min(until, testbed.next_on_mission_clock(routine=latent) or until)
        testbed.skip(max(0, due_ns - testbed.mission_now()))
    engine.conclude()
    testbed.run()
    return result_of(engine), events


def crashes(indices):
    return [fault(f"{300 + 350 * turn} ms", f"disk{index}", "crash") for turn, index in enumerate(indices)]


def wrong(result):
    return result.requests.wrong + result.audit.wrong


def lost_and_said_so(result):
    return (result.outcome, result.announced, wrong(result)) == ("outage", True, 0)


def lost_nothing(result):
    return (result.outcome, result.requests.unanswered, wrong(result)) == ("recovered", 0, 0)


# Failed disks


@pytest.mark.parametrize(
    ("level", "disks", "tolerance"), [(0, 3, 0), (1, 2, 1), (1, 3, 2), (5, 4, 1), (6, 5, 2)]
)
def test_every_set_within_the_tolerance_is_survived_and_one_more_is_announced(level, disks, tolerance):
    for size in range(1, tolerance + 2):
        for dead in combinations(range(disks), size):
            result = run(raid(level, disks=disks), *crashes(dead))
            assert lost_nothing(result) if size <= tolerance else lost_and_said_so(result), dead


def test_level_10_survives_exactly_the_sets_that_leave_half_of_each_pair():
    for dead in (dead for size in (1, 2, 3) for dead in combinations(range(4), size)):
        result = run(raid(10), *crashes(dead))
        fatal = {0, 1} <= set(dead) or {2, 3} <= set(dead)
        assert lost_and_said_so(result) if fatal else lost_nothing(result), dead


def test_a_disk_too_many_that_comes_back_ends_the_outage():
    result = run(raid(), *crashes([0]), fault("1 s", "disk1", "crash", "0.5 s"), duration="2 s")
    assert (result.outcome, wrong(result), result.audit.correct) == ("recovered", 0, 12)
    assert result.requests.unanswered > 0


def test_a_disk_too_many_that_is_replaced_is_lost_data():
    result = run(raid(), *crashes([0]), fault("1 s", "disk1", "crash", repair="10 ms"))
    assert lost_and_said_so(result)
    assert "lost" in result.reason


def test_the_stale_half_of_a_mirror_never_passes_for_the_array():
    stale = fault("0.2 s", "disk0", "crash", "0.9 s")
    result = run(raid(1), stale, fault("1 s", "ctl0", "crash", "0.2 s"), fault("1 s", "disk1", "crash"))
    assert lost_and_said_so(result)


# Rebuilds


@pytest.mark.parametrize(("level", "per_row"), [(1, 1), (10, 2), (5, 3), (6, 3)])
def test_a_rebuild_under_writes_to_its_stripes_leaves_a_disk_that_can_stand_in(level, per_row):
    """A disk has one row for each step of the rebuild, and the clients keep writing to all of them."""
    others = [fault("1.5 s", f"disk{index}", "crash") for index in ((1, 2) if level == 6 else (1,))]
    load = {"rate": "100/s", "blocks": 16 * per_row, "reads": 0.1}
    result = run(raid(level, spares=1, capacity="8 KiB"), *crashes([0]), *others, duration="1.6 s", **load)
    assert result.measurements["rebuild_s"].count == 1
    assert lost_nothing(result)


@pytest.mark.parametrize(("bandwidth", "seconds"), [("200 MB/s", 60_000), ("50 MB/s", 240_000)])
def test_a_rebuild_takes_capacity_over_bandwidth(bandwidth, seconds):
    faults = fault("1 h", "disk1", "crash", repair="1 h"), fault("80 h", "disk2", "crash")
    result, _ = mission(raid(**HUGE, bandwidth=bandwidth), *faults, until=81 * HOUR)
    assert result.measurements["rebuild_s"].mean == pytest.approx(seconds, abs=1)
    assert lost_nothing(result)


def test_a_run_ends_with_its_duration_while_a_rebuild_is_open():
    result = run(raid(**HUGE), fault("0.2 s", "disk1", "crash", repair="0.3 s"))
    assert (paths(result)[-1], result.duration_ns) == (("disk1", "reconfigure", "open"), 1.5 * SECOND)
    assert lost_nothing(result)


def test_a_rebuild_resumes_after_a_controller_crash():
    crash = {"target": "ctl0", "kind": "crash", "for": "0.1 s", "when": {"event": "rebuild step", "nth": 13}}
    faults = fault("0.2 s", "disk1", "crash", repair="0.1 s"), crash, fault("2.2 s", "disk0", "crash")
    result = run(raid(capacity="200 MB"), *faults, duration="2.6 s", stride=10_000)
    assert ("disk1", "reconfigure", "interrupted") in paths(result)
    assert result.measurements["rebuild_s"].mean == pytest.approx(4 / 16, abs=0.03)
    assert lost_nothing(result)


@pytest.mark.parametrize("spares", [0, 1])
def test_repaired_disks_are_taken_back_again_and_again(spares):
    faults = [fault(f"{1 + 2 * turn} s", f"disk{turn % 3}", "crash", repair="1 s") for turn in range(5)]
    result = run(raid(spares=spares), *faults, duration="11 s", rate="10/s")
    assert result.measurements["rebuild_s"].count >= 4
    assert lost_nothing(result)


def test_a_dead_spare_is_passed_over():
    faults = fault("0 s", "disk4", "crash"), *crashes([0]), fault("3 s", "disk1", "crash")
    assert lost_nothing(run(raid(spares=2), *faults, duration="3.5 s", rate="10/s"))


# The write hole


@pytest.mark.parametrize("level", [5, 6])
def test_only_the_journal_closes_the_write_hole(level):
    def outcomes(journal):
        array = raid(level, disks=4, journal=journal)
        crash = (fault("0.6 s", f"disk{index}", "crash") for index in range(4))
        return {run(array, CUT_SHORT, each, duration="0.7 s", rate="20/s").outcome for each in crash}

    assert (outcomes(False), outcomes(True)) == ({"corrupted", "recovered"}, {"recovered"})


def test_a_check_finds_the_write_hole_by_itself(tmp_path):
    def check(journal, runs):
        scenario = {"architecture": raid(journal=journal), "workload": SMALL | {"rate": "10/s", "blocks": 6}}
        return fts.check(scenario, runs=runs, workers=1, out=tmp_path)

    found = check(False, 300)
    assert found.counterexample.failure == "corrupted"
    assert {"ctl0"} < {each["target"] for each in found.counterexample.faults}
    assert check(True, 60).passed


# Bad sectors


def test_a_bad_sector_is_repaired_on_read():
    result = run(raid(), fault("0.3 s", "disk0", "bad_sector", address=0), fault("1.4 s", "disk1", "crash"))
    assert paths(result)[0] == ("disk0", "mask", "recovered")
    assert lost_nothing(result)


@pytest.mark.parametrize(("row", "found_h"), [(5_000, 960 + 160 + 10), (FAR, 960 + 140)])
def test_the_scrub_finds_a_bad_sector_anywhere_on_time_and_leaves_no_other_record(row, found_h):
    """A pass starts at 960 h, and takes 10 h a sixteenth. Row 5,000 is in the first, FAR in the 14th."""
    array, bad = raid(**HUGE, scrub="160 h"), fault("1002 h", "disk2", "bad_sector", address=row)
    result, events = mission(array, bad, until=2000 * HOUR)
    assert [event.kind for _, event in events] == ["fault", "detect", "step", "recovered"]
    assert events[1][0] / HOUR == pytest.approx(found_h, abs=0.001)
    assert result.outcome == "masked"


@pytest.mark.parametrize("address", [2, FAR, "any"])
def test_a_bad_sector_met_in_a_rebuild_costs_level_5_one_stripe_and_level_6_nothing(address):
    faults = (
        fault("1 h", "disk0", "crash", repair="1 h"),
        fault("2 h", "disk1", "bad_sector", address=address),
    )
    five, six = (mission(raid(level, **HUGE), *faults, until=20 * HOUR)[0] for level in (5, 6))
    assert lost_and_said_so(five)
    assert len(notes(five, "data lost")) == five.measurements["rebuild_s"].count == 1
    assert five.audit.correct >= 10
    assert lost_nothing(six)
    assert ("disk1", "mask", "recovered") in paths(six)


def test_a_lost_block_stays_lost_across_a_restart_until_it_is_written():
    faults = fault("0 s", "disk0", "bad_sector", address=0), fault("0.5 s", "ctl0", "crash", "0.1 s")
    assert run(raid(0), *faults, blocks=1, reads=1).requests.correct == 0
    rewritten = run(raid(0), fault("0.3 s", "disk0", "bad_sector", "0.3 s", address=0), blocks=1)
    assert (lost_and_said_so(rewritten), rewritten.audit.correct) == (True, 1)


# Silent faults


@pytest.mark.parametrize("kind", ["flip", "torn_write", "lost_write", "misdirected_write"])
@pytest.mark.parametrize("level", [1, 5, 6])
def test_silent_faults_corrupt_without_checksums_and_are_repaired_with_them(level, kind):
    """The victim holds block 0, and the clients write seldom, so that they come to read the damage."""
    silent = fault(
        "0.2 s", "disk1" if level == 6 else "disk0", kind, **{"address": 0} if kind == "flip" else {}
    )
    bare, checked = (
        run(raid(level, journal=False, checksums=checksums), silent, duration="1 s", blocks=2, reads=0.8)
        for checksums in (False, True)
    )
    assert (bare.outcome, checked.outcome) == ("corrupted", "masked")
    assert "checksum" in checked.episodes[0].symptom


@pytest.mark.parametrize("kind", ["lost_write", "misdirected_write"])
def test_a_block_and_its_checksum_that_both_go_astray_are_noticed(kind):
    both = [fault("0.2 s", "disk0", kind, seed=1)] * 2
    result = run(raid(1, journal=False, checksums=True), *both, duration="1 s", blocks=3, reads=0.8)
    assert result.outcome == "masked"


def test_the_scrub_rewrites_parity_that_does_not_match():
    faults = fault("0 s", "disk3", "flip", address=100), fault("1.2 s", "disk1", "crash")
    result = run(raid(scrub="1 s"), *faults)
    assert paths(result)[0] == ("stripe 100", "mask", "recovered")


# Anything else


@pytest.mark.parametrize("trials", [25, pytest.param(2000, marks=pytest.mark.long)])
def test_any_faults_end_in_a_verdict_and_only_unchecked_silent_ones_in_wrong_data(trials):
    for seed in range(trials):
        random = Random(seed)
        checksums = random.random() < 0.5
        level = random.choice([0, 1, 10, 5, 6])
        array = raid(level, checksums=checksums, spares=random.randrange(2) if level else 0, scrub="1 s")
        parts = fts.load_scenario({"architecture": array}).blueprint.components
        faults = []
        for part in random.choices(parts, k=random.randint(2, 6)):
            kind = random.choice([*part.kinds, "crash"])
            keys = {"address": "used"} if kind in ("flip", "bad_sector") else {}
            endings = ["repair"] if kind == "flip" or "write" in kind else ["repair", "for"]
            if random.random() < 0.8:
                keys[random.choice(endings)] = f"{random.randint(1, 600)} ms"
            faults.append(fault(f"{random.randrange(1400)} ms", part.name, kind, **keys))
        result = run(array, *faults, seed=seed, rate="20/s")
        silent = any(each["kind"] == "flip" or "write" in each["kind"] for each in faults)
        assert not wrong(result) or (silent and not checksums), seed


@pytest.mark.parametrize(
    ("array", "complaint"),
    [
        *(
            (raid(lv, disks=n - 1), f"at least {n} disks")
            for lv, n in {0: 2, 1: 2, 10: 4, 5: 3, 6: 4}.items()
        ),
        (raid(10, disks=5), "in pairs"),
        (raid(0, spares=1), "nothing to rebuild"),
        (raid(**HUGE, scrub="1 h"), "longer 'scrub'"),
        (raid(capacity="8 KiB"), "raise 'capacity'"),
        (raid(capacity=12), "needs a unit"),
        (raid(bandwidth="100 kB/s"), "'timeout' over"),
    ],
)
def test_an_array_that_cannot_work_is_refused(array, complaint):
    with pytest.raises(fts.InputError, match=complaint):
        fts.load_scenario({"architecture": array})


@pytest.mark.live
def test_live_disks_keep_their_blocks_through_a_sigkill():
    scenario = {
        "architecture": raid(0),
        "workload": SMALL | {"rate": "20/s"},
        "duration": "2 s",
        "faults": [fault("0.8 s", "disk*", "crash", "0.1 s")],
    }
    result = fts.run(scenario, live=True)
    assert len(notes(result, "SIGKILL")) == 2
    assert (wrong(result), result.audit.correct) == (0, 12)
