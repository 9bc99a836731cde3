import json

import pytest

import fts

HEAD = "kind: blocks\ntime: 10 h\ncomponents:\n  a: {rate: 1e-3/h}\n  b: {reliability: 0.9}\n"
WORN = "  w: {law: weibull, shape: 2, scale: 9 h, count: 3}\n"
BAD_MODELS = [
    ("kind: block", 1, "did you mean 'blocks'"),
    ("time: 1 h", 1, "'kind' is missing"),
    ("architecture: tmr", 1, "this is a scenario"),
    ("- a", 1, "a model is keys and values"),
    (HEAD + "  c: {rate: -1/h}\nstructure: a", 6, "is negative"),
    (HEAD + "  c: {rate: 0.1}\nstructure: a", 6, "needs a unit"),
    (HEAD + "  c: {reliability: 1.1}\nstructure: a", 6, "less than or equal to 1"),
    (HEAD + "  c: {law: weibull, shape: 2}\nstructure: a", 6, "takes 'shape' and 'scale'"),
    (HEAD + "  c: {reliability: 0.9, rate: 1/h}\nstructure: a", 6, "a fixed probability has no 'rate'"),
    (HEAD + "  c: {rate: 1/h, dormancy: warm}\nstructure: a", 6, "such as 0.1"),
    (HEAD + "  c: {}\nstructure: a", 6, "give a 'rate'"),
    (HEAD + "structure:\n  series:\n    - a\n    - aa", 9, "undefined component 'aa'; did you mean 'a'"),
    (HEAD + "structure: {paralel: [a, b]}", 6, "did you mean 'parallel'"),
    (HEAD + "structure: [a, b]", 6, "put 'series:' or 'parallel:'"),
    (HEAD + "structure: {series: a, parallel: b}", 6, "exactly one of"),
    (HEAD + "structure: {k_of_n: {k: 3, of: [a, b]}}", 6, "'k' is 3, but there are only 2"),
    (HEAD + "structure: {k_of_n: {k: 2, of: [a, a, a]}}", 6, "give the component a 'count'"),
    (HEAD + "structure: {standby: [a, b]}", 6, "'b' needs a failure law"),
    (HEAD + "structure: {network: {from: s, to: t, links: [[s, x, a], [y, t, b]]}}", 6, "'t' is unreachable"),
    (
        HEAD + "structure: {series: {copies: {count: 999, of: {copies: {count: 999, of: a}}}}}",
        6,
        "10,000 parts",
    ),
    (HEAD + "structure: a\ncommon_causes: [{of: [a, b], beta: 0.1}]", 7, "'b' is not in the structure"),
    (HEAD + WORN + "structure: {series: [{standby: w}, {standby: [a, w]}]}", 7, "in two standby groups"),
    (HEAD + WORN + "structure: w", 7, "this stands for 3 blocks"),
    (HEAD + WORN + "structure: {standby: {of: w, active: 2}}", 1, "weibull law.*--method monte-carlo"),
]


@pytest.mark.parametrize(("text", "line", "cause"), BAD_MODELS)
def test_a_bad_model_is_refused_with_line_and_cause(tmp_path, text, line, cause):
    (path := tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(fts.InputError, match=f"bad.yaml:{line}: .*{cause}"):
        fts.analyze(path)


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--time", "10", "needs a unit"),
        ("--method", "exakt", "did you mean 'exact'"),
        ("--set", "crew=1", "crews"),
    ],
)
def test_a_bad_option_is_named(cli, option, value, cause):
    status, out, error = cli("analyze", "shards", option, value)
    assert (status, out) == (2, "")
    assert error.startswith(f"fts: {option} {value}: ")
    assert cause in error


def test_json_is_what_python_gives(cli):
    status, out, _ = cli("analyze", "shards", "--time", "2 years", "--set", "crews=1", "--json")
    printed = json.loads(out)
    assert (status, printed["format"], printed["time_hours"]) == (0, 1, 17_520)
    assert printed == fts.analyze("shards", {"crews": 1}, time="2 years").to_data()
    assert printed["unreliability"] == printed["curve"]["unreliability"][-1]


@pytest.mark.parametrize(
    ("example", "shown"),
    [
        ("bridge", ["0.97848", "0.9781408 (lower bound, from cuts)", "Minimal paths: 4", "Birnbaum"]),
        ("computer-centre", ["0.99418333", "0.99386284 (series-parallel short cut)", "conventional"]),
        ("standby-pumps", ["convolution", "(main, warm, cold)"]),
        ("controller-board", ["753,511 h (86 years)", "35.3%"]),
        ("cooling", ["0.000926722", "grid, diesel"]),
    ],
)
def test_the_examples_print(cli, example, shown):
    status, out, _ = cli("analyze", example)
    assert status == 0
    assert [each for each in shown if each not in out] == []


def test_each_example_has_a_summary():
    assert [entry.name for entry in fts.catalogue().models if not entry.summary[:1].isalnum()] == []
