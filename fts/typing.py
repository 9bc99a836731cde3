"""The types of the results, for annotations."""

from typing import TYPE_CHECKING

from fts.exports import lazy_exports

if TYPE_CHECKING:
    from fts.reliability.allocation.optimize import AllocationResult as AllocationResult
    from fts.reliability.analysis import AnalysisResult as AnalysisResult
    from fts.reliability.fitting.result import FitResult as FitResult
    from fts.studies.campaign.campaign import CampaignResult as CampaignResult
    from fts.studies.check.check import CheckResult as CheckResult
    from fts.studies.compare.result import ComparisonResult as ComparisonResult
    from fts.studies.lifetime.result import LifetimeResult as LifetimeResult
    from fts.trial.parity import ParityResult as ParityResult
    from fts.trial.result import RunResult as RunResult
else:
    __getattr__, __dir__ = lazy_exports(__name__, __file__)
