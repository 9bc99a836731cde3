"""A second set, written from the manual alone. Its figures are known by construction. Rates are per hour.

Every failover ends within the deadline, so it costs no availability. The seconds that it takes to restore a
failed system are left out.
"""

import math

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm

from tests.calibration.cases import Case
from tests.calibration.independent import systems

YEAR = 8760
FAILED = "failed"
LIFETIME = ("derived", "direct")
ALL = ("campaign", *LIFETIME)


def scenario(architecture, hazards, mission):
    return {
        "architecture": architecture,
        "workload": {"rate": "4/s", "deadline": "250 ms"},
        "duration": "1 s",
        "max_outage": "1 s",
        "hazards": hazards,
        "mission": f"{mission} h",
    }


def crash(target, rate, repair=None, **keys):
    repaired = {"repair": f"{repair} h"} if repair else {}
    return {"target": target, "kind": "crash", "rate": f"{rate}/h", **repaired, **keys}


def generator(moves):
    """The states and the generator of a chain that is given as (from, to, rate)."""
    states = list(dict.fromkeys(state for source, target, _ in moves for state in (source, target)))
    matrix = np.zeros((len(states), len(states)))
    for source, target, rate in moves:
        matrix[states.index(source), states.index(target)] += rate
    return states, matrix - np.diag(matrix.sum(axis=1))


def first_failure(moves, start, mission, is_down=lambda state: state == FAILED):
    """Unreliability and MTTF, from the probabilities of the states in `start`."""
    states, matrix = generator(moves)
    up = [index for index, state in enumerate(states) if not is_down(state)]
    inner = matrix[np.ix_(up, up)]
    initial = np.array([start.get(states[index], 0) for index in up])
    return {
        "unreliability": float(1 - (initial @ expm(inner * mission)).sum()),
        "mttf_hours": float(np.linalg.solve(-inner.T, initial).sum()),
    }


def downtime(share):
    return {"unavailability": share, "downtime_hours_per_year": share * YEAR}


def long_run(moves, is_down):
    states, matrix = generator(moves)
    matrix[:, 0] = 1
    shares = np.linalg.solve(matrix.T, np.eye(len(states))[0])
    return downtime(float(sum(share for state, share in zip(states, shares, strict=True) if is_down(state))))


def first_year(down_at):
    return downtime(quad(down_at, 0, YEAR)[0] / YEAR)


def exposed_pair(architecture, exposed, rate, mission=YEAR, repair=None):
    """A pair in which a share `exposed` of the primary's crashes is fatal, and none of the backup's.

    Half of all crashes hit the primary. After a fatal one, the pair is down until the primary is back.
    """
    moves = [(2, FAILED, rate * exposed), (2, 1, rate * (2 - exposed)), (1, 0, rate)]
    if repair:
        moves += [(1, 2, 1 / repair), (0, 1, 2 / repair), (FAILED, 2, 1 / repair)]

    def is_down(state):
        return state in (FAILED, 0)

    def failure_within(hours):
        return first_failure(moves, {2: 1}, hours, is_down)

    if not repair:
        down = first_year(lambda hours: failure_within(hours)["unreliability"])
    else:
        down = long_run(moves, is_down)
    truth = {"coverage": 1 - exposed / 2, **failure_within(mission), **down}
    return Case(scenario(architecture, [crash("cpu*", rate, repair)], mission), truth, ALL)


def early_window():
    """Start-up does not count. After it, 200 ms are exposed in a round whose mean is 1,000 ms."""
    return exposed_pair(systems.EarlyWindow(), 0.2, 4e-5)


def late_windows():
    """In the common period of 10.5 s, count the tenths of a second in which either job runs."""
    exposed = sum(tenth % 15 >= 13 or tenth % 35 >= 30 for tenth in range(105)) / 105
    return exposed_pair(systems.LateWindows(), exposed, 1e-3, mission=600, repair=40)


def long_cycle():
    """4 s of every 17 are exposed."""
    return exposed_pair(systems.LongCycle(), 4 / 17, 3e-5)


def random_windows():
    """By renewal and reward, the exposed share is 0.5 / (1.5 + 0.5)."""
    return exposed_pair(systems.RandomWindows(), 0.25, 3e-5)


def nightly_dump():
    """6 h of every 24 are exposed. That they end the day moves the figures by under 0.1%."""
    return exposed_pair(systems.NightlyDump(), 0.25, 3e-5)


def cycle_by_count():
    """The peer lacks an acknowledged write from write 19 until write 24: 5 mean intervals of 23.

    Either processor may be primary.
    """
    return exposed_pair(systems.Compacting(), 5 / 23, 1e-3, mission=600, repair=20)


def defect_at_boot():
    """The backup is unreachable after one boot in four, and stays as it is until its own next repair.

    So a pair that has survived one crash of the primary survives the next too.
    """
    rate, repair, mission = 1e-3, 10, 1500
    moves = [
        ("good", "no primary", rate),
        ("good", "no backup", rate),
        ("bad", FAILED, rate),
        ("bad", "no backup", rate),
        ("no primary", "good", 1 / repair),
        ("no primary", FAILED, rate),
        ("no backup", "good", 0.75 / repair),
        ("no backup", "bad", 0.25 / repair),
        ("no backup", FAILED, rate),
    ]
    truth = {"coverage": 1 - 0.25 / 2, **first_failure(moves, {"good": 0.75, "bad": 0.25}, mission)}
    return Case(scenario(systems.BlockedPort(), [crash("cpu*", rate, repair)], mission), truth, ALL)


