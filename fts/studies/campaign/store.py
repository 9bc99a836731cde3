"""A saved campaign: a folder that can be read, and gone on with, wherever its writer was stopped.

`campaign.json` says what the campaign is, and `scenario.yaml` what it runs. `trials.jsonl` has the trials in
order, and grows by whole lines. The other files appear whole or not at all, and `result.json` is there
only while it sums up exactly those trials.
"""

import codecs
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path
from typing import Self

import msgspec

from fts.errors import InputError, RunError
from fts.files.text import read_text
from fts.results import FORMAT, Result
from fts.scenario.loading import load_scenario
from fts.scenario.scenario import Scenario
from fts.studies.campaign.plan import TrialPlan
from fts.studies.saving import (
    FILES,
    MANIFEST_FILE,
    RESULT_FILE,
    SCENARIO_FILE,
    TRIALS_FILE,
    holds_a_result,
    locked,
    write_whole,
)
from fts.trial.ages import Ages
from fts.trial.trial import Trial
from fts.version import __version__

_NOT_THE_SUBSTANCE = ("format", "name", "description", "modules", "seed")


class SavedStratum(msgspec.Struct):
    component: str
    kind: str
    label: str
    rate_per_hour: float


class Goal(msgspec.Struct):
    """A campaign ends after `runs` trials, or sooner once its coverage interval is no wider than `width`."""

    runs: int
    width: float | None


class _Stamp(msgspec.Struct):
    format: int


class Manifest(_Stamp):
    version: str
    seed: int
    faults_per_trial: int
    goal: Goal
    strata: list[SavedStratum]
    """A trial's `stratum` is an index into this."""
    ages: Ages | None = None


def saved_manifest(folder: Path) -> Manifest | None:
    if not (path := folder / MANIFEST_FILE).exists():
        return None
    text = read_text(path)
    try:
        if (found := msgspec.json.decode(text, type=_Stamp).format) > FORMAT:
            raise InputError(f"{path}: a later fts wrote this, in format {found}; upgrade fts")
        return msgspec.json.decode(text, type=Manifest)
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: this does not describe a campaign: {error}") from None


def _read_trials(path: Path) -> Iterator[tuple[Trial, int]]:
    """Each trial, and where its text ends. A last line that was cut short is no trial."""
    decode, offset, due = msgspec.json.Decoder(Trial).decode, 0, 0
    try:
        with path.open("rb") as lines:
            for number, line in enumerate(lines, start=1):
                end, offset = offset + len(line.rstrip()), offset + len(line)
                if not line.strip():
                    continue
                try:
                    trial = decode(line.removeprefix(codecs.BOM_UTF8))
                except (msgspec.DecodeError, UnicodeDecodeError) as error:
                    if not line.endswith(b"\n"):
                        return
                    raise InputError(f"{path}:{number}: this is not a trial: {error}") from None
                if trial.index != due:
                    raise InputError(f"{path}:{number}: trial {due} belongs here, not trial {trial.index}")
                yield trial, end
                due += 1
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; `fts campaign --out` writes this file") from None


def saved_trials(folder: Path) -> Iterator[Trial]:
    saved_manifest(folder)  # refuses a later format
    return (trial for trial, _ in _read_trials(folder / TRIALS_FILE))


def _changed_keys(before: Scenario, now: Scenario) -> list[str]:
    old, new = before.model_dump(mode="json"), now.model_dump(mode="json")
    return [key for key in new if key not in _NOT_THE_SUBSTANCE and old[key] != new[key]]


