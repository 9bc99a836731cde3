"""A saved campaign: a folder with `scenario.yaml`, `trials.jsonl` and, once it is done, `result.json`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

import msgspec

from fts.errors import InputError, RunError
from fts.experiment.trials import Trial, TrialPlan
from fts.results import Result

SCENARIO_FILE, TRIALS_FILE, RESULT_FILE = "scenario.yaml", "trials.jsonl", "result.json"


def refuse_to_overwrite(folder: Path) -> None:
    if any((folder / name).exists() for name in (SCENARIO_FILE, TRIALS_FILE, RESULT_FILE)):
        raise InputError(f"{folder}: it already holds a result; choose another folder")


def save_result(folder: Path, result: Result, others: Mapping[str, str] | None = None) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in {**(others or {}), RESULT_FILE: result.to_json() + "\n"}.items():
            (folder / name).write_text(text, "utf-8")
    except OSError as error:
        raise RunError(f"{folder}: {error.strerror}") from None


class CampaignStore:
    def __init__(self, folder: Path, plan: TrialPlan) -> None:
        refuse_to_overwrite(folder)
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / SCENARIO_FILE).write_text(
                plan.scenario.changed(seed=plan.seed).to_yaml(folder), "utf-8"
            )
            self._trials = (folder / TRIALS_FILE).open("wb")
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._trials.close()

    def add(self, trial: Trial) -> None:
        self._trials.write(msgspec.json.encode(trial) + b"\n")

    def finish(self, result: Result) -> None:
        save_result(self._folder, result)


def saved_trials(folder: Path) -> Iterator[Trial]:
    path = folder / TRIALS_FILE
    try:
        with path.open("rb") as lines:
            for number, line in enumerate(lines, start=1):
                try:
                    yield msgspec.json.decode(line, type=Trial)
                except msgspec.DecodeError as error:
                    raise InputError(f"{path}:{number}: this is not a trial: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; `fts campaign --out` writes this file") from None
