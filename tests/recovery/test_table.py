from itertools import product
from pathlib import Path

import pytest

from fts import MS, SECOND, Recovery
from fts.recovery.table import TABLE, mermaid, transitions
from tests.rig import bench, fault, processor


def walk(check="hardware", *faults, allowed_ns=None, **works):
    async def script(node):
        async def remedy(worked):
            await node.sleep(100 * MS)
            return worked

        await node.sleep(SECOND)
        remedies = {name: lambda worked=worked: remedy(worked) for name, worked in works.items()}
        Recovery(node, retries=2, rollbacks=2, allowed_ns=allowed_ns).begin(
            "x", "odd", check=check, **remedies
        )

    return bench([processor("a", script), processor("x")], *faults).log.episodes


@pytest.mark.parametrize(
    ("check", "works", "expected"),
    [
        ("hardware", {"mask": True, "retry": True}, "mask recovered"),
        ("hardware", {"mask": False, "retry": True}, "mask retry recovered"),
        ("hardware", {"retry": False, "reconfigure": True}, "retry retry reconfigure recovered"),
        (
            "hardware",
            {"retry": False, "reconfigure": True, "rollback": True},
            "retry retry reconfigure rollback recovered",
        ),
        ("hardware", {"reconfigure": False, "rollback": True}, "reconfigure failed"),
        ("hardware", {"rollback": False, "restart": True}, "rollback rollback restart recovered"),
        ("hardware", {}, "failed"),
        (
            "software",
            {"diagnose": True, "reconfigure": True, "rollback": True},
            "diagnose rollback recovered",
        ),
        (
            "software",
            {"diagnose": False, "reconfigure": True, "restart": False},
            "diagnose reconfigure restart failed",
        ),
    ],
)
def test_paths(check, works, expected):
    (episode,) = walk(check, **works).kept
    assert [*episode.path, episode.end] == expected.split()


def test_every_arrow_of_the_table_is_taken_and_no_other():
    taken = set()
    for check, answers in product(("hardware", "software"), product((True, False), repeat=len(TABLE))):
        taken |= set(walk(check, **dict(zip(TABLE, answers, strict=True))).transitions)
    assert taken == set(transitions())


def test_an_episode_records_its_times():
    (episode,) = walk("hardware", fault("0.25 s", "x", "crash"), retry=False, reconfigure=True).kept
    assert (episode.detection_ns, episode.recovery_ns) == (750 * MS, 300 * MS)
    assert [step.at_ns for step in episode.steps] == [1000 * MS, 1100 * MS, 1200 * MS]


def test_recovery_fails_when_it_outlasts_the_allowed_time():
    (episode,) = walk(allowed_ns=150 * MS, retry=False, reconfigure=True).kept
    assert (episode.path, episode.end, episode.recovery_ns) == (["retry", "retry"], "failed", 150 * MS)


def test_a_crash_interrupts_an_episode():
    (episode,) = walk("hardware", fault("1.05 s", "a", "crash"), retry=True).kept
    assert episode.end == "interrupted"


def test_the_manual_shows_this_table():
    assert mermaid() in (Path(__file__).parents[2] / "docs" / "verdicts.md").read_text()
