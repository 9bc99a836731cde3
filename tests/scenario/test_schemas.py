import copy
import json
from functools import cache

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

import fts
from fts.files.examples import examples
from fts.plugins import installed
from fts.runtime.system import ARCHITECTURES

FILES = {name: path for name, path in examples().items() if path.suffix == ".yaml"}
NAMED_BY_THE_USER = {
    "components",
    "parameters",
    "modules",
    "limits",
    "factors",
    "nodes",
    "next",
    "to",
    "options",
}


@cache
def validator(kind):
    return Draft202012Validator(fts.schema(kind).schema)


def as_an_editor_reads(text):
    return YAML(typ="safe", pure=True).load(text)


def complaints(data):
    kind = "scenario" if "architecture" in data else "model"
    return [error.message for error in validator(kind).iter_errors(data)]


def mappings_with_fixed_keys(value, key=None):
    if isinstance(value, dict):
        yield from [value] * (key not in NAMED_BY_THE_USER)
        for inner, each in value.items():
            yield from mappings_with_fixed_keys(each, inner)
    elif isinstance(value, list):
        for each in value:
            yield from mappings_with_fixed_keys(each, key)


@pytest.mark.parametrize("kind", ["scenario", "model"])
def test_it_is_a_schema(kind):
    Draft202012Validator.check_schema(validator(kind).schema)


@pytest.mark.parametrize("name", FILES)
def test_an_example_fits_until_a_key_is_misspelt(name):
    data = as_an_editor_reads(FILES[name].read_text("utf-8"))
    assert complaints(data) == []
    for mapping in mappings_with_fixed_keys(data):
        mapping["misspelt"] = 1
        assert complaints(data), mapping
        del mapping["misspelt"]


@pytest.mark.parametrize("kind", installed(ARCHITECTURES))
def test_a_starter_fits_and_loads_until_an_option_is_misspelt(kind, tmp_path):
    (path := tmp_path / "starter.yaml").write_text(text := fts.init(kind).text, "utf-8")
    assert fts.load_scenario(path).kind == kind
    data = as_an_editor_reads(text)
    assert complaints(data) == []
    for key in ("architecture", "workload"):
        wrong = copy.deepcopy(data)
        wrong[key]["spars"] = 1
        assert "'spars' was unexpected" in complaints(wrong)[0]


@pytest.mark.parametrize(
    ("keys", "fits"),
    [
        *(({"duration": time}, True) for time in ("10ms", "1e-3 h", "1,5 h", "20 µs", "10 000 h")),
        *(({"duration": time}, False) for time in (5, "5", "1e5", "soon")),
        ({"architecture": "mine:Pair"}, True),
        ({"architecture": {"kind": "mine:Pair", "anything": 1}}, True),
        ({"architecture": "tnr"}, False),
        ({"architecture": {"spares": 1}}, False),
        ({"architecture": {"kind": "tmr", "processors": 2}}, False),
        ({"architecture": {"kind": "tandem", "processors": 17}}, False),
        ({"workload": {"rate": "5/s"}}, True),
        ({"workload": {"rat": "5/s"}}, False),
        ({"hazards": [{"target": 1, "kind": "crash", "mttf": "1e5 h", "repair": "4 h"}]}, True),
        ({"expect": {"wrong": 0, "availability": ">= 0.8"}}, True),
        ({"expect": {"wrnog": 0}}, False),
    ],
)
def test_what_a_scenario_may_hold(keys, fits):
    assert (not complaints({"architecture": "tmr", **keys})) == fits


def test_the_command_prints_a_schema_whose_defaults_have_units(cli):
    assert json.loads(cli("schema")[1])["properties"]["duration"]["default"] == "20 s"
    assert json.loads(cli("schema", "markov", "--json")[1])["schema"]["properties"]["kind"] == {
        "enum": ["markov"]
    }
    assert cli("schema", "markof")[::2] == (
        2,
        "fts: there is no schema for 'markof'; did you mean 'markov'?\n",
    )
