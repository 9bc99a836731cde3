"""Systems of dependent parts, for the tests of the Markov and Monte Carlo engines."""

from random import Random

from faultinject.laws import Law
from fts.reliability.structure import all_of, at_least
from fts.reliability.system import Part, SharedLoad, Shock, Standby, System

YEAR = 8760.0


def like_parts(count, failure, repair=None, prefix="p", **more):
    mended = repair if repair is None or isinstance(repair, Law) else Law(rate=float(repair))
    life = failure if isinstance(failure, Law) else Law(rate=float(failure))
    return tuple(Part(f"{prefix}{n}", life, mended, **more) for n in range(count))


def k_of_n(need, parts, **more):
    return System(parts, at_least(need, [part.name for part in parts]), **more)


def shards(failures_a_year=0.00405, repair=1 / 156, **more):
    return k_of_n(17, like_parts(20, failures_a_year / YEAR, repair), **more)


def random_system(seed, rarity=1.0):
    """Two pools of like parts and a single one, with every kind of dependence now and then."""
    random = Random(seed)
    parts, gates, standbys, loads, shocks = [], [], [], [], []
    for prefix in "ab":
        pool = like_parts(
            random.randint(2, 3),
            random.uniform(0.01, 0.05) * rarity,
            random.choice([None, 0.2, 0.5, 1.0]),
            prefix,
            dormancy=random.choice([0, 0.3]),
            dead_on_arrival=random.choice([0, 0, 0.05 * rarity]),
        )
        names, need = tuple(part.name for part in pool), random.randint(1, len(pool) - 1)
        parts += pool
        gates.append(at_least(need, names))
        if random.random() < 0.5:
            standbys.append(Standby(names, need, random.choice([0, 0.2 * rarity])))
        if random.random() < 0.3:
            loads.append(SharedLoad(names, (1, 1.5, 3)))
        if random.random() < 0.3:
            shocks.append(Shock(random.choice([names, (names[0], "c0")]), 0.004 * rarity))
    parts += like_parts(1, 0.02 * rarity, 0.3, "c")
    if random.random() < 0.3:
        random.shuffle(parts)
    units, need = (gates[0], all_of([gates[1], "c0"])), random.randint(1, 2)
    if need == 1 and random.random() < 0.5:
        standbys.append(Standby(units, 1, random.choice([0, 0.1])))
    return System(
        tuple(parts),
        at_least(need, units),
        tuple(standbys),
        tuple(loads),
        tuple(shocks),
        crews=random.choice([None, 1, 2]),
        policy=random.choice(["priority", "shared"]),
        idle_when_down=random.random() < 0.3,
    )
