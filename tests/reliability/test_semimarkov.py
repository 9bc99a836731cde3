import math
import re
from random import Random

import numpy as np
import pytest
from scipy import integrate, stats

from faultinject.laws import Law
from fts.errors import InputError, RunError
from fts.reliability.analysis import analyze
from fts.reliability.markov import MarkovChain
from fts.reliability.semimarkov import Exit, SemiMarkovProcess, passage, race

LAWS = [
    Law(law="weibull", shape=0.4, scale="30 h"),
    Law(law="weibull", shape=4, scale="30 h"),
    Law(law="rayleigh", scale="20 h"),
    Law(law="normal", mean="20 h", deviation="15 h"),
    Law(law="lognormal", median="20 h", sigma=1.5),
]


def in_a_row(*laws):
    exits = {str(at): [Exit(law, {str(at + 1): 1})] for at, law in enumerate(laws)}
    return SemiMarkovProcess(exits, {"0": 1})


def test_the_program_graph():
    result = analyze("program-graph")
    assert result.mttf_hours == pytest.approx(3556.47, abs=0.005)
    assert result.reliability == pytest.approx(0.995567, abs=5e-7)
    assert result.approximations[0].value == pytest.approx(0.995511, abs=5e-7)
    assert not result.notes


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.law)
def test_one_holding_time_gives_its_law_back(law):
    process = in_a_row(law)
    assert process.mean_chain().mean_time_to(["1"]) == pytest.approx(law.mean_hours, rel=1e-9)
    for hours in (0.1, 25):
        lost = law.failure_probability(hours)
        assert process.first_passage(["1"], hours)[0] == pytest.approx([lost, 1 - lost], rel=1e-6, abs=0)


def test_two_holding_times_are_convolved():
    first, second = stats.weibull_min(4, scale=30), stats.lognorm(1.5, scale=20)
    expected = integrate.quad(lambda t: first.pdf(t) * second.cdf(50 - t), 0, 50)[0]
    assert in_a_row(LAWS[1], LAWS[4]).first_passage(["2"], 50)[0][0] == pytest.approx(expected, rel=1e-6)


def test_a_stiff_process_keeps_six_digits_of_1e_minus_18():
    rates = [("ok", "recovering", 1e-7), ("recovering", "ok", 1e6), ("recovering", "failed", 1e-10)]
    exits = {"ok": [], "recovering": []}
    for source, target, rate in rates:  # Weibull's law of shape 1 is exponential, but goes by quadrature
        law = Law(law="weibull", shape=1, scale=f"{1 / rate:.0e} h")
        exits[source].append(Exit(law, {target: 1}))
    result, chain = (
        SemiMarkovProcess(exits, {"ok": 1}).solve(["failed"], 87_600),
        MarkovChain.from_transitions(rates, "ok"),
    )
    assert result.unreliability == pytest.approx(chain.absorption(87_600)["failed"], rel=1e-7, abs=0)
    assert result.unreliability < 1e-18
    assert result.mttf_hours == pytest.approx(chain.mean_time_to(["failed"]), rel=1e-9)


def test_a_rebuild_of_fixed_length():
    result = analyze("mirror-rebuild")
    rebuilding = -math.expm1(-2e-6 * 20) / 2e-6
    mttf = (1 / 4e-6 + rebuilding) / (1 - 0.999 * math.exp(-2e-6 * 20))
    restore = 48 * math.exp(0.8**2 / 2)
    assert result.mttf_hours == pytest.approx(mttf, rel=1e-9)
    assert result.unavailability == pytest.approx(restore / (mttf + restore), rel=1e-9)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2, 3))])
def test_random_processes_agree_with_walking_them(seed, monkeypatch):
    random, states = Random(seed), ["a", "b", "c", "failed"]
    exits = {
        state: [
            Exit(random.choice(LAWS), dict(zip(random.sample(states, 2), (0.3, 0.7), strict=True))),
            Exit(random.choice([*LAWS, Law(law="fixed", mean="17 h")]), {states[at + 1]: 1}),
        ]
        for at, state in enumerate(states[:-1])
    }

    def walk():
        state, now = "a", 0.0
        while state != "failed":
            hours, targets = min(
                ((e.law.sample_hours(random), e.targets) for e in exits[state]), key=lambda e: e[0]
            )
            state, now = random.choices(list(targets), list(targets.values()))[0], now + hours
        return now

    lives, process = np.array([walk() for _ in range(4000)]), SemiMarkovProcess(exits, {"a": 1})
    assert process.mean_chain().mean_time_to(["failed"]) == pytest.approx(
        lives.mean(), abs=4 * stats.sem(lives)
    )
    monkeypatch.setattr(race, "_MOST_CELLS", 0)  # two digits are enough here
    lost = process.first_passage(["failed"], 40)[0][0]
    assert lost == pytest.approx((lives <= 40).mean(), abs=4 * stats.sem(lives <= 40))


@pytest.mark.parametrize(("hours", "lost"), [(15, 0.25), (20, 0.4375), (25, 0.4375)])
def test_a_failure_at_the_very_end_of_the_mission_counts(hours, lost):
    process = SemiMarkovProcess(
        {"ok": [Exit(Law(law="fixed", mean="10 h"), {"ok": 0.75, "failed": 0.25})]}, {"ok": 1}
    )
    assert process.first_passage(["failed"], hours)[0] == pytest.approx([lost, 1 - lost], rel=1e-6)


