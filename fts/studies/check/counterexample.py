"""From a failed trial to a small scenario file that fails in the same way."""

import logging
import re
import shlex
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from faultinject.shrink import Case, shrink
from fts.errors import NodeError, RunError
from fts.files.writing import write_file
from fts.machine.events import Event
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.scenario import Scenario
from fts.studies.check.attempt import Failure, code_failure, failure_of
from fts.studies.check.space import Struck
from fts.trial.result import result_of
from fts.trial.run import start_virtual

_ATTEMPTS = 150
_ATTEMPTS_AT_A_LOOP = 4  # each takes as long as the watchdog waits


class Counterexample(msgspec.Struct, kw_only=True):
    failure: str
    reason: str
    faults: list[dict[str, Any]]
    faults_before_shrinking: int
    seed: int
    scenario: dict[str, Any]
    timeline: list[Event]
    file: str | None = None
    replay: str | None = None
    """The command that runs it again."""


class _Rerun(NamedTuple):
    failure: Failure | None
    struck: Sequence[Struck]
    timeline: list[Event]


def _rerun(case: Scenario) -> _Rerun:
    """Exactly as `fts replay` will run it."""
    testbed = VirtualTestbed(case, case.seed)
    try:
        engine = start_virtual(case, testbed, case.faults)
        testbed.run()
        result = result_of(engine)
        failure, timeline = failure_of(case, result), result.timeline
    except NodeError as error:
        failure, timeline = code_failure(str(error)), testbed.log.events
    injections = testbed.injector.injections
    struck = [Struck(each.fault, each.injected_ns) for each in injections if each.injected_ns is not None]
    return _Rerun(failure, struck, timeline)


def reduce(
    case: Scenario,
    failure: Failure,
    admits: Callable[[Sequence[Struck]], bool] = lambda _: True,
    folder: Path | None = None,
) -> Counterexample:
    """Shrink a failing case, staying within what `admits` allows, and save it if there is a folder."""

    def as_scenario(candidate: Case) -> Scenario:
        return case.changed(faults=candidate.faults, duration=candidate.duration_ns)

    def fails(candidate: Case) -> bool:
        found, struck, _ = _rerun(as_scenario(candidate))
        return found is not None and found.kind == failure.kind and admits(struck)

    smallest = as_scenario(
        shrink(
            Case(case.faults, case.duration),
            fails,
            attempts=_ATTEMPTS_AT_A_LOOP if "endless loop" in failure.kind else _ATTEMPTS,
            shorten=failure.kind != "availability",  # any gap is a large share of a short enough run
        )
    )
    found, _, timeline = _rerun(smallest)
    example = Counterexample(
        failure=failure.kind,
        reason=(found or failure).reason,
        faults=[fault.to_data() for fault in smallest.faults],
        faults_before_shrinking=len(case.faults),
        seed=case.seed,
        scenario=smallest.to_data(),
        timeline=timeline,
    )
    if folder and (path := _save_somewhere(smallest, example, folder)):
        example.file = str(path)
        example.replay = shlex.join(["fts", "replay", path.as_posix()])
    return example


def _save_somewhere(case: Scenario, example: Counterexample, folder: Path) -> Path | None:
    """What took a search to find is not given up for want of a folder."""
    try:
        return _save(case, example, folder)
    except RunError as error:
        logging.getLogger(__name__).warning("The counterexample could not be saved as %s", error)
    with suppress(OSError, RunError):
        return _save(case, example, Path(tempfile.mkdtemp(prefix="fts-")))
    return None


def _save(case: Scenario, example: Counterexample, folder: Path) -> Path:
    """The name comes from the contents, so one case never overwrites another."""
    text = f"# Found by fts check: {example.failure}.\n" + case.to_yaml(folder)
    stem = re.sub(r"\W+", "-", case.title).strip("-")[:60] or "case"
    path = folder / f"{stem}-{blake2b(text.encode(), digest_size=4).hexdigest()}.yaml"
    write_file(path, text.encode())
    return path
