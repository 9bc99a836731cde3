"""Messages, and their form on the wire: MessagePack that reads back as exactly what was sent."""

import zlib
from typing import Any, ClassVar, dataclass_transform

import msgspec
from msgspec.msgpack import Ext, decode, encode

Value = Any
"""None, bool, int, float, str, bytes or a message; or a tuple, list, frozenset or dict of values."""

_MESSAGE, _LIST, _DICT, _FROZENSET, _LONG_INT = range(1, 6)
_PLAIN = frozenset({type(None), bool, float, str, bytes})
_NESTED = (list, Ext)
_CLASSES: dict[str, type["Message"]] = {}


@dataclass_transform(frozen_default=True)
class Message(msgspec.Struct, frozen=True):
    """Subclass it and annotate the fields. Never change a value once it has been sent."""

    payload: ClassVar[tuple[str, ...] | None] = None
    """The fields that a fault can change. By default, all that hold numbers or bytes."""

    def __init_subclass__(cls) -> None:
        _CLASSES[f"{cls.__module__}.{cls.__qualname__}"] = cls


DIRECT = "direct"
"""In place of a bus: a private wire, which does not fail."""

Packet = tuple[str, str, str, Message | None, int]
"""Sender, receiver, bus, message (None if its checksum failed), and a ticket.

The ticket is positive on a request, its negation on the reply, and zero otherwise.
"""


def _lower(value: Value) -> object:
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind is tuple:
        return [  # most items need no lowering, and so no call
            item
            if (-(2**63) <= item < 2**63 if type(item) is int else type(item) in _PLAIN)
            else _lower(item)
            for item in value
        ]
    if isinstance(value, int):
        if -(2**63) <= value < 2**63:
            return int(value)
        return Ext(_LONG_INT, value.to_bytes(value.bit_length() // 8 + 1, signed=True))
    if isinstance(value, Message):
        return Ext(
            _MESSAGE, pack((f"{kind.__module__}.{kind.__qualname__}", *msgspec.structs.astuple(value)))
        )
    if kind is list:
        return Ext(_LIST, pack(tuple(value)))
    if kind is dict:
        return Ext(_DICT, pack(tuple(value.items())))
    if kind is frozenset:
        return Ext(_FROZENSET, pack(tuple(sorted(value, key=pack))))
    if isinstance(value, float | str):
        return float(value) if isinstance(value, float) else str(value)
    raise TypeError(f"a message cannot carry a {kind.__name__}; use numbers, text, bytes, tuples or messages")


def _raise(item: object) -> Value:
    if type(item) is list:
        return tuple([_raise(each) if type(each) in _NESTED else each for each in item])
    if type(item) is not Ext:
        return item
    if item.code == _LONG_INT:
        return int.from_bytes(item.data, signed=True)
    items = _raise(decode(item.data))
    if item.code == _MESSAGE:
        return _CLASSES[items[0]](*items[1:])
    return {_LIST: list, _DICT: dict, _FROZENSET: frozenset}[item.code](items)


def pack(value: Value) -> bytes:
    return encode(_lower(value))


def unpack(data: bytes) -> Value:
    """The inverse of `pack`. It builds nothing but plain values and messages that are already defined."""
    try:
        return _raise(decode(data))
    except (msgspec.DecodeError, LookupError, TypeError, RecursionError) as error:
        raise ValueError(f"not a packed value: {error!r}") from None


def seal(value: Value) -> bytes:
    """`pack`, followed by a CRC-32."""
    data = pack(value)
    return data + zlib.crc32(data).to_bytes(4)


def unseal(data: bytes) -> Value:
    """The value that was sealed, or None if the checksum is wrong."""
    if zlib.crc32(data[:-4]).to_bytes(4) != data[-4:]:
        return None
    try:
        return unpack(data[:-4])
    except ValueError:
        return None
