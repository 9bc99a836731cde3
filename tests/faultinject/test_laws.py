import math
from random import Random

import pytest
from scipy import stats

from faultinject.hazards import Hazard
from faultinject.laws import Law
from faultinject.units import HOUR

PEERS = [
    ({"mttf": "50 h"}, stats.expon(scale=50)),
    ({"law": "weibull", "shape": 1.7, "scale": "40 h"}, stats.weibull_min(1.7, scale=40)),
    ({"law": "rayleigh", "scale": "30 h"}, stats.rayleigh(scale=30)),
    ({"law": "lognormal", "median": "20 h", "sigma": 0.8}, stats.lognorm(0.8, scale=20)),
    ({"law": "normal", "mean": "20 h", "deviation": "25 h"}, stats.truncnorm(-0.8, math.inf, 20, 25)),
]


@pytest.mark.parametrize(("keys", "peer"), PEERS)
def test_laws_match_scipy(keys, peer):
    law, random = Law.model_validate(keys), Random(1)
    assert law.mean_hours == pytest.approx(peer.mean())
    for hours in (0.01, 5, 60):
        assert law.failure_probability(hours) == pytest.approx(peer.cdf(hours), rel=1e-9, abs=0)
    assert stats.kstest([law.sample_hours(random) for _ in range(2000)], peer.cdf).pvalue > 1e-3


def test_a_law_names_the_parameters_that_it_lacks():
    with pytest.raises(ValueError, match="takes 'shape' and 'scale'"):
        Law.model_validate({"law": "weibull", "shape": 2})


def arrivals(hours, **keys):
    hazard = Hazard.model_validate({"target": "a", "kind": "crash", **keys})
    return [fault.at / HOUR for fault in hazard.arrivals(("a",), hours * HOUR, Random(2))]


def test_the_law_starts_afresh_after_each_repair():
    assert arrivals(30, law="fixed", mean="10 h", repair={"law": "fixed", "mean": "2 h"}) == [10, 22]


def test_an_attack_escalates_to_its_cap():
    times = arrivals(3000, rate="0.01/h", escalate={"factor": 2, "cap": "1/h"})
    expected = 3000 - times[7]  # seven doublings pass the cap
    assert len(times) - 8 == pytest.approx(expected, abs=4 * math.sqrt(expected))
