"""Two or more ways to the same place, such as a dual bus or a pair of controllers."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from fts import Recovery


class Alternates:
    """Try the one that last worked, and then the others in turn."""

    def __init__(self, names: Sequence[str], recovery: Recovery) -> None:
        self._names = list(names)
        self._recovery = recovery

    @property
    def preferred(self) -> str:
        return self._names[0]

    def in_turn(self) -> Iterator[str]:
        return cycle(tuple(self._names))

    def answered_by(self, name: str, tried_first: str) -> None:
        """Silence alone does not tell a bad way from a dead receiver. An answer by another way does."""
        if name != tried_first == self.preferred:
            self._names.sort(key=lambda each: each != name)
            self._recovery.begin(tried_first, f"no acknowledgement, but one by {name}", retry=lambda: True)
