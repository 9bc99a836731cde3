import math
from itertools import combinations
from random import Random

import pytest

import fts
from fts.trial.trial import run_trial
from tests.rig import fault, paths, play

FIRST_SPARE = {
    "cop0": "cop1",
    "lop0": "lop2",
    "lop1": "lop3",
    "map0": "map1",
    "rom0": "rom1",
    "rwm0": "rwm2",
    "rwm1": "rwm2",
    "iop0": "iop1",
    "irp0": "irp1",
    "tarp0": "tarp3",
}
WORKING = [unit for unit in FIRST_SPARE if unit != "tarp0"]


def switched(result):
    return [(event.component, event.name) for event in result.timeline if event.kind == "power"]


def suspects(result):
    return {episode.suspect for episode in result.episodes}


def all_right(result):
    requests = result.requests
    return requests.correct + requests.late == requests.issued > 0 and result.audit.correct == 1


@pytest.mark.parametrize(
    ("unit", "defect"),
    [
        *((unit, {"kind": "flip"}) for unit in WORKING),
        ("iop0", {"kind": "stuck", "lasts": "10 ms"}),
        ("rom0", {"kind": "hang", "lasts": "70 ms"}),
        ("cop0", {"kind": "crash", "lasts": "70 ms"}),
        ("rwm1", {"kind": "crash", "lasts": "1 ms"}),
        ("bus0", {"kind": "corrupt", "lasts": "10 ms"}),
        ("bus1", {"kind": "corrupt", "lasts": "10 ms"}),
        ("bus0", {"kind": "drop", "lasts": "10 ms"}),
        ("bus1", {"kind": "drop", "lasts": "10 ms"}),
    ],
    ids=str,
)
def test_a_transient_is_cured_by_rollback_alone(unit, defect):
    onset = {"message": "Command", "nth": 150}  # in the middle of the second run
    result = play("star", {**fault(None, unit, **defect), "when": onset}, duration="1 s")
    assert set(paths(result)) == {("lop" if "lop" in unit else unit, "rollback", "recovered")}
    assert (result.outcome, switched(result), all_right(result)) == ("recovered", [], True)


def test_the_twins_mend_each_others_flipped_bits():
    flips = [fault(f"{0.6 * n + 0.1} s", f"rwm{n % 2}", "flip", where="state") for n in range(10)]
    result = play("star", *flips, duration="7 s")
    assert (suspects(result), switched(result), all_right(result)) == ({"rwm0", "rwm1"}, [], True)


@pytest.mark.parametrize("kind", ["crash", "hang", "stuck", "byzantine"])
@pytest.mark.parametrize("unit", FIRST_SPARE)
def test_a_permanent_fault_is_located_and_the_unit_replaced(unit, kind):
    result = play("star", fault("0.2 s", unit, kind), duration="1.4 s")
    assert suspects(result) == {unit}
    assert switched(result) == [(unit, "retired"), (FIRST_SPARE[unit], "on")]
    assert (result.outcome, all_right(result)) == ("recovered", True)


@pytest.mark.parametrize("kind", ["flip", "stuck", "crash"])
def test_a_faulty_tarp_is_outvoted_without_delay(kind):
    result = play({"kind": "star", "spares": 0}, fault("0.2 s", "tarp1", kind), duration="2 s")
    assert paths(result) == [("tarp1", "mask", "recovered")] * 2
    assert (result.outcome, result.availability) == ("masked", 1)


def test_one_tarp_alone_switches_nothing():
    result = play("star", fault("0.2 s", "tarp2", "drift", drift=10_000), duration="2 s")
    assert {name for name, _ in switched(result)} <= {"tarp2", "tarp3"}
    assert result.availability == 1


def test_a_new_memory_is_refilled_and_can_go_on_alone():
    result = play("star", fault("0.5 s", "rwm0", "crash"), fault("1.5 s", "rwm1", "crash"), duration="3 s")
    assert switched(result) == [("rwm0", "retired"), ("rwm2", "on"), ("rwm1", "retired")]
    assert all_right(result)


