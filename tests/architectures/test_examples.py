"""What holds for every shipped scenario."""

import pytest

import fts

EXAMPLES = [entry.name for entry in fts.catalogue().scenarios]
KINDS = [entry.name for entry in fts.catalogue().architectures]


@pytest.mark.parametrize("name", EXAMPLES)
def test_golden_timeline(name, golden):
    result = fts.run(name)
    assert result.passed
    golden(name, result)


@pytest.mark.live
@pytest.mark.parametrize("name", EXAMPLES)
def test_both_runtimes_agree(name):
    result = fts.parity(name)
    assert (result.live.inconclusive, result.differences) == (None, [])


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_happens_without_faults(kind):
    result = fts.run({"architecture": kind, "duration": "3 s"})
    assert (result.outcome, result.availability) == ("no_effect", 1)


@pytest.mark.parametrize("kind", KINDS)
def test_the_starter_file_runs(kind, tmp_path):
    path = tmp_path / "start.yaml"
    path.write_text(fts.init(kind).text.replace("# hazards", "hazards").replace("#   - ", "  - "))
    result = fts.run(fts.load_scenario(path, {"duration": "6 s"}))
    assert result.faults[0].injected_ns == 5 * fts.SECOND
