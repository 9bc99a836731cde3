"""The lesser figures of a system. An engine sets those that only it can know; `complete` derives the rest."""

from typing import Self

import msgspec
from pydantic import model_validator

from faultinject.spec import PlacedError, PositiveDuration, Spec
from faultinject.units import HOUR, YEAR

_CLASSES = (
    (1e-5, "fault tolerant"),
    (1e-4, "fault resilient"),
    (1e-3, "high availability"),
    (1e-2, "conventional"),
)


class Maintenance(Spec):
    """Out of each period of `every`, the system is stopped for `takes`."""

    every: PositiveDuration
    takes: PositiveDuration

    @model_validator(mode="after")
    def _check_share(self) -> Self:
        if self.takes >= self.every:
            raise PlacedError("maintenance must take less than its period, 'every'", "takes")
        return self


class Indicators(msgspec.Struct, kw_only=True, omit_defaults=True):
    # Set by the engines.
    density_per_hour: float | None = None
    """Of the time to the first failure, at the end of the mission."""
    point_availability: float | None = None
    """The chance of being up at the end of the mission."""
    point_unavailability: float | None = None
    failure_flow_per_hour: float | None = None
    """System failures an hour, in the long run."""
    mtbf_hours: float | None = None
    """The mean time up between two failures, in the long run."""
    mean_down_hours: float | None = None
    """Of the outages that end."""
    operational_availability: float | None = None
    """The chance of being up at a random moment in the long run, and then for a whole mission."""
    effective_capacity: float | None = None
    """Each state's capacity, weighted by its probability."""
    unreliability_gain: float | None = None
    """The unreliability without redundancy, over that with it."""
    mttf_gain: float | None = None
    thinning: float | None = None
    """The system's failure rate, 1 / MTTF, over the sum of its parts' rates."""
    d_tolerance: int | None = None
    """The most failures of parts that are always survived."""

    # Derived.
    hazard_per_hour: float | None = None
    downtime_ratio: float | None = None
    """The share of time spent in repair."""
    downtime_hours_per_year: float | None = None
    availability_class: str | None = None
    technical_use: float | None = None
    """The share of time that is neither repair nor planned maintenance."""

    def set_flow(self, flow: float, up: float | None, down: float | None) -> None:
        """`up` and `down` are long-run shares of time, without those of a system that stays so for good."""
        self.failure_flow_per_hour = flow
        if flow:
            self.mtbf_hours, self.mean_down_hours = up and up / flow, down and down / flow


def for_good_notes(up: float, down: float, flow: float | None) -> list[str]:
    """From the chances that the system ends up staying up, and staying down."""
    ends = [f"{how} for good with probability {p:.6g}" for how, p in (("down", down), ("up", up)) if p]
    if not (down or (up and flow)):
        return []
    scope = " MTBF and mean outage are of the other cases, where it keeps failing and returning." * bool(flow)
    return [f"In the long run the system is {' and '.join(ends)}, which its availability includes.{scope}"]


def availability_class(unavailability: float) -> str:
    """Rounding must not push a system that is exactly on a limit out of its class."""
    return next((name for limit, name in _CLASSES if unavailability <= limit * (1 + 1e-9)), "unclassed")


def complete(
    indicators: Indicators,
    *,
    reliability: float | None,
    availability: float | None,
    unavailability: float | None,
    maintenance: Maintenance | None,
) -> None:
    if indicators.density_per_hour is not None and reliability:
        indicators.hazard_per_hour = indicators.density_per_hour / reliability
    if availability is None or unavailability is None:
        return
    indicators.downtime_ratio = unavailability
    indicators.downtime_hours_per_year = unavailability * YEAR / HOUR
    indicators.availability_class = availability_class(unavailability)
    if maintenance:
        indicators.technical_use = availability * (1 - maintenance.takes / maintenance.every)
