"""The program in STAR's read-only memory, and the workload that feeds it and checks its results."""

from collections.abc import Sequence

from architectures.star.code import MODULUS, encode
from architectures.star.instructions import Op, instruction
from fts import HOUR, SECOND, Value
from fts.options import PositiveRate
from fts.workloads import Call, Random, Reference, Workload

GAIN = 40_507
"""It shares no factor with the modulus, so no wrong sample is multiplied away."""

VARIABLES = TOTAL, SIGNATURE = range(2)
STEP_PORT, SAMPLE_PORT = range(2)
OUTPUT_PORTS = TOTAL_PORT, SIGNATURE_PORT = range(2)
GAIN_ADDRESS, ROLLBACK_POINT = range(2)

ROM = (
    encode(GAIN),
    instruction(Op.BANK, STEP_PORT),
    instruction(Op.IN, SAMPLE_PORT),
    instruction(Op.MUL, GAIN_ADDRESS),
    instruction(Op.ADD, TOTAL),
    instruction(Op.STORE, TOTAL),
    instruction(Op.OUT, TOTAL_PORT),
    instruction(Op.XOR, SIGNATURE),
    instruction(Op.STORE, SIGNATURE),
    instruction(Op.OUT, SIGNATURE_PORT),
    instruction(Op.DONE),
)
CELLS = 2 * len(VARIABLES)


class Integrator(Workload):
    """STAR's program: it adds up scaled sensor samples, and keeps a signature of every total so far."""

    rate: PositiveRate = 5.0 * HOUR / SECOND
    """How often a sample arrives. Each takes a whole run of the program."""

    def draw(self, index: int, random: Random) -> tuple[str, Value]:
        return self.units[0], random.randrange(1, MODULUS)

    def reference(self) -> Reference:
        return _PlainArithmetic(self.units[0])


class _PlainArithmetic(Reference):
    """It knows nothing of words or instructions. Samples go in one at a time, so there is only one order."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._total = self._signature = 0

    def sent(self, call: Call) -> None:
        self._total = (self._total + GAIN * call.request.operation) % MODULUS
        self._signature ^= self._total

    def answered(self, call: Call) -> None:
        expected = self._total, self._signature
        call.right = call.reply == expected
        if not call.right:
            call.complaint = f"it says {call.reply!r}, and the reference {expected!r}"

    def audit(self) -> Sequence[tuple[str, Value]]:
        """Every reply holds all of the state, so one more sample reads it back."""
        return [(self._unit, 0)]