class CampaignStore:
    """Nothing in the folder changes until there is something new to write, so a false start costs nothing."""

    def __init__(self, folder: Path, plan: TrialPlan, *, resume: bool, force: bool) -> None:
        self._folder, self._plan = folder, plan
        self._strata = [
            SavedStratum("+".join(each.targets), each.hazard.kind, each.hazard.label, each.rate)
            for each in plan.strata
        ]
        self._trials: FileIO | None = None
        self._count = self._size = 0
        with ExitStack() as opened:
            opened.enter_context(locked(folder))
            self._resumed = saved_manifest(folder) if resume else None
            if self._resumed:
                self._refuse_changes(self._resumed)
            elif holds_a_result(folder) and not (force or (resume and self._was_cut_off_at_birth())):
                advice = f"there is no {MANIFEST_FILE} to go on from" if resume else "add --resume to go on"
                raise InputError(
                    f"{folder}: it already holds a result; {advice}. "
                    "Choose another folder, or replace it with --force"
                )
            self._opened = opened.pop_all()
        self.goal = self._resumed.goal if self._resumed else None
        """Set it before the first trial is added."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def _was_cut_off_at_birth(self) -> bool:
        present = [name for name in FILES if (self._folder / name).exists()]
        return present == [SCENARIO_FILE] and read_text(self._folder / SCENARIO_FILE) == self._scenario_text()

    def _scenario_text(self) -> str:
        return self._plan.scenario.changed(seed=self._plan.seed).to_yaml(self._folder)

    def _refuse_changes(self, saved: Manifest) -> None:
        plan = self._plan
        if saved.seed != plan.seed:
            raise self.refusal(f"it has --seed {saved.seed}, not {plan.seed}")
        if saved.faults_per_trial != plan.faults_per_trial:
            raise self.refusal(f"it has --faults {saved.faults_per_trial}, not {plan.faults_per_trial}")
        if keys := _changed_keys(load_scenario(self._folder / SCENARIO_FILE), plan.scenario):
            raise self.refusal(f"the scenario differs from its {SCENARIO_FILE} in {', '.join(keys)}")
        if saved.strata != self._strata:
            raise self.refusal("the architecture's components or default hazards have changed")
        if saved.ages is None:
            raise self.refusal(
                "its faults all struck just after power-up, and further ones would strike at any age; "
                "its report and replays still work, and a new campaign needs another folder"
            )
        if saved.ages != plan.activity.ages:
            raise self.refusal("the architecture's cycles have changed, and with them the ages of its faults")

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self._folder}: this campaign cannot be resumed: {reason}")

    def earlier_trials(self) -> Iterator[Trial]:
        """Those to go on from. Read them all before adding one."""
        if self._resumed and (path := self._folder / TRIALS_FILE).exists():
            for trial, end in _read_trials(path):
                if trial.stratum != self._plan.stratum_of(trial.index) or (
                    trial.seed != self._plan.seed_of(trial.index)
                ):
                    raise self.refusal(f"trial {trial.index} in {TRIALS_FILE} is of another campaign")
                self._count, self._size = trial.index + 1, end
                yield trial

    def _begin_writing(self) -> FileIO:
        assert self.goal
        folder, plan = self._folder, self._plan
        for name in (RESULT_FILE,) if self._resumed else FILES:
            (folder / name).unlink(missing_ok=True)
        if not self._resumed:
            write_whole(folder / SCENARIO_FILE, self._scenario_text())
        manifest = Manifest(
            FORMAT, __version__, plan.seed, plan.faults_per_trial, self.goal, self._strata, plan.activity.ages
        )
        write_whole(
            folder / MANIFEST_FILE, msgspec.json.format(msgspec.json.encode(manifest)).decode() + "\n"
        )
        trials = self._opened.enter_context(FileIO(folder / TRIALS_FILE, "a"))
        trials.truncate(self._size)
        if self._size:
            self._append(trials, b"\n")
        return trials

    def _append(self, trials: FileIO, line: bytes) -> None:
        """Unbuffered, so that a killed campaign has lost nothing that it counted."""
        try:
            written = 0
            while written < len(line):
                written += trials.write(line[written:])
        except OSError:
            with suppress(OSError):
                trials.truncate(self._size)
            raise
        self._size += len(line)

    def _cannot_write(self, error: OSError) -> RunError:
        return RunError(
            f"{self._folder}: {error.strerror}. {self._count:,} trials are saved; "
            "when the folder can be written to, go on with --resume"
        )

    def add(self, trial: Trial) -> None:
        try:
            self._trials = self._trials or self._begin_writing()
            self._append(self._trials, msgspec.json.encode(trial) + b"\n")
        except OSError as error:
            raise self._cannot_write(error) from None
        self._count += 1

    def finish(self, result: Result) -> None:
        try:
            self._trials = self._trials or self._begin_writing()
            os.fsync(self._trials.fileno())
            write_whole(self._folder / RESULT_FILE, result.to_json() + "\n")
        except OSError as error:
            raise self._cannot_write(error) from None