@pytest.mark.parametrize(("unit", "last"), [("map0", "map2"), ("tarp0", "tarp4")])
def test_a_dead_spare_is_passed_over(unit, last):
    result = play("star", fault("0 s", FIRST_SPARE[unit], "crash"), fault("0.2 s", unit, "crash"))
    assert (switched(result)[-1], all_right(result)) == ((last, "on"), True)


@pytest.mark.parametrize("group", ["cop", "even lop", "odd lop", "map", "rom", "rwm", "iop", "irp", "tarp"])
def test_a_pool_lasts_as_the_ideal_says_and_its_end_is_announced(group):
    blueprint = fts.load_scenario({"architecture": "star"}).blueprint
    units = tuple(part.name for part in blueprint.components if part.group == group)
    (needs,) = [part for part in blueprint.ideal.parts if getattr(part, "parts", ()) == units]
    crashes = [fault(f"{n + 0.1} s", unit, "crash") for n, unit in enumerate(units)]
    borne = len(units) - needs.count
    keys = {"duration": f"{borne + 1} s", "max_outage": "2 s"}
    assert all_right(play("star", *crashes[:borne], **keys))
    result = play("star", *crashes[: borne + 1], **keys)
    assert (result.outcome, result.announced, result.requests.wrong) == ("outage", True, 0)


@pytest.mark.parametrize(("bus", "kind"), [("bus0", "crash"), ("bus1", "crash"), ("bus1", "corrupt")])
def test_a_lost_bus_is_an_announced_outage_that_spends_no_spare(bus, kind):
    result = play("star", fault("0.2 s", bus, kind), duration="1 s", max_outage="2 s")
    assert (result.outcome, result.announced) == ("outage", True)
    assert (suspects(result), switched(result)) == ({bus}, [])


@pytest.mark.parametrize("unit", ["cop0", "bus1"])
def test_a_halted_machine_goes_on_after_repair(unit):
    result = play({"kind": "star", "spares": 0}, fault("0.2 s", unit, "crash", repair="2 s"))
    assert "announce" in {event.kind for event in result.timeline}
    assert (result.outcome, all_right(result)) == ("recovered", True)


@pytest.mark.parametrize("units", [("map0", "map1"), ("rwm0", "rwm1"), ("tarp0", "tarp3")], ids=str)
def test_repaired_units_are_taken_back_again_and_again(units):
    crashes = [fault(f"{2 * n + 0.1} s", units[n % 2], "crash", repair="1.2 s") for n in range(5)]
    result = play({"kind": "star", "spares": 1}, *crashes, duration="10 s")
    assert [name for name, power in switched(result) if power == "retired"] == [*units, *units, units[0]]
    assert all_right(result)


def test_logic_units_that_err_alike_are_not_caught():
    assert play("star", fault("0.2 s", ["lop0", "lop1"], "flip"), duration="1 s").outcome == "corrupted"


SEVERE = {
    "flip": {"bits": "random"},
    "corrupt": {"bits": "random", "probability": 0.1},
    "drop": {"probability": 0.1},
    "delay": {"delay": "60 ms", "probability": 0.1},
    "byzantine": {"probability": 0.1},
    "drift": {"drift": 5},
}


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 1000), marks=pytest.mark.long)], ids=str)
def test_beyond_the_promise_only_a_random_word_corrupts_and_an_outage_is_announced(seeds):
    parts = [p for p in fts.load_scenario({"architecture": "star"}).blueprint.components if p.power == "on"]
    for seed in seeds:
        random, faults = Random(seed), []
        for part in random.sample(parts, 4):
            kind = random.choice(part.kinds)
            faults.append(fault(f"{random.randrange(500)} ms", part.name, kind, **SEVERE.get(kind, {})))
            if random.random() < 0.7:
                faults[-1]["repair"] = f"{random.randint(1, 500)} ms"
        result = play("star", *faults, duration="1 s", max_outage="6 s", seed=seed)
        assert result.outcome != "corrupted" or any("bits" in each for each in faults), seed
        assert result.outcome != "outage" or result.announced, seed


