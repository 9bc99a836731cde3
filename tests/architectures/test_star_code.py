from random import Random

import pytest

from architectures.star.code import DEAD, MODULUS, add, encode, multiply, valid, value_of
from architectures.star.instructions import Op, decode, instruction
from architectures.star.signals import Answer
from fts.machine.damage import damage

VALUES = [0, 1, 14, 15, 2**27, MODULUS - 1, MODULUS, *Random(0).sample(range(MODULUS), 40)]


def spoilt(word, mask):
    return (int.from_bytes(word) ^ mask).to_bytes(4)


def test_the_textbook_word():
    assert encode(0x1234567).hex() == "12345672"


def test_a_dead_bus_fails_the_check():
    assert not valid(DEAD)


def test_every_one_bit_error_is_caught():
    for word in map(encode, VALUES):
        assert valid(word)
        assert not any(valid(spoilt(word, 1 << bit)) for bit in range(32))


def test_the_checker_passes_just_the_multiples_of_fifteen():
    numbers = [*range(1, 500), *Random(1).sample(range(1, 2**32), 3000), 2**32 - 1]
    assert [n for n in numbers if valid(n.to_bytes(4))] == [n for n in numbers if n % 15 == 0]


def test_arithmetic_on_checks_gives_the_check_of_the_result():
    for a in VALUES:
        for b in VALUES:
            assert add(encode(a), encode(b)) == encode((a + b) % MODULUS)
            assert multiply(encode(a), encode(b)) == encode(a * b % MODULUS)


@pytest.mark.parametrize("operation", [add, multiply])
def test_the_check_is_not_taken_from_the_result(operation):
    wrong = spoilt(encode(1234), 1 << 9)
    assert value_of(wrong) != 1234
    assert not valid(operation(wrong, encode(7)))


@pytest.mark.parametrize("op", Op)
def test_op_codes_are_two_out_of_four(op):
    assert [(op >> shift & 0xF).bit_count() for shift in (0, 4, 8)] == [2, 2, 2]
    assert decode(instruction(op, 9)) == (op, 9)
    assert not any(decode(encode((op ^ 1 << bit) << 16)) for bit in range(12))


def test_a_fault_can_hit_each_of_the_32_bits_of_a_small_word():
    answer, random = Answer((1, 0), 1, (encode(1),)), Random(0)
    hit = {damage(answer, random) for _ in range(500)}
    assert hit == {Answer((1, 0), 1, (spoilt(encode(1), 1 << bit),)) for bit in range(32)}
