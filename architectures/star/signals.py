"""What passes between the units: words on the two buses, and signals on private lines.

Faults hit the coded words. The rest of a message stands for the timing and select lines.
"""

from architectures.star.code import Word, encode
from fts import Message

TO_MEMORY, FROM_MEMORY = BUSES = "bus0", "bus1"
QUORUM = 2
"""Of the three TARPs."""

Run = tuple[int, int]
"""One pass through the program: the request's number, and how often it has been rolled back."""
NO_RUN: Run = (0, 0)

TEST_PATTERN = 0xA5C3_96E
CLEAN = encode(0)
"""The finding that a run had no error."""


class Signalled(Message):
    payload = ()


# On the buses, where the TARPs hear them too


class Command(Message):
    """From the control unit: an instruction and its operands."""

    payload = ("words",)
    run: Run
    cycle: int
    to: tuple[str, ...]
    words: tuple[Word, ...]


class Answer(Message):
    """Cycle 0 answers no command: it is the interrupt that starts a run."""

    payload = ("words",)
    run: Run
    cycle: int
    words: tuple[Word, ...]


# Status lines


class Alarm(Signalled):
    """A unit's checker has rejected what came over this bus."""

    run: Run
    bus: str


class StatusWanted(Signalled):
    run: Run


class Status(Message):
    payload = ("latch", "self_test")
    run: Run
    cycle: int | None
    """The last in which the unit drove a bus in this run."""
    latch: tuple[Word, ...]
    """What it drove then."""
    idle_ns: int
    """Since it last drove anything."""
    up_ns: int
    self_test: Word


# Control lines


class Attention(Signalled):
    """From the input/output unit to the interrupt unit."""

    run: Run


class Vote(Message):
    payload = ("finding",)
    run: Run
    finding: Word


class Resume(Signalled):
    """One TARP's order to start this run at the rollback point."""

    run: Run


# The outside world


class Input(Signalled):
    number: int
    sample: int


class InputWanted(Signalled):
    pass


class Output(Message):
    payload = ("words",)
    number: int
    words: tuple[Word, ...]
