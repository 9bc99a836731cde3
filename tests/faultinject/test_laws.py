import math
from random import Random

import pytest
from scipy import integrate, stats

from faultinject.hazards import Hazard
from faultinject.laws import Law
from faultinject.units import HOUR

PEERS = [
    ({"mttf": "50 h"}, stats.expon(scale=50)),
    ({"law": "weibull", "shape": 1.7, "scale": "40 h"}, stats.weibull_min(1.7, scale=40)),
    ({"law": "rayleigh", "scale": "30 h"}, stats.rayleigh(scale=30)),
    ({"law": "lognormal", "median": "20 h", "sigma": 0.8}, stats.lognorm(0.8, scale=20)),
    ({"law": "rayleigh", "mean": "30 h"}, stats.rayleigh(scale=30 / math.sqrt(math.pi / 2))),
    ({"law": "weibull", "shape": 0.5, "mean": "40 h"}, stats.weibull_min(0.5, scale=20)),
    ({"law": "lognormal", "mean": "20 h", "sigma": 2}, stats.lognorm(2, scale=20 / math.e**2)),
    *(
        ({"law": name, "mean": f"{peer.mean():.15g} h", "deviation": f"{peer.std():.15g} h"}, peer)
        for name, peer in [
            ("normal", stats.truncnorm(-0.8, math.inf, 20, 25)),
            ("normal", stats.truncnorm(4, math.inf, -400, 100)),
            ("weibull", stats.weibull_min(0.4, scale=10)),
            ("weibull", stats.weibull_min(12, scale=50)),
            ("lognormal", stats.lognorm(1.5, scale=7)),
            ("rayleigh", stats.rayleigh(scale=30)),
            ("exponential", stats.expon(scale=9)),
        ]
    ),
]


@pytest.mark.parametrize(("keys", "peer"), PEERS)
def test_laws_match_scipy(keys, peer):
    law, random = Law.model_validate(keys), Random(1)
    assert (law.mean_hours, law.variation) == pytest.approx((peer.mean(), peer.std() / peer.mean()))
    for hours in (0.01, 5, 60):
        assert law.failure_probability(hours) == pytest.approx(peer.cdf(hours), rel=1e-9, abs=0)
    assert stats.kstest([law.sample_hours(random) for _ in range(2000)], peer.cdf).pvalue > 1e-3


def test_a_law_names_the_parameters_that_it_lacks():
    with pytest.raises(ValueError, match="takes 'shape' and 'scale'"):
        Law.model_validate({"law": "weibull", "shape": 2})


@pytest.mark.parametrize("deviation", [0.01, 0.12, 0.5, 0.9, 0.99, 1, 4])
@pytest.mark.parametrize("named", [{"law": "normal"}, {"law": "weibull"}, {"law": "lognormal"}, {}])
def test_a_law_has_the_mean_and_deviation_that_it_is_given(named, deviation):
    law = Law.model_validate({**named, "mean": "1 h", "deviation": f"{deviation} h"})

    def moment(power):
        def weighted(log):
            return power * math.exp(power * log - law.cumulative_hazard(math.exp(log)))

        return integrate.quad(weighted, -40, 40, points=[-5, -0.2, 0, 0.2, 5], epsrel=1e-11, limit=200)[0]

    assert (moment(1), moment(2) - 1) == pytest.approx((1, deviation**2), rel=1e-6)
    assert Law.model_validate(law.to_data()) == law


def test_no_deviation_is_a_fixed_time():
    law = Law.model_validate({"law": "normal", "mean": "2 h", "deviation": "0 h"})
    assert (law.sample_hours(Random(0)), law.failure_probability(1.99), law.failure_probability(2)) == (
        2,
        0,
        1,
    )


def test_a_normal_law_far_from_zero_draws_what_it_always_drew():
    law = Law.model_validate({"law": "normal", "mean": "20 h", "deviation": "2 h"})
    assert law.sample_hours(Random(3)) == Random(3).normalvariate(20, 2)


@pytest.mark.parametrize(("name", "own"), [("exponential", "2 h"), ("rayleigh", "1.045 h"), ("fixed", "0 h")])
def test_a_deviation_that_the_law_cannot_have_is_refused(name, own):
    with pytest.raises(ValueError, match=f"has a deviation of {own}"):
        Law.model_validate({"law": name, "mean": "2 h", "deviation": "3 h"})


def arrivals(hours, **keys):
    hazard = Hazard.model_validate({"target": "a", "kind": "crash", **keys})
    return [fault.at / HOUR for fault in hazard.arrivals(("a",), hours * HOUR, Random(2))]


def test_the_law_starts_afresh_after_each_repair():
    assert arrivals(30, law="fixed", mean="10 h", repair={"law": "fixed", "mean": "2 h"}) == [10, 22]


def test_an_attack_escalates_to_its_cap():
    times = arrivals(3000, rate="0.01/h", escalate={"factor": 2, "cap": "1/h"})
    expected = 3000 - times[7]  # seven doublings pass the cap
    assert len(times) - 8 == pytest.approx(expected, abs=4 * math.sqrt(expected))
