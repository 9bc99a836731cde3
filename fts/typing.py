"""The types of the results, for annotations."""

from typing import TYPE_CHECKING

from fts.exports import lazy_exports

if TYPE_CHECKING:
    from fts.experiment.campaign import CampaignResult as CampaignResult
    from fts.experiment.checking.check import CheckResult as CheckResult
    from fts.experiment.compare import ComparisonResult as ComparisonResult
    from fts.experiment.lifetimes.result import LifetimeResult as LifetimeResult
    from fts.experiment.parity import ParityResult as ParityResult
    from fts.experiment.run import RunResult as RunResult
    from fts.reliability.allocation.optimize import AllocationResult as AllocationResult
    from fts.reliability.analysis import AnalysisResult as AnalysisResult
    from fts.reliability.fitting.result import FitResult as FitResult
else:
    __getattr__, __dir__ = lazy_exports(__name__, __file__)
