import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import fts
from fts.files.document import Document
from fts.reliability.blocks.assembly import Assembly
from fts.reliability.blocks.model import Blocks
from fts.reliability.markov.figures import solve_chain
from fts.reliability.markov.generate import generate

RATE = {"rate": "1e-3/h"}


def blocks(structure, time="1000 h", more=None, **components):
    model = {"kind": "blocks", "components": components, "structure": structure}
    return fts.analyze(model | (more or {}), time=time)


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def approximations(result, of):
    return {each.method: each.value for each in result.approximations if each.of == of}


def weibull(shape, scale=1000):
    return {"law": "weibull", "shape": shape, "scale": f"{scale} h"}


# The right answers.


@pytest.mark.parametrize(("law", "expected"), [({}, 0.366032), ({"law": "weibull", "shape": 0.5}, 0.904382)])
def test_forecast(law, expected):
    result = blocks("a", "1e5 h", a={"reliability": 0.99, "at": "1000 h", **law})
    assert result.reliability == pytest.approx(expected, abs=5e-7)


def test_reduction():
    values = zip("abcdefghij", (0.8, 0.9, 0.7, 0.8, 0.9, 0.9, 0.95, 0.95, 0.9, 0.98), strict=True)
    upper = {"series": [{"parallel": list("cde")}, {"parallel": list("fg")}]}
    structure = {"series": [{"parallel": list("ab")}, {"parallel": [upper, {"series": list("hi")}]}, "j"]}
    result = blocks(structure, None, **{name: {"reliability": value} for name, value in values})
    assert result.reliability == pytest.approx(0.95887233974, abs=5e-12)


def test_bridge():
    result = fts.analyze("bridge")
    assert result.reliability == close(0.97848, 1e-12)
    bounds = {"lower bound, from cuts": 0.97814078, "upper bound, from paths": 0.99734878}
    assert approximations(result, "reliability") == pytest.approx(bounds, abs=5e-9)
    assert {"".join(sorted(each.names)) for each in result.cuts.likeliest} == {"ab", "de", "ace", "bcd"}
    assert {"".join(sorted(each.names)) for each in result.paths.likeliest} == {"ad", "be", "ace", "bcd"}
    assert (result.importance[-1].name, result.indicators.d_tolerance) == ("c", 1)


@pytest.mark.parametrize(("count", "ratio"), [(2, 1.3333), (10, 3.41417)])
def test_cold_against_hot(count, ratio):
    cold, hot = (blocks({key: "a"}, None, a=RATE | {"count": count}) for key in ("standby", "parallel"))
    assert cold.mttf_hours / hot.mttf_hours == close(ratio, 3e-5)
    assert cold.indicators.mttf_gain == close(count)


def test_computer_centre():
    result = fts.analyze("computer-centre")
    assert result.availability == pytest.approx(0.994183326586, abs=5e-13)
    assert approximations(result, "availability")["series-parallel short cut"] == close(0.99386284)
    assert result.indicators.availability_class == "conventional"


@pytest.mark.parametrize(
    ("spares", "dormancy", "expected"),
    [
        (2, "cold", [0.9678, 0.7907]),
        (2, "hot", [0.8719, 0.4483]),
        (3, "cold", [0.9970, 0.9566]),
        (3, "hot", [0.9662, 0.7060]),
    ],
)
def test_star_ideal(spares, dormancy, expected):
    changes = {"components.unit.count": 1 + spares, "components.tarp.count": 3 + spares}
    changes |= {f"components.{name}.dormancy": dormancy for name in ("unit", "tarp")}
    result = fts.analyze("star-ideal", changes)
    assert result.curve.hours[20] == 43_680
    assert [round(1 - result.curve.unreliability[20], 4), round(result.reliability, 4)] == expected


