"""YAML as people type it gives what the clean file gives, or says where it is wrong and what to write."""

import re
from typing import Any

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fts
from fts.files import yaml
from fts.files.document import Document, dump_yaml
from fts.files.examples import examples

CLEAN = """\
architecture: {kind: tandem, processors: 4}
workload: {kind: ledger, rate: 50/s}
max_outage: 1.5 s
faults:
  - {at: 1.5 s, target: "cpu*", kind: crash}
  - when: {message: Checkpoint, from: cpu0}
    target: bus0
    kind: drop
    probability: 0.25
  - {at: 2 s, target: cpu1, kind: drift, drift: -0.01}
hazards:
  - {target: "cpu*", kind: crash, law: weibull, shape: 1.5, scale: 10 h}
expect: {availability: ">= 0.8", outcome: ">= recovered"}
"""
FORMS = {
    "upper case": CLEAN.upper().replace("CHECKPOINT", "Checkpoint").replace(">= RECOVERED", ">= recovered"),
    "capitals": re.sub(r"\b\w+:", lambda key: key[0].capitalize(), CLEAN),
    "spaces in keys": CLEAN.replace("max_outage", "Max outage"),
    "decimal commas": re.sub(r"(\d)\.(\d)", r"\1,\2", CLEAN).replace("0,8", "0.8"),
    "no space after commas": CLEAN.replace(", ", ",").replace("1.5", "1,5").replace('":', '": '),
    "tabs to indent": CLEAN.replace("\n  ", "\n\t"),
    "tabs throughout": CLEAN.replace("\n    ", "\n\t\t").replace("\n  - ", "\n\t-\t").replace(": ", ":\t"),
    "typographic quotes": re.sub('"(.*?)"', "\u201c\\1\u201d", CLEAN),
    "typographic dashes": CLEAN.replace("-", "\u2013"),
    "non-breaking spaces": CLEAN.replace(" ", "\xa0"),
    "zero-width spaces": CLEAN.replace("kind", "\u200bkind"),
    "full-width letters": CLEAN.replace("crash", "\uff43\uff52\uff41\uff53\uff48"),
    "spaces within quotes": CLEAN.replace("drop", "' drop '"),
    "a code fence": f"```yaml\n{CLEAN}```\n",
    "document marks": f"%YAML 1.1\n---\n{CLEAN}...\n---\n# nothing more\n",
    "empty keys": CLEAN + "skips:\nlive:\nmission:\ncrews: null\n",
    "a lone dash": CLEAN.replace("hazards:", "  -\nhazards:"),
    "standard tags": CLEAN.replace(": 4", ": !!int 4").replace("bus0", "!!str bus0"),
    "leading zeros": CLEAN.replace(": 4", ": 04"),
    "an alias": CLEAN.replace("1.5 s\n", "&long 1.5 s\n").replace("at: 1.5 s", "at: *long"),
    "a merge": CLEAN.replace("{at: 1.5 s,", "{at: 1.5 s, <<: &all {")
    .replace("crash}", "crash}}", 1)
    .replace('{target: "cpu*", kind: crash, law', "{<<: [*all, {kind: hang, shape: 9}], law"),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.yaml").write_text(text, "utf-8")
        return tmp_path / "file.yaml"

    return save


@pytest.mark.parametrize("form", FORMS)
def test_a_scenario_reads_like_the_clean_one(saved, form):
    assert FORMS[form] != CLEAN
    clean = fts.load_scenario(saved(CLEAN)).to_data()
    assert fts.load_scenario(saved(FORMS[form])).to_data() == clean


@pytest.mark.parametrize(
    ("name", "encoding"), [("насос", "utf-16"), ("насос", "cp1251"), ("泵", "utf-8-sig"), ("Gerät", "cp1252")]
)
def test_a_scenario_as_windows_saves_it(tmp_path, name, encoding):
    (path := tmp_path / "file.yaml").write_text(f"{CLEAN}name: {name}\n", encoding, newline="\r\n")
    assert fts.load_scenario(path).name == name


def test_one_stray_byte_spoils_no_other_letter(tmp_path):
    (path := tmp_path / "file.yaml").write_bytes(f"{CLEAN}name: Größe caf".encode() + b"\xe9")
    assert fts.load_scenario(path).name == "Größe café"


NAMES = [
    "no",
    "on",
    "1",
    "01",
    "1.0",
    "1.10",
    "1e3",
    "0x1F",
    "1_000",
    "null",
    "true",
    "2024-01-01",
    ".nan",
    "насос",
]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_a_name(saved, name):
    links = f"[[in, mid, {name}], {{from: mid, to: out, via: {name}}}]"
    for structure in (name, f"{{series: [{name}]}}", f"{{network: {{from: in, to: out, links: {links}}}}}"):
        text = f"kind: blocks\nname: {name}\ncomponents:\n  {name}: {{reliability: 0.9}}\n"
        result = fts.analyze(saved(f"{text}structure: {structure}"))
        assert (result.name, result.reliability) == (name, pytest.approx(0.9))
    faults = f"- {{id: {name}, at: 1 s, target: cpu0, kind: crash}}\n"
    faults += f"- {{after: {name}, target: cpu1, kind: hang}}"
    path = saved(f"architecture: tmr\nfaults:\n{faults}")
    path.write_text(fts.load_scenario(path).to_yaml(path.parent), "utf-8")
    first, second = fts.load_scenario(path).faults
    assert first.id == second.after == name


def test_names_that_yaml_would_make_equal_are_different_states(saved):
    steps = "".join(
        f"- {{from: {a}, to: {b}, mean: 1 h}}\n" for a, b in [(1, "01"), ("01", "1.0"), ("1.0", "null")]
    )
    assert fts.analyze(
        saved(f"kind: markov\ninitial: 1\ndown: null\ntransitions:\n{steps}")
    ).mttf_hours == pytest.approx(3)


def test_a_component_is_found_by_its_exact_name_and_then_by_case(saved):
    text = "Kind: Blocks\nMethod: Exact\nComponents:\n  a: {Reliability: 0,5}\n  A: {reliability: 0,9}\n"
    text += "  Pump: {reliability: 0,8}\nStructure: {Series: [A, PUMP]}"
    assert fts.analyze(saved(text)).reliability == pytest.approx(0.72)
    assert fts.analyze(saved(text), {"components.pump.reliability": "0,1"}).reliability == pytest.approx(0.09)


def test_a_trigger_fires_whatever_its_case(saved):
    text = "architecture: tandem\nduration: 0.2 s\n"
    text += "faults: [{when: {message: CHECKPOINT}, target: bus0, kind: drop}]"
    assert fts.run(saved(text)).faults[0].injected_ns is not None


def test_an_option_of_any_type_gets_what_yaml_means():
    class Options(fts.options.Spec):
        extra: dict[str, Any]
        flag: bool

    document = Document.parse(
        "{flag: no, extra: {a: 1e-4, b: true, c: null, d: '1.50', e: [01, no]}}", "file"
    )
    extra = {"a": 1e-4, "b": True, "c": None, "d": "1.50", "e": [1, "no"]}
    assert document.validate(Options) == Options(flag=False, extra=extra)


BUG = "faults:\n- {at: 1 s, target: cpu0, kind: bug, "
HAZARD = "hazards:\n- {target: cpu0, kind: crash, "
MISTAKES = [
    ("faults:\n- {at: 1,500 s, target: cpu0, kind: crash}", 3, "write 1500 s or 1.5000 s"),
    ("faults:\n- {at: 1, 5 s, target: cpu0, kind: crash}", 3, "write a number as 1.5"),
    (BUG + "region: [0,5, 1,5]}", 3, "write 0.5 or 0, 5"),
    (BUG + "region: [1,5], probability: 0,5}", 3, "write 1.5 or 1, 5"),
    (BUG + "region: [1]}", 3, "too short"),
    (BUG + "bits: many}", 3, "faults.0.bits: must be a whole number or be 'random', not 'many'"),
    (BUG + "bits: 99}", 3, "faults.0.bits: must be less than or equal to 64"),
    (BUG + "effect: lop}", 3, "did you mean 'loop'"),
    ("duration: 1.500 s\nmax_outage: 0,5 s", 2, "ambiguous"),
    ("crews: 1,500", 2, "ambiguous"),
    ("crews: true", 2, "must be a whole number, not 'true'"),
    ("duration:", 2, "has no value"),
    ("duration: 1 s\nDuration: 2 s", 3, "given twice"),
    ("workload:\n  rate: 1/s\n  Rate: 2/s", 4, "given twice"),
    ("Workload:\n  Rate: 1/s\n  Deadline: 5", 4, "needs a unit"),
    (
        "hazards:\n- target: cpu0\n  kind: crash\n  rate: 1/h\n  repair: 4",
        6,
        "hazards.0.repair: 4 needs a unit",
    ),
    ("---\narchitecture: tandem", 2, "a second document"),
    ("name: !!python/object/apply:os.getcwd []", 2, "YAML tag"),
    ("expect:\n  wrong: != 0", 3, "in quotes"),
    ("expect:\n  availability: >= 0.8", 3, "put a condition in quotes"),
    ("expect: {availability: 99.9}", 2, "write for example 0.99 or 99%"),
    ("expect: {wrong: nan}", 2, "not a number"),
    ("faults:\n- target: *0", 3, 'write "*0"'),
    ("faults: &all [*all]", 2, "alias"),
    ("workload: {<<: 5}", 2, "'<<' takes keys and values"),
    ("workload: {rate:5/s}", 2, "rate: 5/s"),
    ("duration:5 s\nseed: 1", 3, "a colon and a space"),
    ("workload: {{rate: 5/s}}", 2, "bracket"),
    ("faults:\n- {at: 1 s\n- {at: 2 s}", 4, "starts on line 3"),
    ("live:\n\ta:\n    b: 1", 3, "width of a tab"),
    ("\nname: a\x07", 3, "U+0007"),
    (HAZARD + "law: weibull, shape: 0.001, scale: 1 h}", 3, "greater than or equal to 0.02"),
    (HAZARD + "rate: 1/h, repair: {rate: 0/h}}", 3, "leave out 'repair'"),
    ('name: "\\ud800"', 2, "half a character"),
    ("format: 2", 2, "install a later one"),
    ("faults:\n- at: 1 s\n  kind: crash\n  target: cpu0, cpu1", 5, "a list in [ ]"),
]


@pytest.mark.parametrize(("text", "line", "advice"), MISTAKES)
def test_a_mistake_has_its_file_line_and_advice(saved, text, line, advice):
    with pytest.raises(fts.InputError, match=re.escape(advice)) as caught:
        fts.load_scenario(path := saved(f"architecture: tmr\n{text}"))
    assert str(caught.value).startswith(f"{path}:{line}: ")


def test_a_condition_can_be_set_without_quotes():
    assert fts.load_scenario("TMR", {"Expect.wrong": "!= 0"}).expect == {"wrong": "!= 0"}


@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.sampled_from([*"{}[]:,-&*!|>'\"%#?~\n\t\\ 0", ""])),
        max_size=3,
    )
)
def test_no_slip_of_the_hand_gives_a_traceback(slips):
    text = CLEAN
    for at, key in slips:
        text = text[:at] + key + text[at + 1 :]
    try:
        scenario = Document.parse(text, "file").validate(fts.Scenario)
    except fts.InputError as error:
        assert re.match(r"file:\d+: .*\Z", str(error))  # noqa: PT017
    else:
        assert Document.parse(dump_yaml(scenario.to_data()), "file").validate(fts.Scenario) == scenario


