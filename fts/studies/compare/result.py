"""What `fts compare` reports."""

import msgspec

from fts.results import Estimate, Result
from fts.studies.campaign.campaign import CampaignResult
from fts.studies.campaign.strata import Percentiles
from fts.studies.compare.ranking import OpenPair
from fts.studies.lifetime.result import LifetimeResult, OpenEstimate


class Compared(msgspec.Struct, kw_only=True):
    name: str
    architecture: str
    workload: str
    coverage: Estimate | None
    coverage_by_kind: dict[str, Estimate | None]
    recovery_ns: Percentiles | None
    unreliability: Estimate
    availability: Estimate
    mttf_hours: OpenEstimate
    gain: OpenEstimate | None = None
    """Simplex's unreliability over this system's."""
    parts: int
    parts_by_type: dict[str, int]
    messages_per_request: float
    latency_ns: float | None
    message_overhead: float | None = None
    """Over simplex's, without faults. None where the two do different work."""
    latency_overhead: float | None = None
    campaign: CampaignResult
    lifetime: LifetimeResult


class ComparisonResult(Result, kw_only=True, tag="compare"):
    mission_hours: float
    systems: list[Compared]
    ranking: list[str] = []
    """By the estimate of the unreliability, best first. Only systems with the same work and mission."""
    proven: list[tuple[str, str]] = []
    """Pairs of those whose intervals do not overlap, the better first."""
    unproven: list[OpenPair] = []
    indistinguishable: list[tuple[str, str]]
    """Pairs whose intervals for the unreliability overlap."""
    different_work: list[tuple[str, str]]
    notes: list[str]
