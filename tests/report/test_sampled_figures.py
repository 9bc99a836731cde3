from fts.reliability.analysis import AnalysisResult
from fts.reliability.indicators import complete
from fts.report.analysis import show_analysis
from fts.report.terminal import as_text
from fts.results import Estimate, complement


def shown(result):
    return " ".join(as_text(show_analysis, result).split())


def test_a_reliability_too_near_one_for_a_float_keeps_its_digits():
    rare = Estimate(2e-19, 1.9e-19, 2.1e-19, 5000)
    result = AnalysisResult(method="", unreliability=rare, reliability=complement(rare))
    assert "Reliability 1 − 2e-19 (95%: 1 − 2.1e-19 to 1 − 1.9e-19," in shown(result)


def test_downtime_and_class_are_no_surer_than_the_unavailability():
    down = Estimate(0.00099, 0.00095, 0.00103, 5000)
    result = AnalysisResult(method="", unavailability=down, availability=complement(down))
    complete(
        result.indicators, reliability=None, availability=0.99901, unavailability=0.00099, maintenance=None
    )
    assert "8.6724 h (95%: 8.322 h to 9.0228 h)" in shown(result)
    assert "high availability (proven: conventional)" in shown(result)
