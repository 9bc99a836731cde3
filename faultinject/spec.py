"""The ground rules for everything that users write in files: known keys only, and units on quantities."""

import difflib
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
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

Place = tuple[str | int, ...]

FROM_FILE = "from file"
"""The validation context for users' data. Without it, a plain int is nanoseconds and a float is per hour."""


class PlacedError(ValueError):
    """A mistake at `place`, counted from the mapping that is being validated."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place: Place = place


def suggest(word: object, choices: Iterable[str]) -> str:
    """What to write in place of `word`: the nearest choice, or else a list of them."""
    known = list(choices)
    if nearest := difflib.get_close_matches(str(word).lower(), known, n=1):
        return f"did you mean '{nearest[0]}'?"
    return "write one of " + ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")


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


Duration = Annotated[int, BeforeValidator(_duration), PlainSerializer(spell_duration)]
PositiveDuration = Annotated[int, Field(gt=0), BeforeValidator(_duration), PlainSerializer(spell_duration)]
Rate = Annotated[float, BeforeValidator(_rate), PlainSerializer(spell_rate)]
PositiveRate = Annotated[float, Field(gt=0), BeforeValidator(_rate), PlainSerializer(spell_rate)]
Size = Annotated[int, Field(gt=0), BeforeValidator(_size), PlainSerializer(spell_size)]
Bandwidth = Annotated[int, Field(gt=0), BeforeValidator(_bandwidth), PlainSerializer(spell_bandwidth)]
Probability = Annotated[float, Field(ge=0, le=1)]
Names = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(_one_or_many),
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
    def _refuse_unknown_keys(cls, data: object, info: ValidationInfo) -> object:
        if isinstance(data, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys and (info.context == FROM_FILE or key not in cls.model_fields):
                    raise PlacedError(f"unknown key '{key}'; {suggest(key, keys)}", key)
        return data

    def to_data(self) -> dict[str, Any]:
        """What a file would hold: every value that was given, with its unit."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
