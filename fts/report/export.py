"""`fts report`: a result, fresh or saved, as a page or as a trace."""

from pathlib import Path

import msgspec
from rich.console import Console

from fts.errors import InputError
from fts.files.text import read_text
from fts.files.writing import refuse_other_kinds, write_file
from fts.report.html.pages import RESULTS, page_of
from fts.report.trace import chrome_trace
from fts.results import FORMAT, Result
from fts.studies.saving import RESULT_FILE
from fts.trial.result import RunResult

_PAGE_FILE = "report.html"
_MAX_BYTES = 200_000_000


class ReportResult(Result, kw_only=True, tag="report"):
    of: str
    """The command that gave the result."""
    headline: str
    html: str | None
    trace: str | None


class _Heading(msgspec.Struct):
    command: str
    format: int


def _read_result(path: Path) -> Result:
    advice = "give a folder that --out wrote, or a file with what --json printed"
    if not path.exists():
        raise InputError(f"{path}: there is no such file; {advice}")
    text = read_text(path, _MAX_BYTES)
    try:
        heading = msgspec.json.decode(text, type=_Heading)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not a result ({error}); {advice}") from None
    if heading.format > FORMAT:
        raise InputError(f"{path}: format {heading.format} comes from a later fts; upgrade to read it")
    if heading.command not in RESULTS:
        raise InputError(f"{path}: the result of 'fts {heading.command}' has no page")
    try:
        return msgspec.json.decode(text, type=RESULTS[heading.command])
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: this result of 'fts {heading.command}' is damaged: {error}") from None


def write_report(
    source: Result | Path | str, html: Path | str | None = None, *, trace: Path | str | None = None
) -> ReportResult:
    """Write a result as one HTML page, or a run as a trace for Perfetto, or both.

    `source` is a result, a file that holds its JSON, or a folder that `--out` wrote. If neither `html` nor
    `trace` is given, the page of a saved result goes beside it.
    """
    if isinstance(source, Result):
        result, beside = source, Path(_PAGE_FILE)
    else:
        saved = Path(source) / RESULT_FILE if Path(source).is_dir() else Path(source)
        result = _read_result(saved)
        beside = saved.with_name(_PAGE_FILE) if saved.name == RESULT_FILE else saved.with_suffix(".html")
        for target in filter(None, (html, trace)):
            if Path(target).resolve() == saved.resolve():
                raise InputError(f"{target}: this is the result itself; choose another file")
    page = page_of(result)
    if not html and not trace:
        html = beside
    if html:
        refuse_other_kinds(Path(html), ".html", ".htm")
    if trace:
        if not isinstance(result, RunResult):
            raise InputError(f"--trace: only a run has a trace, and this is a result of 'fts {page.command}'")
        refuse_other_kinds(Path(trace), ".json")
        write_file(Path(trace), chrome_trace(result))
    if html:
        write_file(Path(html), page.render().encode("utf-8", "replace"))
    return ReportResult(
        seed=result.seed,
        of=page.command,
        headline=page.headline,
        html=str(html) if html else None,
        trace=str(trace) if trace else None,
    )


def show_report(console: Console, result: ReportResult) -> None:
    console.print(result.headline, style="bold")
    for path in filter(None, (result.html, result.trace)):
        console.print(f"Wrote {path}", soft_wrap=True)