def word_errors(bits, runs):
    hazard = {"target": "map0", "kind": "flip", "bits": bits, "rate": "1e-4/h"}
    scenario = {"architecture": {"kind": "star", "spares": 0}, "duration": "10 ms", "hazards": [hazard]}
    result = fts.campaign(scenario, runs=runs, workers=1)
    assert (result.latent, result.errors, result.outcomes["outage"]) == (0, 0, 0)
    return result


def test_a_campaign_finds_every_one_bit_error_caught():
    assert word_errors(1, 200).outcomes["recovered"] == 200


@pytest.mark.parametrize("runs", [800, pytest.param(30_000, marks=pytest.mark.long)])
def test_a_campaign_finds_that_one_random_word_in_fifteen_passes(runs):
    result = word_errors("random", runs)
    assert result.coverage.value == pytest.approx(14 / 15, abs=3 * math.sqrt(14 / 15**2 / runs))
    assert result.outcomes["corrupted"] + result.outcomes["recovered"] == runs


@pytest.mark.parametrize("bus", ["bus0", "bus1"])
def test_a_noisy_bus_costs_rollbacks_and_no_spare(bus):
    result = play("star", fault("0 s", bus, "corrupt", probability=0.02, lasts="2 s"), duration="3 s")
    assert result.recovery["rollback"] > 0
    assert (suspects(result), switched(result), all_right(result)) == ({bus}, [], True)


@pytest.mark.parametrize("spares", [0, 2])
@pytest.mark.parametrize(("unit", "kind"), [("tarp0", "stuck"), ("tarp1", "crash"), ("rwm0", "crash")])
def test_it_settles_with_a_lasting_fault(unit, kind, spares):
    scenario = fts.load_scenario({"architecture": {"kind": "star", "spares": spares}})
    lasting = fts.Fault.model_validate(fault("0.1 s", unit, kind))
    assert run_trial(scenario, [lasting], 0)[1].duration_ns < 2 * fts.SECOND


def test_both_memories_lost_at_once_is_an_announced_outage():
    result = play("star", fault("0.5 s", ["rwm0", "rwm1"], "crash", "1 ms"), duration="2 s", max_outage="2 s")
    assert (result.outcome, result.announced) == ("outage", True)


def reliability(needs, part_works):
    """By enumeration, for units that fail independently. The buses are taken to be perfect."""
    if isinstance(needs, str):
        return 1 if needs.startswith("bus") else part_works
    each = [reliability(part, part_works) for part in needs.parts]
    return sum(
        math.prod(r if index in working else 1 - r for index, r in enumerate(each))
        for size in range(needs.count, len(each) + 1)
        for working in combinations(range(len(each)), size)
    )


@pytest.mark.parametrize(
    ("spares", "hours", "published"),
    [(2, 43_680, 0.8719), (2, 87_360, 0.4483), (3, 43_680, 0.9662), (3, 87_360, 0.7060)],
)
def test_the_ideal_is_the_classic_model(spares, hours, published):
    ideal = fts.load_scenario({"architecture": {"kind": "star", "spares": spares}}).blueprint.ideal
    assert reliability(ideal, math.exp(-6.505e-6 * hours)) == pytest.approx(published, abs=5e-5)


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        ({"architecture": "star", "workload": "ledger"}, "star cannot run ledger; write kind: integrator"),
        ({"architecture": "tmr", "workload": "integrator"}, "tmr cannot run integrator"),
        ({"architecture": {"kind": "star", "rollbacks": 0}}, "rollbacks"),
    ],
)
def test_what_cannot_work_is_refused(scenario, reason):
    with pytest.raises(fts.InputError, match=reason):
        fts.load_scenario(scenario)
