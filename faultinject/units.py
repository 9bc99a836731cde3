"""Times, rates and sizes as people write them. Inside, they are nanoseconds, events an hour, and bytes."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction

NS = 1
US = 1_000
MS = 1_000_000
SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 8_760 * HOUR

_SPELLINGS = {
    NS: "ns nanosecond nanoseconds",
    US: "us µs μs microsecond microseconds",
    MS: "ms msec millisecond milliseconds",
    SECOND: "s sec secs second seconds",
    MINUTE: "min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
    7 * DAY: "week weeks",
    YEAR: "y yr year years",
}
_TIME_UNITS = {word: size for size, words in _SPELLINGS.items() for word in words.split()}
_PRINTED_UNITS = (("h", HOUR), ("min", MINUTE), ("s", SECOND), ("ms", MS), ("us", US), ("ns", NS))
_SIZES = {
    "B": 1,
    **{f"{prefix}B": 1000**power for power, prefix in enumerate("kMGTP", start=1)},
    **{f"{prefix}iB": 1024**power for power, prefix in enumerate("KMGTP", start=1)},
}
_SIZE_UNITS = {name.lower(): size for name, size in _SIZES.items()} | {"byte": 1, "bytes": 1}
_QUANTITY = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>\d{1,3}(?:[ '\u2019_]\d{3})+(?:[.,]\d+)?(?!\d)|\d+(?:[.,]\d+)*\.?|[.,]\d+)"
    r"(?:(?:[eE]| ?[x×*·] ?10\^)(?P<exponent>[-+]?0?\d{1,2}))? ?(?P<unit>.*)"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_LONGEST = 100  # characters; no number that short overflows a float
_OTHER_MARK = {".": ",", ",": "."}


def _match_quantity(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _QUANTITY.fullmatch(" ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).split()))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number's writer uses, if the number shows it: `1,5` does, `1,500` does not."""
    match = _match_quantity(text)
    marks = re.findall("[.,]", match["digits"]) if match else []
    if not (match and marks):
        return None
    last: str = marks[-1]
    if marks.count(last) > 1:
        return _OTHER_MARK[last] if _GROUPED[last].fullmatch(match["digits"]) else None
    return last if match["exponent"] or not _GROUPED[last].fullmatch(match["digits"]) else None


def split_quantity(text: str, mark: str | None = None) -> tuple[Fraction, str] | None:
    """The number that a text starts with and the rest in lower case, or None if it starts with no number.

    `mark` is the writer's decimal mark, where it is known. Without it `1.500` is 1.5, and `1,500` is refused.
    """
    if not (match := _match_quantity(text)):
        return None
    digits = re.sub("[ '\u2019_]", "", match["digits"])
    mark = decimal_mark(text) or mark
    if mark is None and _GROUPED[","].fullmatch(digits):
        raise ambiguous_number(text)
    mark = mark or "."
    whole, _, fraction = digits.partition(mark)
    grouping = _OTHER_MARK[mark]
    if (grouping in whole and not _GROUPED[grouping].fullmatch(whole)) or re.search("[.,]", fraction):
        return None
    plain = f"{match['sign']}{whole.replace(grouping, '')}.{fraction}e{match['exponent'] or 0}"
    return Fraction(plain), match["unit"].lower()


def ambiguous_number(text: str) -> ValueError:
    """The complaint about a number such as `1,500`."""
    large, small = re.sub("[.,]", "", text, count=1), re.sub(r"[.,](\d{3})", r".\g<1>0", text, count=1)
    return ValueError(
        f"'{text}' is ambiguous, as its separator may mark thousands or decimals; write {large} or {small}"
    )


def _split(text: str, example: str) -> tuple[Fraction, str]:
    if not (quantity := split_quantity(text)):
        raise ValueError(f"'{text}' is not a number with a unit; write for example {example}")
    number, unit = quantity
    if not unit:
        raise ValueError(f"{text} needs a unit; write for example {example}")
    if number < 0:
        raise ValueError(f"'{text}' is negative; write zero or more, for example {example}")
    return number, unit