@pytest.mark.parametrize(("changes", "loss"), [({}, 2.8432897e-11), ({"crews": 1}, 1.6679465e-10)])
def test_seventeen_and_three_shards(changes, loss):
    result = fts.analyze("shards", changes)
    assert result.unreliability == close(loss, 1e-7)
    assert (result.size["states"], result.indicators.d_tolerance) == (21, 3)


# Each kind of block against its closed form, at a rate of one over the mission.

R = math.exp(-1)


@pytest.mark.parametrize(
    ("structure", "reliability", "mttf"),
    [
        ({"series": ["a", "b", "a"]}, R**2, 1 / 2),
        ({"parallel": [{"series": ["a", "b"]}, {"series": ["a", "c"]}]}, 2 * R**2 - R**3, 2 / 3),
        ({"k_of_n": {"k": 2, "of": list("abc")}}, 3 * R**2 - 2 * R**3, 5 / 6),
        ({"majority": {"of": list("abc"), "voter": "d"}}, 3 * R**3 - 2 * R**4, 1 / 2),
        ({"majority": {"of": {"copies": {"count": 3, "of": "a"}}}}, 3 * R**2 - 2 * R**3, 5 / 6),
        ({"redundant": {"count": 2, "of": {"series": ["a", "b"]}}}, 1 - (1 - R**2) ** 2, 3 / 4),
        (
            {"redundant": {"count": 2, "per": "part", "of": {"series": ["a", "b"]}}},
            (2 * R - R**2) ** 2,
            11 / 12,
        ),
        ({"redundant": {"count": 2, "spares": "standby", "of": {"series": ["a", "b"]}}}, 3 * R**2, 1),
        (
            {"redundant": {"count": 2, "per": "part", "spares": "standby", "of": {"series": ["a", "b"]}}},
            4 * R**2,
            5 / 4,
        ),
        ({"standby": ["a", "warm"]}, R * (1 + 2 * (1 - R**0.5)), 1 + 2 / 3),
        ({"standby": {"of": ["a", "b"], "switch": 0.9}}, 1.9 * R, 1.9),
        ({"standby": {"of": list("abcd"), "active": 3}}, 4 * R**3, 2 / 3),
        ({"load_sharing": ["a", "b"]}, 3 * R**2, 1),
        ({"load_sharing": {"of": ["a", "b"], "factors": [1, 3]}}, 3 * R**2 - 2 * R**3, 5 / 6),
        ({"parallel": ["c", {"standby": ["a", "b"]}]}, 3 * R - 2 * R**2, 9 / 4),
    ],
)
def test_each_block(structure, reliability, mttf):
    result = blocks(structure, **dict.fromkeys("abcd", RATE), warm=RATE | {"dormant_rate": "5e-4/h"})
    assert (result.reliability, result.unreliability) == close((reliability, 1 - reliability))
    assert result.mttf_hours == close(1000 * mttf)


PAIR = {"count": 2, "of": "a"}


@pytest.mark.parametrize(
    "pair",
    [{"parallel": {"copies": PAIR}}, {"redundant": PAIR}, {"redundant": PAIR | {"per": "part"}}],
)
@pytest.mark.parametrize("other", [{"parallel": {"copies": PAIR}}, {"redundant": PAIR | {"per": "part"}}])
def test_copies_in_two_places_are_different_parts(pair, other):
    result = blocks({"series": [pair, other]}, None, a={"reliability": 0.9})
    assert (result.unreliability, result.size["parts"]) == (close(0.0199), 4)
    assert [each.name for each in result.importance] == ["a#1", "a#2", "a#3", "a#4"]
    assert "'a' is 4 independent parts" in result.notes[0]


def test_nested_copies_and_counts_do_not_meet_either():
    nested = {
        "series": {"copies": {"count": 2, "of": {"series": [{"redundant": PAIR}, {"redundant": PAIR}]}}}
    }
    result = blocks({"series": [nested, {"redundant": PAIR}, "a"]}, None, a={"reliability": 0.9, "count": 1})
    assert (result.reliability, result.size["parts"]) == (close(0.99**5 * 0.9), 11)
    spared = {"redundant": PAIR | {"spares": "standby"}}
    assert blocks({"series": [spared, spared]}, a=RATE).reliability == close((2 * R) ** 2)