def both_readings(text):
    """As a short text, and as a long one. The two parsers word a mistake differently."""

    def reading(long):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(yaml, "_LONG", long)
            try:
                return repr(yaml.parse_yaml(text))
            except yaml.BadYamlError:
                return "refused"

    return reading(10**9), reading(0)


@pytest.mark.parametrize(
    "text",
    [CLEAN, *(path.read_text("utf-8") for path in examples().values() if path.suffix == ".yaml")],
    ids=lambda _: "",
)
def test_a_long_text_reads_as_a_short_one_does(text):
    short, long = both_readings(text)
    assert short == long != "refused"


@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.sampled_from([*":,-?&*!|>#'\"[]{}% \né😀", ": ", "&a "])),
        max_size=3,
    )
)
def test_also_after_slips_of_the_hand(slips):
    text = CLEAN
    for at, slip in slips:
        text = text[:at] + slip + text[at:]
    short, long = both_readings(text)
    assert short == long


def test_the_slow_parser_sees_of_a_long_text_only_its_mistake(monkeypatch):
    class OnlyExcerpts(yaml.YAML):
        def parse(self, text):
            assert len(text) < 10_000
            return super().parse(text)

    monkeypatch.setattr(yaml, "YAML", OnlyExcerpts)
    text = "".join(f"- {{from: s{n}, to: 'a, b', rate: 1/h}}\n" for n in range(2000))
    assert len(yaml.parse_yaml(text).data) == 2000
    with pytest.raises(fts.InputError, match=r"long:2001: this is not valid YAML.*bracket"):
        Document.parse(text + "- {from: s]", "long")
