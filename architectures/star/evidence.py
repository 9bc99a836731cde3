"""What one TARP knows of one run, from the buses and the status lines, and whom that points to."""

from typing import NamedTuple

from architectures.star.code import Word, encode, valid
from architectures.star.instructions import Op, decode
from architectures.star.options import type_of
from architectures.star.signals import FROM_MEMORY, TEST_PATTERN, TO_MEMORY, Answer, Command, Status

SILENCE = "the buses fell silent"


class Blame(NamedTuple):
    suspect: str
    """A unit, a bus, or a type of unit whose twins disagree."""
    symptom: str


class Transcript:
    """The words of a run, which may be heard in any order."""

    def __init__(self) -> None:
        self._commands: dict[int, Command] = {}
        self._answers: dict[int, dict[str, tuple[Word, ...]]] = {}
        self._last_cycle: int | None = None

    def add_command(self, command: Command, bus: str) -> Blame | None:
        decoded = decode(command.words[0])
        if not (decoded and all(map(valid, command.words))):
            return Blame(bus, "a word failed its check")
        self._commands[command.cycle] = command
        if decoded[0] is Op.DONE:
            self._last_cycle = command.cycle
        return self._compare(command.cycle) if command.cycle in self._answers else None

    def add_answer(self, sender: str, answer: Answer, bus: str) -> Blame | None:
        if not all(map(valid, answer.words)):
            return Blame(bus, "a word failed its check")
        answers = self._answers.setdefault(answer.cycle, {})
        answers[sender] = answer.words
        return self._compare(answer.cycle) if len(answers) > 1 else None

    def _compare(self, cycle: int) -> Blame | None:
        command = self._commands.get(cycle)
        if command and len(set(self._answers[cycle].values())) > 1:
            decoded = decode(command.words[0])
            if decoded and decoded[0] is not Op.SCAN:
                return Blame(type_of(command.to[0]), "the twins disagree")
        return None

    def complete(self) -> bool:
        """Whether the program has ended, and every word on the way was heard."""
        return len(self._commands) == self._last_cycle and all(
            len(self._answers.get(cycle, ())) == len(command.to)
            for cycle, command in reversed(self._commands.items())
        )


def locate(sign: Blame, statuses: dict[str, Status | None], run_ns: int, timeout_ns: int) -> Blame:
    """Whom to blame for the first sign of an error. A bus is blamed only if every unit is in the clear."""
    reports = {name: status for name, status in statuses.items() if status}
    for name in statuses:
        if name not in reports:
            return Blame(name, "it gives no status")
    for name, status in reports.items():
        if not all(map(valid, status.latch)):
            return Blame(name, "it drove a word that fails its check")
        if status.self_test != encode(TEST_PATTERN):
            return Blame(name, "it fails its self-test")
    if sign.symptom != SILENCE:
        return sign
    for name, status in reports.items():
        if status.up_ns < run_ns:
            return Blame(name, "it was reset")
    if stirred := [name for name, status in reports.items() if status.idle_ns < timeout_ns // 2]:
        return Blame(max(stirred, key=lambda name: reports[name].idle_ns), "it answered late")
    cycles = {type_of(name): status.cycle for name, status in reports.items() if status.cycle}
    memory_answered = "cop" in cycles and cycles["cop"] in (cycles.get("rom"), cycles.get("rwm"))
    return Blame(FROM_MEMORY if memory_answered else TO_MEMORY, "a word was lost")
