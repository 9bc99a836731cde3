"""What SIFT's processors say. A set of processors or buses is a word with one bit for each."""

from collections.abc import Container, Sequence

from architectures.mechanisms.oral_messages import Speech
from fts import Message, Value


def word_of(chosen: Container[str], names: Sequence[str]) -> int:
    return sum(1 << index for index, name in enumerate(names) if name in chosen)


def names_in(word: int, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for index, name in enumerate(names) if word >> index & 1)


class Configuration(Message):
    """The output of the global executive."""

    members: int
    buses: int
    candidates: int = 0
    """Processors on probation. They do all that a member does, and are checked, but have no vote."""
    retired: int = 0
    """Processors that have just been condemned for wrong values, and are to be powered off."""


class Report(Message):
    """What one processor tells the global executive."""

    silent: int
    wrong: int
    applying: int
    proven: int
    bad_buses: int
    proven_buses: int


class Bundle(Message):
    """All that a processor tells the others in one frame."""

    payload = ("clock_ns", "configuration", "speech", "outputs")  # a wrong frame number is mere silence

    frame: int
    clock_ns: int
    configuration: Configuration
    speech: Speech
    """Oral messages. A processor's own value is the requests that it has read, and its report or None."""
    outputs: tuple[Value, ...]
    """Of each task, with the executive last; None for a task that it does not run."""


class Again(Message):
    """Send that frame's bundle once more, over this bus."""

    frame: int


class Probe(Message):
    """Tests a condemned bus."""

    payload = ()

    frame: int


class Application(Message):
    """From a processor that is out, and wants to be a candidate."""


class Answers(Message):
    replies: tuple[tuple[int, Value], ...]
    """Voted replies, each after the id of its request."""
