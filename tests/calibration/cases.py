"""Scenarios with their true figures, which owe nothing to fts's own solvers."""

from math import exp
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm

from tests.calibration import systems

HOURS = 10_000
RATE = 1e-4
LIFETIMES = ("derived", "direct")


class Case(NamedTuple):
    scenario: dict
    truth: dict[str, float]
    """By the name of the estimate in a result."""
    methods: tuple[str, ...] = ("campaign", *LIFETIMES)
    trials_a_mission: float = 1
    """For `derived`, if a mission has several faults."""


def crash(target, rate=RATE, **keys):
    return {"target": target, "kind": "crash", "rate": f"{rate}/h", **keys}


def scenario(architecture, *hazards, mission=f"{HOURS} h"):
    timing = {"duration": "400 ms", "max_outage": "300 ms", "mission": mission}
    return {"architecture": architecture, "hazards": list(hazards), **timing}


def for_good(unreliability, hours=HOURS):
    """The figures of a system that stays down once it has failed."""
    return {"unreliability": unreliability(hours), "unavailability": quad(unreliability, 0, hours)[0] / hours}


def dead(hours, rate=RATE):
    return 1 - exp(-rate * hours)


def one_crash(architecture, fatal):
    truth = {"coverage": 1 - fatal, **for_good(lambda hours: fatal * dead(hours))}
    return Case(scenario(architecture, crash("cpu0")), truth)


def herd(one_group, methods):
    """One fault in 25 is fatal."""
    architecture, rate = systems.Herd(share=0.04, one_group=one_group), RATE / 20
    truth = {
        "coverage": 0.96,
        "unreliability": dead(HOURS, 10 * rate * 0.04),
        "mttf_hours": 1 / (10 * rate * 0.04),
    }
    return Case(scenario(architecture, crash("peer*", rate, **{"for": "10 ms"})), truth, methods)


def window_after_takeover():
    """The second server takes the third with it 2 times in 5, if it had taken over."""
    architecture = systems.WindowAfterTakeover(window_ms=(1200, 640, 480))
    truth = for_good(lambda hours: 0.4 * dead(hours) ** 2 / 2)
    hazards = crash("cpu0"), crash("cpu1")
    return Case(scenario(architecture, *hazards), truth, LIFETIMES)


def overlapping(per_hour, seconds, method):
    """Each of three is away for 200 ms at a time, and two at once is the end. A delay equation, in steps."""
    step, rate = 0.002, per_hour / 3600
    away, intact = round(0.2 / step), [1.0]
    for now in range(round(seconds / step)):
        back = intact[now - away] * exp(-2 * rate * 0.2) if now >= away else 0.0
        intact.append(intact[now] + 3 * rate * step * (back - intact[now]))
    one_away = sum(3 * rate * step * intact[-2 - ago] * exp(-2 * rate * ago * step) for ago in range(away))
    hazard = crash("member*", per_hour, **{"for": "200 ms"})
    truth = {"unreliability": 1 - intact[-1] - one_away}
    return Case(
        scenario(systems.Trio(), hazard, mission=f"{seconds} s"), truth, (method,), 3 * rate * seconds
    )


def latent_spare():
    truth = for_good(lambda hours: 1 - 3 * exp(-RATE * hours) + 2 * exp(-1.5 * RATE * hours))
    return Case(scenario(systems.WarmSpare(), crash("cpu*")), truth, LIFETIMES)


def common_cause():
    own, shared, repair = RATE / 4, RATE / 5, 1 / 2000
    rates = np.array([[0, 2 * own, shared], [repair, 0, own + shared], [0, 2 * repair, 0]])
    rates -= np.diag(rates.sum(axis=1))
    truth = {
        "coverage": 2 * own / (2 * own + shared),
        "unreliability": 1 - expm(rates[:2, :2] * HOURS)[0].sum(),
        "unavailability": expm(rates * 1e7)[0, 2],
        "mttf_hours": -np.linalg.inv(rates[:2, :2])[0].sum(),
    }
    hazards = crash("cpu*", own, repair="2000 h"), crash("cpu*", shared, repair="2000 h", together=True)
    return Case(scenario(systems.Tiny(), *hazards), truth)


def own_disks():
    truth = {**for_good(lambda hours: dead(hours) ** 2), "mttf_hours": 1.5 / RATE}
    return Case(scenario(systems.OwnDisks(), crash("*", RATE / 2)), truth, LIFETIMES)


CASES = {
    "early window": one_crash(systems.Window(window_ms=(800, 0, 160)), 0.2),
    "late window": one_crash(systems.Window(window_ms=(800, 660, 120)), 0.15),
    "long cycle": one_crash(systems.Window(window_ms=(2000, 1200, 600)), 0.3),
    "cycle by count": one_crash(systems.ByCount(), 0.4),
    "cycle after takeover": window_after_takeover(),
    "defect at boot": one_crash(systems.DefectAtBoot(share=0.1), 0.1),
    "defect at takeover": one_crash(systems.DefectAtTakeover(share=0.3), 0.3),
    "ten like parts": herd(True, ("campaign", *LIFETIMES)),
    "ten parts in ten groups": herd(False, ("derived",)),
    "overlapping transients, rare": overlapping(30, 1200, "derived"),
    "overlapping transients, dense": overlapping(400, 6, "direct"),
    "latent spare": latent_spare(),
    "common cause": common_cause(),
    "own disks": own_disks(),
}
