"""The pytest plugin. It imports nothing more of fts until a test asks for one of its fixtures."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from fts.scenario.loading import ScenarioSource
    from fts.studies.check.check import CheckResult
    from fts.trial.result import RunResult


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("fts")
    group.addoption("--fts-runs", type=int, metavar="N", help="use N seeds or trials in every fts test")
    group.addoption("--fts-seed", type=int, metavar="N", help="use only this seed")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "fts_seeds(count): run the test once for each of so many seeds")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "fts_seed" in metafunc.fixturenames and (
        marker := metafunc.definition.get_closest_marker("fts_seeds")
    ):
        only, runs = metafunc.config.getoption("--fts-seed"), metafunc.config.getoption("--fts-runs")
        count = runs or (marker.args[0] if marker.args else marker.kwargs.get("count", 10))
        metafunc.parametrize("fts_seed", range(count) if only is None else [only], ids="seed{}".format)


@pytest.fixture
def fts_seed(request: pytest.FixtureRequest) -> int | None:
    """Each seed in turn under the `fts_seeds` marker. Otherwise `--fts-seed`, or None for the scenario's."""
    seed: int | None = request.config.getoption("--fts-seed")
    return seed


@pytest.fixture
def fts_run(fts_seed: int | None) -> Callable[["ScenarioSource"], "RunResult"]:
    """Runs a scenario. It fails the test, with the shrunk case, if `expect` is missed.

    A scenario without `expect` must end in neither an outage nor corruption.
    """
    from fts.report.assertions import assert_run

    return lambda scenario: assert_run(scenario, fts_seed)


@pytest.fixture
def fts_live(fts_seed: int | None) -> Callable[["ScenarioSource"], Awaitable["RunResult"]]:
    """`fts_run` as OS processes, to be awaited under pytest-asyncio."""
    from fts.report.assertions import assert_live_run

    return lambda scenario: assert_live_run(scenario, fts_seed)


@pytest.fixture
def fts_check(request: pytest.FixtureRequest, fts_seed: int | None) -> Callable[..., "CheckResult"]:
    """`fts.check`, in this process by default. It fails the test with the shrunk case."""
    from fts.report.assertions import assert_check

    def check(scenario: "ScenarioSource", **options: object) -> "CheckResult":
        __tracebackhide__ = True
        defaults = {"seed": fts_seed, "workers": 1, "out": request.config.rootpath / "counterexamples"}
        runs = request.config.getoption("--fts-runs")
        return assert_check(scenario, defaults | options | ({"runs": runs} if runs else {}))

    return check
