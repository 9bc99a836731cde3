"""How far another host's clock is ahead of ours, by Cristian's method."""

from math import inf

DRIFT = 1e-4
"""The most that two clocks are taken to differ in rate."""


class Offset:
    """The other clock was read at some time during a round trip, so the middle is off by half at most."""

    def __init__(self) -> None:
        self.ahead_ns = 0
        self._error_ns = inf
        self._taken_ns = 0

    def error_ns(self, now_ns: int) -> float:
        return self._error_ns + DRIFT * (now_ns - self._taken_ns)

    def sample(self, sent_ns: int, theirs_ns: int, received_ns: int) -> None:
        """Keep it if it is the more exact, or if it proves the old one wrong."""
        ahead_ns = theirs_ns - (sent_ns + received_ns) // 2
        error_ns = (received_ns - sent_ns) * (0.5 + DRIFT)
        old_error_ns = self.error_ns(received_ns)
        if error_ns <= old_error_ns or abs(ahead_ns - self.ahead_ns) > error_ns + old_error_ns:
            self.ahead_ns, self._error_ns, self._taken_ns = ahead_ns, error_ns, received_ns