def _unit_size(unit: str, units: Mapping[str, int], known: str) -> int:
    if unit not in units:
        raise ValueError(f"'{unit}' is not a known unit; write {known}")
    return units[unit]


def time_unit(unit: str) -> int:
    """Nanoseconds in a unit such as `ms` or `days`."""
    return _unit_size(unit, _TIME_UNITS, "ns, us, ms, s, min, h, days, weeks or years")


def parse_duration(text: str) -> int:
    """Nanoseconds in a text such as `250 ms` or `1e5 h`."""
    number, unit = _split(text, "'5 s' or '250 ms'")
    return round(number * time_unit(unit))


def parse_rate(text: str) -> float:
    """Events per hour in a text such as `50/s`, `1e-4/h`, `152 per 1e6 h`, `100 FIT` or `2% AFR`."""
    example = "'1e-4/h', '50/s', '100 FIT' or '2% AFR'"
    number, unit = _split(text, example)
    if unit in ("fit", "fits"):
        return float(number / 10**9)
    if unit.replace(" ", "") == "%afr":
        if number >= 100:
            raise ValueError(f"'{text}': an AFR is the share that fails within a year, so below 100%")
        return -math.log1p(-number / 100) * HOUR / YEAR
    if period := re.fullmatch(r"(?:failures ?)?(?:/|per )\s*(.+)", unit.replace("fpmh", "/1e6 h")):
        spelt = re.sub(r"^million|^10\^6", "1e6", period[1])
        length, name = split_quantity(spelt) or (Fraction(1), spelt)
        if length > 0:
            return float(number * HOUR / (length * time_unit(name)))
    raise ValueError(f"'{text}' is not a rate; write for example {example}")


def _bytes_in(unit: str, text: str) -> int:
    if re.search(r"[KMGTP]i?b|bit|bps", text):
        raise ValueError(f"'{text}' counts bits; write bytes, as in MB or MiB")
    return _unit_size(unit.strip(), _SIZE_UNITS, "B, kB, MB, GB, TB or PB, or KiB to PiB")


def parse_size(text: str) -> int:
    """Bytes in a text such as `12 TB` or `4 KiB`."""
    number, unit = _split(text, "'12 TB' or '4 KiB'")
    return round(number * _bytes_in(unit, text))


def parse_bandwidth(text: str) -> int:
    """Bytes a second in a text such as `200 MB/s` or `1 TB/h`."""
    number, unit = _split(text, "'200 MB/s'")
    size, *period = re.split("/| per ", unit, maxsplit=1)
    amount = number * _bytes_in(size, text)
    if not period:
        raise ValueError(f"'{text}' is not a size over a time; write for example '200 MB/s'")
    return round(amount * SECOND / time_unit(period[0].strip()))


def spell_size(size: int) -> str:
    """The shortest text that `parse_size` reads back exactly."""
    return min((f"{size // unit} {name}" for name, unit in _SIZES.items() if size % unit == 0), key=len)


def spell_bandwidth(bytes_per_second: int) -> str:
    return f"{spell_size(bytes_per_second)}/s"


def spell_duration(time_ns: int) -> str:
    """The shortest text that `parse_duration` reads back exactly."""
    for name, size in _PRINTED_UNITS:
        whole, rest = divmod(time_ns, size)
        if whole and not rest:
            return f"{whole} {name}"
        if whole and size <= SECOND:
            return f"{whole}.{rest:0{len(str(size)) - 1}d}".rstrip("0") + f" {name}"
    return "0 s"


def spell_rate(per_hour: float) -> str:
    """A text that `parse_rate` reads back exactly."""
    per_second = f"{per_hour / 3600:g}/s"
    if per_hour >= 3600 and parse_rate(per_second) == per_hour:
        return per_second
    return f"{per_hour!r}/h"


def format_duration(time_ns: float) -> str:
    """A time rounded for people to read."""
    for name, size in (("years", YEAR), *_PRINTED_UNITS):
        if time_ns >= size:
            value = time_ns / size
            name = "year" if name == "years" and f"{value:.3g}" == "1" else name
            return f"{value:,.0f} {name}" if 100 <= value < 1e6 else f"{value:.3g} {name}"
    return "0 s"
