import math

import pytest

import fts


def test_rates_add_up_with_quantities_and_factors(tmp_path):
    rows = [
        "Part;Qty;Failure rate (FIT);Load factor;Supplier",
        "relay;4;12,5;2;x",
        "fuse;;50;;y",
        "Total;5;;;",
    ]
    (tmp_path / "board.csv").write_text("\r\n".join(rows), encoding="utf-8-sig")
    extra = "parts: [{name: fan, rate: 25 FIT, factors: {dust: 2}}]"
    (model := tmp_path / "m.yaml").write_text(f"kind: parts\nfile: board.csv\nfactors: {{ship: 5}}\n{extra}")
    result = fts.analyze(model, {"repair": "10 h"}, time="1000 h")
    assert (result.mttf_hours, result.unreliability) == pytest.approx((1e6, -math.expm1(-1e-3)))
    assert result.unavailability == pytest.approx(10 / (1e6 + 10))
    shares = {each.name: each.share for each in result.contributions}
    assert shares == pytest.approx({"relay": 0.5, "fuse": 0.25, "fan": 0.25})
    assert result.notes == ["Columns that were not used: Supplier."]


def test_a_table_is_a_model_and_may_give_mttf(tmp_path):
    (path := tmp_path / "rack.csv").write_text("part,rate,mttf\nfan,1e-5/h,\ndisk,,1e5 h\n")
    assert fts.analyze(path).mttf_hours == pytest.approx(5e4)


def test_an_mttf_that_contradicts_its_rate_is_named(tmp_path):
    (path := tmp_path / "rack.csv").write_text("part,rate,mttf\nfan,1e-5/h,1e5 h\ndisk,1e-5/h,1e6 h\n")
    assert "On line 3, they disagree" in fts.analyze(path).notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("part,rate\nfan,-5 FIT", ":2: column 'rate'.*negative"),
        ("part,rate\nfan,5", ":2: column 'rate'.*needs a unit"),
        ("part,quantity\nfan,5", ":1: a column 'rate' is missing"),
        ("part,rate,temperature\nfan,5 FIT,40", ":1: .*call it 'temperature factor'"),
        ("part,rate\nfan,0 FIT", "add up to 0/h"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    (path := tmp_path / "parts.csv").write_text(text)
    with pytest.raises(fts.InputError, match=cause):
        fts.analyze(path)
