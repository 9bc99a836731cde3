import json

import msgspec
import pytest

import fts
from fts.trial.parity import ParityResult

NAME = "</script><b>x</b><!--%{y}&lt;"
"""Markup to a browser, to a script element and to plotly."""


@pytest.fixture(scope="session")
def awkward_name():
    return NAME


def renamed(result, *names):
    text = result.to_json()
    for name in names:
        text = text.replace(f'"{name}"', json.dumps(NAME))
    return msgspec.json.decode(text, type=type(result))


@pytest.fixture(scope="session")
def takeover():
    return fts.run("tandem")


@pytest.fixture(scope="session")
def results(takeover, tmp_path_factory):
    """One of each kind, by command, with NAME wherever a user chooses a name."""
    small = {"name": NAME, "architecture": "simplex", "duration": "1 s", "max_outage": "500 ms"}
    compared = fts.compare([small, {**small, "name": "twin"}], runs=8, workers=1)
    doomed = {**small, "hazards": [{"target": "cpu0", "kind": "crash", "rate": "1/h"}]}
    run = renamed(takeover, "tandem", "cpu0")
    return {
        "run": run,
        "parity": ParityResult(seed=0, agree=True, differences=[], virtual=run, live=run),
        "campaign": renamed(compared.systems[0].campaign, "cpu0", "crash"),
        "check": fts.check(doomed, runs=5, workers=1, out=tmp_path_factory.mktemp("cases")),
        "lifetime": compared.systems[0].lifetime,
        "compare": compared,
        "analyze": renamed(
            analysis := fts.analyze("computer-centre"), "computer-centre", analysis.importance[0].name
        ),
        "optimize": renamed(fts.optimize("allocation", compare=True), "allocation", "sensor"),
        "fit": renamed(fts.fit("fan-lives", "weibull"), "fan-lives", "weibull"),
        "describe": renamed(fts.describe("tmr"), "tmr", "cpu0"),
    }