def defect_at_takeover():
    """Each takeover is fatal with probability 0.15, afresh, and a repair takes six minutes."""
    case = exposed_pair(systems.TakeoverRace(), 0.15, 1e-3, mission=1000, repair=0.1)
    return case._replace(truth={key: case.truth[key] for key in ("coverage", "unreliability", "mttf_hours")})


def many_parts():
    """A live worker holds the lock for half of one round in 16, however many others are down."""
    rate, repair, mission, fatal = 1e-4, 10, 1000, 1 / 32
    moves = []
    for down in range(16):
        crashes = (16 - down) * rate
        moves += [
            (down, FAILED, crashes * fatal),
            (down, down + 1, crashes * (1 - fatal)),
            (down + 1, down, (down + 1) / repair),
        ]
    truth = {"coverage": 1 - fatal, **first_failure(moves, {0: 1}, mission)}
    return Case(scenario(systems.LockFarm(), [crash("worker*", rate, repair)], mission), truth, ALL)


def overlap(rate, length, mission):
    """The first time that two parts are down together, if each crash lasts for exactly `length`.

    The probability that both are up obeys a'(t) = -2 rate (a(t) - exp(-rate length) a(t - length)), which
    gives a sum over the number of crashes survived. The MTTF is a mean round over its chance to be fatal.
    """
    fatal = -math.expm1(-rate * length)

    def intact(hours):
        spans = [(count, hours - count * length) for count in range(100) if count * length <= hours]
        return sum(
            (2 * rate * (1 - fatal) * span) ** count / math.factorial(count) * math.exp(-2 * rate * span)
            for count, span in spans
        )

    one_down = quad(lambda ago: 2 * rate * intact(mission - ago) * math.exp(-rate * ago), 0, length)[0]
    return {"unreliability": 1 - intact(mission) - one_down, "mttf_hours": (0.5 + fatal) / (rate * fatal)}


def long_transients():
    """Each server is down for 5 h at a time, independently of the other; see `overlap`."""
    rate, length, mission = 0.01, 5, 100
    truth = {**overlap(rate, length, mission), **downtime((rate * length / (1 + rate * length)) ** 2)}
    hazards = [crash("cpu*", rate, **{"for": f"{length} h"})]
    return Case(scenario(systems.Replicas(), hazards, mission), truth, LIFETIME)


def short_transients():
    """A reboot takes 3 s, and the total is lost if the peer crashes within them; see `overlap`."""
    rate, mission = 0.5, 10
    hazards = [crash("cpu*", rate, **{"for": "3 s"})]
    truth = overlap(rate, 3 / 3600, mission)
    return Case(scenario(systems.Mirrored(), hazards, mission), truth, ("derived",))


def latent_spare():
    """The sleeping spare dies unseen at 0.4 of the rate. Its repair is called for only when it is woken."""
    rate, repair, mission = 1e-3, 30, 1000
    moves = [
        ("intact", "latent", 0.4 * rate),
        ("intact", "on the spare", rate),
        ("latent", FAILED, rate),
        ("on the spare", "intact", 1 / repair),
        ("on the spare", FAILED, rate),
        (FAILED, "on the spare", 1 / repair),
        (FAILED, "spare in repair", 1 / repair),
        ("spare in repair", "intact", 1 / repair),
        ("spare in repair", FAILED, rate),
    ]
    truth = {**first_failure(moves, {"intact": 1}, mission), **long_run(moves, lambda state: state == FAILED)}
    return Case(scenario(systems.ColdSpare(), [crash("cpu*", rate, repair)], mission), truth, LIFETIME)


def common_cause():
    """Two racks of two, with no repair. A rack's supply takes both of its servers.

    The racks are independent, and the system is down when one is empty and the other is not full.
    """
    rate, supply = 2e-5, 3e-5

    def down_at(hours):
        alive, powered = math.exp(-rate * hours), math.exp(-supply * hours)
        one = powered * 2 * alive * (1 - alive)
        none = 1 - one - powered * alive**2
        return none * (none + 2 * one)

    hazards = [
        crash("cpu*", rate),
        crash(["cpu0", "cpu1"], supply, together=True),
        crash(["cpu2", "cpu3"], supply, together=True),
    ]
    mttf = quad(lambda hours: 1 - down_at(hours), 0, 100 * YEAR)[0]
    truth = {"unreliability": down_at(YEAR), "mttf_hours": mttf, **first_year(down_at)}
    return Case(scenario(systems.TwoOfFour(), hazards, YEAR), truth, LIFETIME)


def own_disks():
    """A chain over the sets of dead parts. It is down when each side has lost one, and then nothing fails."""
    laws = {"cpu": (1e-3, 40), "disk": (6e-4, 120)}
    parts = [(kind, side) for kind in laws for side in (0, 1)]
    mission = 500

    def is_down(dead):
        return len({side for _, side in dead}) == 2

    moves = []
    for mask in range(16):
        dead = frozenset(part for bit, part in enumerate(parts) if mask >> bit & 1)
        for part in parts:
            rate, repair = laws[part[0]]
            if part in dead:
                moves.append((dead, dead - {part}, 1 / repair))
            elif not is_down(dead):
                moves.append((dead, dead | {part}, rate))
    truth = {**first_failure(moves, {frozenset(): 1}, mission, is_down), **long_run(moves, is_down)}
    hazards = [crash(f"{kind}*", *law) for kind, law in laws.items()]
    return Case(scenario(systems.OwnDisks(), hazards, mission), truth, LIFETIME)


CASES: dict[str, Case] = {
    build.__name__: build()
    for build in (
        early_window,
        late_windows,
        long_cycle,
        random_windows,
        nightly_dump,
        cycle_by_count,
        defect_at_boot,
        defect_at_takeover,
        many_parts,
        long_transients,
        short_transients,
        latent_spare,
        common_cause,
        own_disks,
    )
}