def test_a_name_is_still_one_part_within_a_copy():
    twice = {"parallel": [{"series": ["a", "b"]}, {"series": ["a", "c"]}]}
    for per, expected in (("system", 1 - (1 - 0.5 * 0.75) ** 2), ("part", 0.75 * (1 - 0.25**2))):
        structure = {"redundant": {"count": 2, "per": per, "of": twice}}
        result = blocks(structure, None, **{name: {"reliability": 0.5} for name in "abc"})
        assert (result.reliability, result.notes) == (close(expected), [])


def test_a_common_cause_takes_its_share_of_the_rate():
    causes = {"common_causes": [{"of": "a", "beta": 0.1}]}
    result = blocks({"parallel": "a"}, more=causes, a=RATE | {"count": 2})
    assert result.reliability == close(R**0.1 * (1 - (1 - R**0.9) ** 2))
    assert ["common cause #1"] in [each.names for each in result.cuts.likeliest]


def test_repair_a_fixed_probability_and_wear_in_one_model():
    parts = {"a": {"rate": "1e-4/h", "repair": "8 h"}, "b": {"reliability": 0.9}, "c": weibull(1.2, 5e4)}
    result = blocks({"series": ["a", {"parallel": ["b", "c"]}]}, **parts)
    assert result.reliability == close(math.exp(-0.1) * (1 + 0.1 * math.expm1(-(0.02**1.2))))
    assert result.mttf_hours is None
    assert any("'c' is never repaired" in note for note in result.notes)


@pytest.mark.parametrize(
    ("structure", "part", "expected"),
    [
        ({"parallel": "a"}, {"rate": "1e-9/h"}, -(math.expm1(-1e-6) ** 3)),
        ({"series": "a"}, {"unreliability": 1e-18}, 3e-18),
        ({"standby": "a"}, {"rate": "1e-9/h"}, special.gammainc(3, 1e-6)),
        ({"standby": "a"}, weibull(2, 1e6), 1e-18 * 8 / 720),
    ],
)
def test_an_unreliability_of_1e_minus_18_keeps_its_digits(structure, part, expected):
    assert blocks(structure, a=part | {"count": 3}).unreliability == close(expected, 1e-6)


def test_so_does_a_reliability():
    assert blocks({"parallel": "a"}, "42000 h", a=RATE | {"count": 2}).reliability == close(2 * math.exp(-42))


# Laws other than the exponential.

CUT = stats.truncnorm(-2.25, np.inf, 900, 400)
LAWS = [
    (weibull(0.5), stats.weibull_min(0.5, scale=1000)),
    ({"law": "rayleigh", "scale": "700 h"}, stats.rayleigh(scale=700)),
    ({"law": "normal", "mean": f"{CUT.mean():.15g} h", "deviation": f"{CUT.std():.15g} h"}, CUT),
    ({"law": "lognormal", "median": "800 h", "sigma": 1.5}, stats.lognorm(1.5, scale=800)),
]


@pytest.mark.parametrize(("law", "peer"), LAWS)
def test_density_hazard_and_mttf_of_each_law(law, peer):
    result = blocks({"series": ["a", "never"]}, a=law, never={"rate": "0/h"})
    assert result.indicators.density_per_hour == close(peer.pdf(1000))
    assert result.indicators.hazard_per_hour == close(peer.pdf(1000) / peer.sf(1000))
    assert result.mttf_hours == close(peer.mean())


@pytest.mark.parametrize(("law", "peer"), LAWS)
def test_a_warm_spare_of_each_law_against_quadrature(law, peer):
    result = blocks({"standby": {"of": "a", "switch": 0.9}}, a=law | {"count": 2, "dormancy": 0.25})
    shares, weights = special.roots_legendre(400)
    shares, weights = peer.cdf(1000) * (shares + 1) / 2, peer.cdf(1000) * weights / 2
    assert result.reliability == close(
        peer.sf(1000) + 0.9 * weights @ peer.sf(1000 - 0.75 * peer.ppf(shares))
    )
    assert "convolution" in result.method


