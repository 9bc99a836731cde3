"""Wrong bits in real values."""

import math
import struct
from collections.abc import Callable, Iterator
from random import Random
from typing import Literal

import msgspec

from fts.machine.message import Message, Value

Bits = int | Literal["random"]
_Path = tuple[str | int, ...]


def error_mask(width: int, bits: Bits, random: Random) -> int:
    """Never zero: a fault that changes nothing would count as one that was tolerated."""
    if bits == "random":
        return random.randrange(1, 1 << width)
    return sum(1 << position for position in random.sample(range(width), min(bits, width)))


def xor_bytes(data: bytes, mask: int) -> bytes:
    return (int.from_bytes(data) ^ mask).to_bytes(len(data))


def _words(value: Value, path: _Path = ()) -> Iterator[_Path]:
    if isinstance(value, int | float) or (isinstance(value, bytes) and value):
        yield path
    elif isinstance(value, tuple | list):
        for index, item in enumerate(value):
            yield from _words(item, (*path, index))
    elif isinstance(value, Message):
        for name in value.__struct_fields__ if value.payload is None else value.payload:
            yield from _words(getattr(value, name), (*path, name))


def _damage_word(word: Value, bits: Bits, random: Random) -> Value:
    if isinstance(word, bool):
        return not word
    if isinstance(word, int):
        return word ^ error_mask(max(8, word.bit_length()), bits, random)
    if isinstance(word, float):
        return struct.unpack("d", _damage_word(struct.pack("d", word), bits, random))[0]
    return xor_bytes(word, error_mask(8 * len(word), bits, random))


def _miscalculate_word(word: Value, error: float | None, random: Random) -> Value:
    if error is not None and isinstance(word, int | float) and not isinstance(word, bool):
        return word + random.choice((-1, 1)) * (int(error) if error.is_integer() else error)
    if isinstance(word, float) and math.isfinite(word):
        # Not random bits, which are next to zero half of the time. Only the word's order of magnitude
        # counts, so that results which differ by rounding become the same wrong value.
        magnitude = math.exp(math.floor(math.log1p(abs(word))))
        return random.choice((-1, 1)) * magnitude * 10 ** random.uniform(3, 6)
    return _damage_word(word, "random", random)


def _change_at(value: Value, path: _Path, change: Callable[[Value], Value]) -> Value:
    if not path:
        return change(value)
    key = path[0]
    if isinstance(key, str):
        return msgspec.structs.replace(value, **{key: _change_at(getattr(value, key), path[1:], change)})
    items = [*value[:key], _change_at(value[key], path[1:], change), *value[key + 1 :]]
    return getattr(value, "_make", type(value))(items)


def _change_one(value: Value, random: Random, change: Callable[[Value], Value]) -> Value:
    paths = list(_words(value))
    return _change_at(value, random.choice(paths), change) if paths else value


def damage(value: Value, random: Random, bits: Bits = 1) -> Value:
    """A copy with wrong bits in one of its numbers or byte strings; the value itself if it has none."""
    return _change_one(value, random, lambda word: _damage_word(word, bits, random))


def miscalculate(value: Value, random: Random, error: float | None) -> Value:
    """A copy in which one number is too high or too low: by exactly `error`, or else grossly."""
    return _change_one(value, random, lambda word: _miscalculate_word(word, error, random))
