from functools import reduce
from itertools import combinations
from operator import xor
from random import Random

import pytest
import reedsolo

from architectures.raid import parity
from architectures.raid.layout import Layout


def picture(level, disks):
    layout, rows = Layout(level, disks), []
    for stripe in map(layout.stripe, range(disks)):
        names = [*(str(layout.address(stripe, position)) for position in range(layout.data)), "P", "Q"]
        rows.append(" ".join(names[stripe.slots.index(slot)] for slot in range(disks)))
    return " / ".join(rows)


def test_the_layout_is_left_symmetric():
    assert picture(5, 4) == "0 1 2 P / 4 5 P 3 / 8 P 6 7 / P 9 10 11"
    assert picture(6, 4) == "Q 0 1 P / 2 3 P Q / 5 P Q 4 / P Q 6 7"


def test_p_and_q_of_dead_beef():
    assert parity.encode([b"\xde", b"\xad", b"\xbe", b"\xef"], 2) == [b"\x22", b"\x70"]


def test_the_field_is_reedsolos():
    reedsolo.init_tables(0x11D)
    assert all(parity.multiply(a, b) == reedsolo.gf_mul(a, b) for a in range(256) for b in range(256))
    assert all(parity.inverse(a) == reedsolo.gf_inverse(a) for a in range(1, 256))
    data = [Random(disk).randbytes(64) for disk in range(30)]
    columns = list(zip(*data, strict=True))
    p, q = parity.encode(data, 2)
    assert list(p) == [reduce(xor, column) for column in columns]
    assert list(q) == [reedsolo.gf_poly_eval(column[::-1], 2) for column in columns]


@pytest.mark.parametrize("count", [1, 2, 3, 14])
@pytest.mark.parametrize("checks", [1, 2])
def test_any_blocks_up_to_the_number_of_checks_are_recovered(count, checks):
    data = [Random(disk).randbytes(32) for disk in range(count)]
    stripe = [*data, *parity.encode(data, checks)]
    for gone in (gone for size in range(checks + 1) for gone in combinations(range(len(stripe)), size)):
        assert parity.decode({at: block for at, block in enumerate(stripe) if at not in gone}, count) == data


def test_an_update_gives_what_encoding_afresh_would():
    *data, new = (Random(disk).randbytes(32) for disk in range(6))
    updated = parity.update(parity.encode(data, 2), 3, data[3], new)
    assert updated == parity.encode([*data[:3], new, data[4]], 2)
