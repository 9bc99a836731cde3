"""Which page each result gets."""

from collections.abc import Callable
from typing import Any

from fts.errors import InputError
from fts.reliability.allocation.optimize import AllocationResult
from fts.reliability.analysis import AnalysisResult
from fts.reliability.fitting.result import FitResult
from fts.report.html.coverage import campaign_page
from fts.report.html.description import description_page
from fts.report.html.lifetimes import comparison_page, lifetime_page
from fts.report.html.models import allocation_page, analysis_page, fit_page
from fts.report.html.page import Page
from fts.report.html.runs import check_page, parity_page, run_page
from fts.results import Result
from fts.scenario.catalogue import Description
from fts.studies.campaign.campaign import CampaignResult
from fts.studies.check.check import CheckResult
from fts.studies.compare.result import ComparisonResult
from fts.studies.lifetime.result import LifetimeResult
from fts.trial.parity import ParityResult
from fts.trial.result import RunResult

_PAGES: dict[type[Result], Callable[[Any], Page]] = {
    RunResult: run_page,
    ParityResult: parity_page,
    CheckResult: check_page,
    CampaignResult: campaign_page,
    LifetimeResult: lifetime_page,
    ComparisonResult: comparison_page,
    AnalysisResult: analysis_page,
    AllocationResult: allocation_page,
    FitResult: fit_page,
    Description: description_page,
}
RESULTS = {str(kind.__struct_config__.tag): kind for kind in _PAGES}
"""By the `command` in their JSON."""


def page_of(result: Result) -> Page:
    if type(result) not in _PAGES:
        raise InputError(f"the result of 'fts {result.__struct_config__.tag}' has no page")
    return _PAGES[type(result)](result)
