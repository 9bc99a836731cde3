"""Arguments and options that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fts.files.writing import refuse_other_kinds, require_writable_file

if TYPE_CHECKING:
    from fts.scenario.scenario import Scenario


def _output_file(purpose: str, *suffixes: str) -> object:
    """An option whose file is refused before the work begins, and not after it."""

    def checked(path: Path | None) -> Path | None:
        if path and suffixes:
            refuse_other_kinds(path, *suffixes)
        if path:
            require_writable_file(path)
        return path

    return typer.Option(metavar="FILE", help=purpose, callback=checked)


ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A file, or the name of an example.")]
ScenarioNames = Annotated[
    list[str], typer.Argument(metavar="SCENARIO...", help="Files, or names of examples.")
]
Seed = Annotated[int | None, typer.Option(min=0, help="By default the scenario's, or 0.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key, such as duration=5s.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Html = Annotated[Path | None, _output_file("Write the result as one self-contained page.", ".html", ".htm")]
Trace = Annotated[Path | None, _output_file("Write the run as Chrome trace JSON, for Perfetto.", ".json")]
Junit = Annotated[Path | None, _output_file("Also write JUnit XML.")]
Csv = Annotated[Path | None, _output_file("Also write the table as CSV.")]
Live = Annotated[bool, typer.Option("--live", help="Run as OS processes, not in virtual time.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes to use. By default, one for each core.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is here.")
]
LifetimeMethod = Annotated[
    Literal["derived", "direct"] | None,
    typer.Option("--method", help="Learn a Markov chain from trials (the default), or run whole missions."),
]


def scenario_from(source: str, settings: list[str] | None) -> "Scenario":
    from fts.files.document import parse_overrides
    from fts.scenario.loading import load_scenario

    return load_scenario(source, parse_overrides(settings or ()))