@pytest.mark.parametrize("deviation", ["0.9 h", "4 h"])
@pytest.mark.parametrize("law", ["normal", "weibull", "lognormal"])
def test_a_law_given_by_mean_and_deviation_has_that_mean_in_every_engine(law, deviation):
    keys = {"law": law, "mean": "1 h", "deviation": deviation}
    assert blocks({"standby": "a"}, None, a=keys | {"count": 2}).mttf_hours == close(2, 1e-6)
    process = {"initial": "a", "down": "b", "transitions": [{"from": "a", "to": "b", **keys}]}
    assert fts.analyze({"kind": "semi-markov", **process}).mttf_hours == close(1)
    sampled = blocks("a", None, {"method": "monte-carlo"}, a=keys).mttf_hours
    assert abs(sampled.value - 1) < sampled.high - sampled.low < 0.11  # 4 σ


def test_cold_spares_add_their_means_even_if_fixed():
    parts = {"a": weibull(3), "b": LAWS[3][0], "battery": {"law": "fixed", "mean": "2 h"}}
    result = blocks({"standby": list(parts)}, **parts)
    assert result.mttf_hours == close(1000 * math.gamma(4 / 3) + LAWS[3][1].mean() + 2)


def test_convolution_and_chain_agree_on_combined_standby():
    def solve(law):
        parts = {"a": law(1000), "b": law(3000), "hot": law(500) | {"dormancy": "hot"}}
        parts |= {"warm": law(2000) | {"dormancy": 0.3}, "c": law(100), "d": law(400)}
        units = [{"series": ["a", "b"]}, "hot", "warm", {"series": ["c", "d"]}]
        result = blocks({"standby": {"of": units, "switch": 0.95}}, **parts)
        return result.unreliability, result.mttf_hours, result.indicators.density_per_hour

    assert solve(lambda mean: weibull(1, mean)) == close(solve(lambda mean: {"mttf": f"{mean} h"}))


def test_a_fixed_life_cuts_the_mttf_short():
    result = blocks({"series": ["a", "b"]}, a=RATE, b={"law": "fixed", "mean": "700 h"})
    assert (result.reliability, result.mttf_hours) == (0, close(1000 * (1 - R**0.7), 1e-7))


def test_availability_is_exact_for_any_law_and_the_rest_is_said_to_be_missing():
    result = blocks({"parallel": "a"}, a=weibull(2) | {"count": 2, "repair": {"law": "fixed", "mean": "5 h"}})
    assert result.unavailability == close((5 / (5 + 1000 * math.gamma(1.5))) ** 2)
    assert result.reliability is None
    assert "monte-carlo" in result.notes[0]


def test_an_ageing_standby_stays_a_piece_of_its_own_inside_a_network():
    links = [["s", "x", {"standby": "w"}], ["s", "y", "a"], ["x", "y"], ["x", "t", "b"], ["y", "t", "c"]]
    result = blocks(
        {"network": {"from": "s", "to": "t", "links": links}},
        **dict.fromkeys("abc", RATE),
        w=weibull(2) | {"count": 2},
    )
    pair = integrate.quad(lambda u: 2 * u * math.exp(-(u**2)) * -math.expm1(-((1 - u) ** 2)), 0, 1)[0]
    assert result.reliability == close((1 - pair * (1 - R)) * (1 - (1 - R) ** 2))


# Against brute force.


