"""What a `bug` fault does to the calls of one software version.

Its choices follow from its seed and the input, never from the calls that came before with other inputs.
So versions that share a bug fail on the same inputs and in the same way, however often each is called.
"""

from collections import Counter
from random import Random

from faultinject.injector import Strike
from faultinject.streams import derive_seed
from fts.machine.message import Message, Value

_REMEMBERED_INPUTS = 50_000


class Bug:
    def __init__(self, strike: Strike) -> None:
        self.strike = strike
        self._repeats: Counter[str] = Counter()

    def shows_on(self, given: Value, now_ns: int) -> Random | None:
        """If this call fails, the stream from which to draw how."""
        fault = self.strike.fault
        if fault.region and not (
            isinstance(given, int | float) and fault.region[0] <= given <= fault.region[1]
        ):
            return None
        if len(self._repeats) > _REMEMBERED_INPUTS:
            self._repeats.clear()
        key = repr(given) if isinstance(given, int | float | str | bytes | tuple | Message) else ""
        self._repeats[key] += 1  # a bug that shows now and then does so on one input too
        random = Random(derive_seed(self.strike.seed, key, self._repeats[key]))
        return random if random.random() < fault.probability * self.strike.strength(now_ns) else None
