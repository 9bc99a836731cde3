import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultinject.units import (
    HOUR,
    YEAR,
    parse_bandwidth,
    parse_duration,
    parse_rate,
    parse_size,
    spell_duration,
    spell_rate,
    spell_size,
)


@pytest.mark.parametrize(
    ("text", "ns"),
    [("7 ns", 7), ("10ms", 10**7), ("0.1 s", 10**8), ("1e5 h", 10**5 * HOUR), ("1 year", 8760 * HOUR)],
)
def test_durations(text, ns):
    assert parse_duration(text) == ns


@pytest.mark.parametrize(
    ("text", "per_hour"),
    [("50/s", 180_000), ("1e-4 /h", 1e-4), ("100 FIT", 1e-7), ("2% AFR", -math.log(0.98) / 8760)],
)
def test_rates(text, per_hour):
    assert parse_rate(text) == pytest.approx(per_hour, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "hint"), [("5", "needs a unit"), ("-5 s", "negative"), ("5 parsecs", "not a known unit")]
)
def test_bad_durations_say_why(text, hint):
    with pytest.raises(ValueError, match=hint):
        parse_duration(text)


@given(st.integers(0, 1000 * YEAR), st.floats(1e-30, 1e30))
def test_what_is_spelt_reads_back_exactly(ns, rate):
    assert parse_duration(spell_duration(ns)) == ns
    assert parse_rate(spell_rate(rate)) == rate


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("1,5 h", 1.5),
        ("0,500 h", 0.5),
        ("1.500 h", 1.5),
        ("1\u00a0500 Hours", 1500),
        ("1,500.5 h", 1500.5),
        ("1.500,5 h", 1500.5),
        ("1,500,000 h", 1.5e6),
        ("1,500E+03 h", 1500),
        ("2×10^−3 h", 0.002),
    ],
)
def test_numbers_as_people_write_them(text, hours):
    assert parse_duration(text) == round(hours * HOUR)


@pytest.mark.parametrize(
    ("text", "hint"), [("1,500 h", "ambiguous.*thousands or decimals.*1500 h"), ("1,2,3 h", "not a number")]
)
def test_unclear_numbers_are_refused(text, hint):
    with pytest.raises(ValueError, match=hint):
        parse_duration(text)


@pytest.mark.parametrize(
    "text", ["152 per 1e6 h", "152/10^6 h", "152 failures per million hours", "152 FPMH"]
)
def test_rates_over_a_longer_period(text):
    assert parse_rate(text) == 152e-6


@pytest.mark.parametrize(
    ("text", "size"), [("12 TB", 12 * 10**12), ("4 KiB", 4096), ("1,5gb", 15 * 10**8), ("513 bytes", 513)]
)
def test_a_size_is_read_and_spelt_exactly(text, size):
    assert parse_size(text) == size == parse_size(spell_size(size))


def test_a_bandwidth_is_bytes_a_second():
    assert parse_bandwidth("200 MB/s") == 2 * 10**8 == parse_bandwidth("720 GB per hour")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("200", "needs a unit"), ("200 MB", "over a time"), ("6 Gb/s", "counts bits"), ("2 XB/s", "known unit")],
)
def test_a_bad_bandwidth_is_refused(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_bandwidth(text)