@given(st.lists(st.tuples(st.sampled_from("stuvw"), st.sampled_from("stuvw"), st.booleans()), max_size=7))
def test_networks_equal_enumeration(drawn):
    links = [("s", "u", True), ("u", "t", True), *drawn]
    works = {f"e{number}": 0.5 + number / 20 for number in range(len(links))} | {"hub": 0.8}
    expected = 0
    for state in product([False, True], repeat=len(works)):
        reached = {"s"}
        for (start, end, one_way), up in list(zip(links, state, strict=False)) * 4:
            if up and (state[-1] or "u" not in (start, end)):
                reached |= {start, end} if start in reached or (end in reached and not one_way) else set()
        chance = math.prod(p if up else 1 - p for p, up in zip(works.values(), state, strict=True))
        expected += chance * ("t" in reached)
    written = [{"from": a, "to": b, "via": f"e{n}", "one_way": way} for n, (a, b, way) in enumerate(links)]
    network = {"from": "s", "to": "t", "links": written, "nodes": {"u": "hub"}}
    parts = {name: {"reliability": value} for name, value in works.items()}
    assert blocks({"network": network}, None, **parts).reliability == close(expected)


@st.composite
def models(draw):
    repairs = draw(st.sampled_from([[None], ["30 h", "200 h"], ["30 h", None]]))
    components = {
        name: {"mttf": draw(st.sampled_from(["900 h", "4000 h"])), "repair": draw(st.sampled_from(repairs))}
        | {"dormancy": draw(st.sampled_from([0, 0.5]))}
        for name in "abcdef"
    }

    def block(names):
        if len(names) == 1:
            return names[0]
        cut = draw(st.integers(1, len(names) - 1))
        halves, other = [block(names[:cut]), block(names[cut:])], draw(st.sampled_from("abcdef"))
        choices = [
            {"series": halves},
            {"parallel": halves},
            {"k_of_n": {"k": len(names) - 1, "of": [*names]}},
        ]
        if len(names) <= 3:
            choices += [{"standby": {"of": [*names], "switch": 0.9}}, {"load_sharing": [*names]}]
        return draw(
            st.sampled_from([*choices, {"series": halves}, {"parallel": [{"series": halves}, other]}])
        )

    shock = {"common_causes": [{"of": draw(st.sampled_from([["a", "b"], ["a", "f"]])), "rate": "1e-4/h"}]}
    extra = draw(st.sampled_from([{}, {}, shock, {"crews": 1}, {"idle_when_down": True}]))
    return {
        "kind": "blocks",
        "time": "500 h",
        "components": components,
        "structure": block("abcdef"),
        **extra,
    }


@settings(max_examples=50)
@given(models())
def test_solving_pieces_apart_equals_the_chain_of_the_whole(data):
    model = Document.of(data, "model").validate(Blocks)
    generated = generate(model.system(Assembly(model.components, model.structure)), lump=False)
    whole, apart = solve_chain(generated.chain, generated.down, 500), fts.analyze(data)
    assert (apart.unreliability, apart.mttf_hours) == close((whole.unreliability, whole.mttf_hours), 1e-7)
    assert apart.curve.unreliability == close(whole.curve.unreliability, 1e-7)
    assert apart.indicators.density_per_hour == close(whole.indicators.density_per_hour, 1e-7)
    if all(each["repair"] for each in data["components"].values()):
        assert apart.unavailability == close(whole.unavailability, 1e-7)
        assert apart.curve.unavailability == close(whole.curve.unavailability, 1e-7)
        for key in ("failure_flow_per_hour", "operational_availability", "point_unavailability"):
            assert getattr(apart.indicators, key) == close(getattr(whole.indicators, key), 1e-7)


@pytest.mark.parametrize("example", ["standby-pumps", "computer-centre", "bridge"])
def test_monte_carlo_agrees_with_the_exact_figures(example):
    exact, sampled = fts.analyze(example), fts.analyze(example, method="monte-carlo", seed=1)
    assert sampled.seed == 1
    for key in ("unreliability", "mttf_hours", "unavailability"):
        if (figure := getattr(exact, key)) is not None:
            estimate = getattr(sampled, key)
            assert abs(estimate.value - figure) < estimate.high - estimate.low < 0.11 * figure  # 4 σ


