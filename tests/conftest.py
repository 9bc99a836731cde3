import os
from pathlib import Path

import pytest
from hypothesis import settings

from fts.cli import main
from fts.report.timeline import timeline_rows

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--regenerate", action="store_true", help="rewrite the golden timelines")


@pytest.fixture
def cli(capsys):
    """Runs the `fts` command in this process, and gives its exit status, stdout and stderr."""

    def call(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def golden(request):
    """Holds a run's timeline against `golden/NAME.txt` beside the test."""

    def compare(name, result):
        rows = (f"{time} {part:<8} {text}\n" for time, part, text in timeline_rows(result.timeline, None))
        transcript = "".join(rows) + f"{result.outcome}: {result.reason}\n"
        path = Path(request.path).parent / "golden" / f"{name}.txt"
        if request.config.getoption("--regenerate"):
            path.write_text(transcript)
        assert transcript == path.read_text()

    return compare


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data sets, which are not part of the project."""
    if not (folder := os.environ.get("FTS_REFERENCE_DATA")):
        pytest.skip("FTS_REFERENCE_DATA is not set")
    return Path(folder)