def fixed(hours):
    return {"law": "fixed", "mean": f"{hours} h"}


def process(hours, *transitions):
    written = [{"from": source, "to": targets, **law} for source, targets, law in transitions]
    model = {"kind": "semi-markov", "initial": "up", "down": "lost", "transitions": written}
    return analyze(model, time=f"{hours} h")


def stated_error(result):
    stated = re.search(r"unreliability converged only to within about (\S+)\.", " ".join(result.notes))
    return float(stated[1]) if stated else 1e-6 * result.unreliability


RISK = {"up": 0.999, "lost": 0.001}


@pytest.mark.parametrize("hours", [23, 839.9999, 840, 841, 863, 87_600, 87_623])
def test_a_repeated_fixed_time_is_a_staircase(hours):
    result = process(hours, ("up", RISK, fixed(24)))
    assert result.unreliability == pytest.approx(1 - 0.999 ** (hours // 24), rel=1e-9, abs=0)
    assert result.reliability == pytest.approx(0.999 ** (hours // 24), rel=1e-7)
    stairs = [1 - 0.999 ** (round(each, 6) // 24) for each in result.curve.hours]
    assert result.curve.unreliability == pytest.approx(stairs, abs=1e-9)
    assert not result.notes


def test_stairs_with_a_constant_risk_between_them():
    result = process(841, ("up", RISK, fixed(24)), ("up", "lost", {"rate": "1e-4/h"}))
    assert result.reliability == pytest.approx(0.999**35 * math.exp(-0.0841), rel=1e-8)
    assert not result.notes


def test_stairs_of_two_lengths():
    def lasts(hours):
        chances = [1.0] * 25
        for _ in range(hours - 24):
            chances.append(0.5 * chances[-24] + 0.499 * chances[-25])
        return chances[-1]

    result = process(
        3000.5, ("up", {"up": 0.5, "long": 0.5}, fixed(24)), ("long", {"up": 0.998, "lost": 0.002}, fixed(1))
    )
    assert result.reliability == pytest.approx(lasts(3000), rel=1e-9)


def lost_after_rounds(finished):
    """From the chance that the nth round has ended."""
    rounds = np.arange(1, 2000)
    return float(0.001 * 0.999 ** (rounds - 1) @ finished(rounds))


@pytest.mark.parametrize(("hours", "pause"), [(845, 1 / 60), (845, 0.1), (9000, 0.01), (840.001, 1e-4)])
def test_a_short_random_pause_does_not_hide_the_stairs(hours, pause):
    result = process(hours, ("up", "job", fixed(24)), ("job", RISK, {"mean": f"{pause} h"}))
    expected = lost_after_rounds(lambda n: stats.gamma.cdf(hours - 24 * n, n, scale=pause))
    assert abs(result.unreliability - expected) <= stated_error(result)
    assert pause < 0.01 or not result.notes


def test_nor_does_a_narrow_law():
    result = process(841, ("up", RISK, {"law": "normal", "mean": "24 h", "deviation": "0.2 h"}))
    expected = lost_after_rounds(lambda n: stats.norm.cdf(841, 24 * n, 0.2 * np.sqrt(n)))
    assert (result.unreliability, result.notes) == (pytest.approx(expected, rel=1e-7), [])


def test_more_stairs_than_can_be_summed_are_within_the_stated_error(monkeypatch):
    monkeypatch.setattr(passage, "_MOST_STAIRS", 100)
    result = process(100_000.9, ("up", {"up": 0.999999, "lost": 1e-6}, fixed(1)))
    assert abs(result.unreliability - (1 - 0.999999**100_000)) <= stated_error(result) < 1e-5


def test_what_the_inversion_cannot_resolve_is_said():
    timer = Law(law="fixed", mean="10 h")
    late = in_a_row(Law(rate=1.0)).solve(["1"], 60)
    assert late.reliability is None
    assert "reliability is too small to resolve" in late.notes[0]
    assert "converged only to within" in in_a_row(timer, Law(rate=0.1)).solve(["2"], 10.003).notes[0]
    with pytest.raises(RunError, match="did not converge"):
        in_a_row(timer, Law(rate=1e6)).solve(["2"], 10.00001)


@pytest.mark.parametrize(
    ("model", "overrides", "message"),
    [
        (
            "program-graph",
            {"modules.m2.next": {"m3": 0.3}},
            "modules.m2.next: these probabilities sum to 0.3",
        ),
        ("program-graph", {"modules.m1.next": "m9"}, "there is no module 'm9'"),
        ("program-graph", {"errors": None}, "give it an 'error_probability'"),
        ("mirror-rebuild", {"transitions.0.law": "weibull"}, "takes 'shape' and 'scale'"),
        ("mirror-rebuild", {"transitions.2": "{from: rebuilding, to: lost, law: fixed, mean: 20 h}"}, "tie"),
    ],
)
def test_mistakes_are_named(model, overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        analyze(model, overrides)


def test_a_process_that_starts_failed_has_failed():
    result = SemiMarkovProcess({"lost": [Exit(Law(law="fixed", mean="1 h"), {"up": 1})]}, {"lost": 1})
    assert result.solve(["lost"], 5).unreliability == pytest.approx(1)
