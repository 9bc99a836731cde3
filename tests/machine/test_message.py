from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fts import Message, Value
from fts.machine import seal, unseal
from fts.machine.damage import damage
from fts.machine.message import pack, unpack


class Box(Message):
    content: Value


class Word(Message):
    payload = ("bits",)
    address: int
    bits: int


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | st.binary(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.builds(Box, inner)
        | st.dictionaries(st.integers(), inner, max_size=2)
        | st.frozensets(st.integers(), max_size=3)
    ),
    max_leaves=8,
)


@given(values)
def test_the_wire_gives_back_what_was_sent(value):
    assert unpack(pack(value)) == value


@given(values, st.randoms())
def test_a_checksum_catches_any_one_bit(value, random):
    assert unseal(damage(seal(Box(value)), random)) is None


def test_the_wire_refuses_objects():
    with pytest.raises(TypeError, match="cannot carry a Random"):
        pack(Box(Random()))


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_damage_changes_so_many_bits_of_the_payload(bits):
    for seed in range(50):
        word = damage(Word(7, 0xABCDEF), Random(seed), bits)
        assert (word.address, (word.bits ^ 0xABCDEF).bit_count()) == (7, bits)
