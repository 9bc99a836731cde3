"""The limits that a promise can set on the faults of a check."""

from random import Random

import fts
from fts import HOUR, Fault
from fts.studies.check.space import Struck, space_of


def space(architecture):
    return space_of(fts.load_scenario({"architecture": architecture}))


def draws(space, name, kind):
    choice = next(each for each in space.choices if (each.targets, each.kind) == ((name,), kind))
    return [space.fault(choice, 0, Random(seed)) for seed in range(60)]


def struck(at_ns, target, kind, **keys):
    return Struck(Fault(at=at_ns, target=target, kind=kind, **keys), at_ns)


def test_a_part_that_must_come_back_always_does():
    assert all(each.lasts or each.repair for each in draws(space("raid"), "ctl0", "crash"))
    assert not all(each.lasts or each.repair for each in draws(space("raid"), "disk0", "crash"))


def test_a_sole_copy_is_never_replaced_and_each_fault_in_it_counts():
    assert not any(each.repair for each in draws(space("ecc"), "mem0", "stuck"))
    assert not space("ecc").admits([struck(0, "mem0", "flip"), struck(HOUR, "mem0", "flip")])


def test_a_disk_counts_as_faulty_until_it_is_rebuilt():
    large, first = space({"kind": "raid", "capacity": "12 TB"}), struck(0, "disk0", "crash", repair=1)
    assert not large.admits([first, struck(16 * HOUR, "disk1", "crash")])
    assert large.admits([first, struck(17 * HOUR, "disk1", "crash")])


def test_shrinking_stays_within_the_limits():
    assert space("raid").admits([struck(0, "ctl0", "crash", lasts=1)])
    assert not space("raid").admits([struck(0, "ctl0", "crash")])
    assert not space("raid").admits([struck(0, "ctl0", "crash", lasts=1, every=2)])
    assert all(
        space("cluster").admits([Struck(each, 0)]) for each in draws(space("cluster"), "bus0", "delay")
    )
    assert not space("cluster").admits([struck(0, "bus0", "delay", delay=HOUR)])
