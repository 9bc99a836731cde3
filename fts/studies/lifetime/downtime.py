"""The service that one sample path has lost, as time."""


class Downtime:
    """Service runs at a level, which holds from one disturbance to the next, and has short gaps besides."""

    def __init__(self, level: float) -> None:
        self.level = level
        """The share of requests that are served in time, as last seen."""
        self.since_ns = 0
        """When the disturbance came that led to this level."""
        self.gaps_ns = 0.0
        """Service lost in passing, beyond what the levels account for."""
        self._shortfall_ns = 0.0

    def lost_ns(self, by_ns: int) -> float:
        """Gaps count in full, from when their disturbance came."""
        return max(0.0, self.gaps_ns + self._shortfall_ns + (1 - self.level) * (by_ns - self.since_ns))

    def set_level(self, level: float, since_ns: int) -> None:
        since_ns = max(self.since_ns, since_ns)
        self._shortfall_ns += (1 - self.level) * (since_ns - self.since_ns)
        self.level, self.since_ns = level, since_ns

    def add_gaps(self, missed_ns: float, played_ns: int) -> None:
        """Of the service that was missed in a spell of running, the part that the level does not explain."""
        self.gaps_ns += max(0.0, missed_ns - (1 - self.level) * played_ns)
