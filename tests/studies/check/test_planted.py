"""The check finds every planted bug, and finds nothing in what is shipped."""

import pytest

import fts
from tests.planted import planted_bugs

BUGS = planted_bugs()
KINDS = [entry.name for entry in fts.catalogue().architectures]


@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_found_shrunk_and_replayed(name, tmp_path):
    example = fts.check(BUGS[name], workers=1, out=tmp_path).counterexample
    assert example.failure in ("corrupted", "outage")
    assert 1 <= len(example.faults) <= 3
    replayed = fts.replay(example.file)
    assert (replayed.outcome, replayed.reason, replayed.passed) == (example.failure, example.reason, False)


@pytest.mark.parametrize("runs", [40, pytest.param(10_000, marks=pytest.mark.long)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_shipped_architecture_keeps_its_promise(kind, runs, fts_check, tmp_path):
    (result,) = fts_check(kind, runs=runs, workers=1 if runs < 100 else None, out=tmp_path).scenarios
    assert (result.judged_by, result.inconclusive) == ("promise", 0)
