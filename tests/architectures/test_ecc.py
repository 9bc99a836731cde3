from itertools import combinations
from random import Random

import pytest
from scipy.stats import fisher_exact

import fts
from architectures.ecc.codes import CODES
from tests.rig import fault, notes, paths, play

SECDED = CODES["secded"]
READERS = {"blocks": 2, "reads": 0.9}


def ecc(**options):
    return {"kind": "ecc", **options}


def run(memory, *faults, duration="1.5 s", **keys):
    return play(memory, *faults, duration=duration, workload=READERS, **keys)


def with_errors(code, data, count):
    (word,) = code.encode(data)
    errors = combinations(range(code.word_bits), count)
    return code.decode([word ^ sum(1 << bit for bit in bits) for bits in errors])


@pytest.mark.parametrize("data", [bytes(8), b"\xff" * 8, Random(0).randbytes(8)])
def test_secded_corrects_all_single_errors_and_detects_all_double_ones(data):
    assert with_errors(SECDED, data, 0) == (data, [], [])
    assert with_errors(SECDED, data, 1) == (data * 72, list(range(72)), [])
    assert with_errors(SECDED, data, 2)[1:] == ([], list(range(2556)))


def test_secded_takes_56_percent_of_triple_errors_for_single_ones():
    _, miscorrected, detected = with_errors(SECDED, bytes(8), 3)
    assert len(miscorrected) + len(detected) == 59_640
    assert len(miscorrected) / 59_640 == pytest.approx(0.56, abs=0.01)


def test_parity_detects_one_error_and_misses_two():
    assert with_errors(CODES["parity"], b"whatever", 1)[1:] == ([], list(range(65)))
    assert with_errors(CODES["parity"], b"whatever", 2)[1:] == ([], [])


@pytest.mark.parametrize(
    ("code", "bits", "outcome"),
    [
        ("none", 1, "corrupted"),
        ("parity", 1, "outage"),
        ("parity", 2, "corrupted"),
        ("secded", 1, "masked"),
        ("secded", 2, "outage"),
    ],
)
def test_what_a_flip_comes_to(code, bits, outcome):
    result = run(ecc(code=code), fault("0.5 s", "mem0", "flip", address=1, bits=bits))
    assert (result.outcome, result.announced) == (outcome, outcome == "outage")


def test_a_corrected_word_is_written_back_so_that_flips_do_not_add_up():
    flips = [fault(f"{turn * 300} ms", "mem0", "flip", address=1) for turn in range(5)]
    result = play("ecc", *flips, duration="1.5 s", workload={"blocks": 1, "reads": 1})
    assert (result.outcome, result.recovery["mask"]) == ("masked", 5)


def test_the_scrub_reports_a_double_error_that_no_client_would_meet():
    result = run(ecc(scrub="0.3 s"), fault("0.1 s", "mem0", "flip", bits=2))
    assert (result.outcome, result.announced, len(notes(result, "data lost"))) == ("outage", True, 1)


def test_a_stuck_bit_is_corrected_without_further_ado_if_there_is_no_spare():
    result = run("ecc", fault("0 s", "mem0", "stuck", address=1), duration="3 s")
    assert (paths(result), result.availability) == ([("mem0", "mask", "recovered")], 1)


@pytest.mark.parametrize("dead", [[], [fault("0 s", "mem1", "crash")]], ids=["first spare", "second spare"])
def test_a_module_that_keeps_erring_is_copied_to_a_spare(dead):
    faults = fault("0.5 s", "mem0", "stuck", address=1), fault("3 s", "mem0", "crash")
    result = run(ecc(spares=2), *dead, *faults, duration="3.5 s")
    assert paths(result) == [("mem0", "mask", "retry", "retry", "retry", "reconfigure", "recovered")]
    assert (result.outcome, result.requests.unanswered) == ("recovered", 0)


def test_a_repaired_module_is_the_next_spare():
    faults = (
        fault("0 s", "mem0", "stuck", address=1, repair="3 s"),
        fault("3.5 s", "mem1", "stuck", address=2),
    )
    result = run(ecc(spares=1), *faults, duration="7 s")
    assert ([path[0] for path in paths(result)], result.outcome) == (["mem0", "mem1"], "recovered")


@pytest.mark.parametrize("target", ["cpu0", "mem0"])
@pytest.mark.parametrize("lasts", [None, "1 ms"])
def test_a_crash_is_an_announced_outage_and_blank_memory_never_passes_for_data(target, lasts):
    result = run(ecc(spares=1), fault("0.5 s", target, "crash", lasts))
    assert (result.outcome, result.announced) == ("outage", target == "mem0" or lasts is not None)


def test_a_module_that_only_hung_serves_on():
    assert run("ecc", fault("0.2 s", "mem0", "hang", "0.8 s")).outcome == "recovered"


def test_a_shorter_scrub_interval_lowers_the_rate_of_uncorrectable_words():
    def failures(scrub):
        scenario = {
            "architecture": ecc(capacity="128 B", scrub=scrub),
            "workload": {"blocks": 1, "block_size": "8 B", "rate": "1/s"},
            "duration": "6 s",
            "hazards": [{"target": "mem0", "kind": "flip", "rate": "1/h"}],
        }
        return fts.campaign(scenario, runs=30, faults=7, workers=1).outcomes["outage"]

    seldom, often = failures("5 s"), failures("0.4 s")
    assert fisher_exact([[seldom, 30 - seldom], [often, 30 - often]], alternative="greater").pvalue < 0.01


@pytest.mark.parametrize("trials", [25, pytest.param(2000, marks=pytest.mark.long)])
def test_any_faults_end_in_a_verdict_and_two_wrong_bits_never_in_wrong_data(trials):
    parts = fts.load_scenario({"architecture": ecc(spares=1)}).blueprint.components
    for seed in range(trials):
        random, faults = Random(seed), []
        for part in random.choices(parts, (1, 6, 3, 2), k=4):
            kind = random.choice(part.kinds)
            keys = {"address": random.randrange(4)} if kind in ("flip", "stuck") else {}
            if kind != "flip" and random.random() < 0.8:
                keys[random.choice(["repair", "for"])] = f"{random.randint(1, 600)} ms"
            faults.append(fault(f"{random.randrange(900)} ms", part.name, kind, **keys))
        result = run(ecc(spares=1, scrub="1 s"), *faults, duration="1 s", seed=seed)
        assert result.outcome != "corrupted" or sum("address" in each for each in faults) > 2, seed


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"architecture": ecc(capacity="64 B")}, "256 B or more"),
        ({"architecture": "ecc", "workload": {"block_size": "12 B"}}, "whole 8 B words"),
    ],
)
def test_a_memory_that_cannot_work_is_refused(keys, complaint):
    with pytest.raises(fts.InputError, match=complaint):
        fts.load_scenario(keys)
