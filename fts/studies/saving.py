"""The folder that a study is saved in. Its files appear whole or not at all."""

import os
from collections.abc import Mapping
from pathlib import Path

from fts.errors import InputError, RunError
from fts.results import Result

MANIFEST_FILE, SCENARIO_FILE = "campaign.json", "scenario.yaml"
TRIALS_FILE, RESULT_FILE = "trials.jsonl", "result.json"
FILES = (RESULT_FILE, TRIALS_FILE, MANIFEST_FILE, SCENARIO_FILE)


def holds_a_result(folder: Path) -> bool:
    return any((folder / name).exists() for name in FILES)


def refuse_to_overwrite(folder: Path) -> None:
    if holds_a_result(folder):
        raise InputError(f"{folder}: it already holds a result; choose another folder")


def write_whole(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def save_result(folder: Path, result: Result, others: Mapping[str, str] | None = None) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in {**(others or {}), RESULT_FILE: result.to_json() + "\n"}.items():
            write_whole(folder / name, text)
    except OSError as error:
        raise RunError(f"{folder}: {error.strerror}") from None