# Parts in step.


def clock(up, down):
    return {"law": "fixed", "mean": f"{up} h", "repair": {"law": "fixed", "mean": f"{down} h"}}


def test_parts_with_fixed_cycles_are_down_together():
    result = blocks({"parallel": "a"}, None, a=clock(90, 10) | {"count": 2})
    assert (result.unavailability, result.indicators.mean_down_hours) == close((0.1, 10))
    assert not result.importance
    assert not result.approximations


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 4)), min_size=3, max_size=3), st.integers(1, 4))
def test_fixed_cycles_equal_a_walk_through_their_period(cycles, need):
    hours = np.arange(math.lcm(*map(sum, cycles)))
    working = np.array([hours % (up + down) < up for up, down in cycles]).sum(axis=0)
    parts = {name: clock(*cycle) for name, cycle in zip("abc", cycles, strict=True)}
    result = blocks(
        {"k_of_n": {"k": need, "of": list("abcd")}}, None, **parts, d={"mttf": "3 h", "repair": "1 h"}
    )
    ups = [(0.75, working + 1 >= need), (0.25, working >= need)]
    assert result.availability == close(sum(chance * up.mean() for chance, up in ups))
    flow = (
        sum(chance * (np.roll(up, 1) & ~up).mean() for chance, up in ups) + (working == need - 1).mean() / 4
    )
    assert result.indicators.failure_flow_per_hour in (None, close(flow))


def test_cycles_with_little_in_common_need_no_walk_through_their_period():
    primes = [1009, 1013, 1019, 1021, 1031, 1033]
    parts = {f"p{cycle}": clock(cycle - 100, 100) for cycle in primes}
    result = blocks({"parallel": list(parts)}, None, **parts)
    assert result.unavailability == close(math.prod(100 / cycle for cycle in primes))


def test_nearly_fixed_lives_are_said_to_drift_apart_slowly():
    life = {"law": "normal", "deviation": "0.5 h", "count": 2}
    result = blocks({"parallel": "a"}, None, a=clock(90, 10) | life)
    assert result.unavailability == close(0.01)
    assert "take some 2e+05 h to drift apart" in result.notes[0]


# Indicators.


@pytest.mark.parametrize("more", [{}, {"idle_when_down": True}])
@pytest.mark.parametrize(("joint", "stays"), [("series", "down"), ("parallel", "up")])
def test_a_system_that_stays_down_or_up_for_good_lengthens_no_mean(joint, stays, more):
    result = blocks(
        {joint: ["fuse", "pump"]}, "150 h", more, fuse={"reliability": 0.9}, pump=RATE | {"repair": "5 h"}
    )
    assert (result.indicators.mean_down_hours, result.indicators.mtbf_hours) == close((5, 1000))
    assert any(f"is {stays} for good" in note for note in result.notes)


def test_the_indicators_of_one_repaired_part():
    planned = {"maintenance": {"every": "100 h", "takes": "2 h"}}
    found = blocks("a", "1 h", planned, a={"mttf": "999 h", "repair": "1 h"}).indicators
    assert (found.mtbf_hours, found.mean_down_hours, found.failure_flow_per_hour) == close((999, 1, 1e-3))
    assert found.point_unavailability == close(-1e-3 * math.expm1(-1000 / 999))
    assert found.operational_availability == close(0.999 * math.exp(-1 / 999))
    assert (found.downtime_ratio, found.downtime_hours_per_year) == close((1e-3, 8.76))
    assert (found.technical_use, found.availability_class) == (close(0.999 * 0.98), "high availability")


def test_what_a_triad_gains_over_one_module():
    found = blocks({"majority": "a"}, "10 h", a=RATE | {"count": 3}).indicators
    failed = -math.expm1(-0.01)
    assert found.unreliability_gain == close(1 / (3 * failed - 2 * failed**2))
    assert (found.mttf_gain, found.thinning, found.d_tolerance) == close((5 / 6, 2 / 5, 1))
