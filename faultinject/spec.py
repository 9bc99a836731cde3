"""The ground rules for everything that users write in files: known keys only, and units on quantities."""

from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from faultinject.units import (
    parse_bandwidth,
    parse_duration,
    parse_rate,
    parse_size,
    spell_bandwidth,
    spell_duration,
    spell_rate,
    spell_size,
)
from faultinject.words import Place as Place
from faultinject.words import PlacedError as PlacedError
from faultinject.words import Word, recognise_keys, wanted_by
from faultinject.words import suggest as suggest

FROM_FILE = "from file"
"""The validation context for users' data. Without it, a plain int is nanoseconds and a float is per hour."""


def _duration(value: object, info: ValidationInfo) -> object:
    if type(value) is int and value >= 0 and info.context != FROM_FILE:
        return value
    return parse_duration(str(value))


def _rate(value: object, info: ValidationInfo) -> object:
    if type(value) is float and value >= 0 and info.context != FROM_FILE:
        return value
    return parse_rate(str(value))


def _size(value: object, info: ValidationInfo) -> object:
    return value if type(value) is int and info.context != FROM_FILE else parse_size(str(value))


def _bandwidth(value: object, info: ValidationInfo) -> object:
    return value if type(value) is int and info.context != FROM_FILE else parse_bandwidth(str(value))


def _one_or_many(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


def _with_unit(*examples: str) -> WithJsonSchema:
    """A number, and then something that is neither more of it nor its exponent."""
    pattern = r"^\s*\+?[0-9.,]+([eE][-+]?[0-9]+)?\s*([^0-9.,eE\s]|\s[0-9]{3}.*[a-zA-Z])"
    return WithJsonSchema({"type": "string", "pattern": pattern, "examples": list(examples)}, "validation")


_DURATION = BeforeValidator(_duration), _with_unit("250 ms", "5 s", "10 h"), PlainSerializer(spell_duration)
_RATE = BeforeValidator(_rate), _with_unit("1e-4/h", "50/s", "100 FIT", "2% AFR"), PlainSerializer(spell_rate)
_SIZE = BeforeValidator(_size), _with_unit("4 KiB", "12 TB"), PlainSerializer(spell_size)
_BANDWIDTH = BeforeValidator(_bandwidth), _with_unit("200 MB/s"), PlainSerializer(spell_bandwidth)

Duration = Annotated[int, *_DURATION]
PositiveDuration = Annotated[int, Field(gt=0), *_DURATION]
Rate = Annotated[float, *_RATE]
PositiveRate = Annotated[float, Field(gt=0), *_RATE]
Size = Annotated[int, Field(gt=0), *_SIZE]
Bandwidth = Annotated[int, Field(gt=0), *_BANDWIDTH]
Probability = Annotated[float, Field(ge=0, le=1)]
Names = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(_one_or_many, str | list[str]),
    PlainSerializer(lambda names: names[0] if len(names) == 1 else list(names)),
]


class Spec(BaseModel):
    """An immutable mapping from a user's file."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        validate_by_name=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, data: object, info: ValidationInfo) -> object:
        if not isinstance(data, dict):
            return data
        if info.context == FROM_FILE:
            return cls._as_meant(data)
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data:
            if key not in keys and key not in cls.model_fields:
                cls._check_other_key(key, data[key], keys)
        return data

    @classmethod
    def _as_meant(cls, data: dict[str, object]) -> dict[str, object]:
        fields, meant = {field.alias or name: field for name, field in cls.model_fields.items()}, {}
        for key, value in recognise_keys(data, fields).items():
            if key not in fields:
                meant[key] = wanted_by(float).settle(value, key)
                cls._check_other_key(key, meant[key], list(fields))
                continue
            field, wanted = fields[key], wanted_by(fields[key].annotation)
            is_empty = value is None or (isinstance(value, Word) and value.value is None)
            holds_more = wanted.items or wanted.values or isinstance(field.default, Spec)
            if is_empty and holds_more and not field.is_required():
                continue
            if value is None and not wanted.nothing:
                advice = "write one" if field.is_required() else "write one, or remove the key"
                raise PlacedError(f"this has no value; {advice}", key)
            if wanted.number and not wanted.text and isinstance(value, bool):
                raise PlacedError(f"write a number, not {value}", key)
            meant[key] = wanted.settle(value, key)
        return meant

    @classmethod
    def _check_other_key(cls, key: str, value: object, keys: list[str]) -> None:
        if value is None and str(key)[:1].isdecimal():
            raise PlacedError("a comma and a space end a value; write a number as 1.5", key)
        raise PlacedError(f"unknown key '{key}'; {suggest(key, keys)}", key)

    def to_data(self) -> dict[str, Any]:
        """What a file would hold: every value that was given, with its unit."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
