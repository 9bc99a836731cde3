import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultinject.units import HOUR, YEAR, parse_duration, parse_rate, spell_duration, spell_rate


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
