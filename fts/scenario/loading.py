"""From a file, a name or a mapping to a scenario that is within the limits."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from fts.errors import InputError
from fts.files.document import Document
from fts.files.examples import locate
from fts.scenario.limits import check_run
from fts.scenario.scenario import Scenario, validate

ScenarioSource = Scenario | Mapping[str, object] | Path | str
"""A scenario, its data, the path of its file, or the name of a shipped example."""


def load_scenario(source: ScenarioSource, overrides: Mapping[str, object] | None = None) -> Scenario:
    """`overrides` maps dotted paths to values, as `--set` does."""
    if isinstance(source, Scenario):
        if not overrides:
            source._use_own_modules()
            return source
        document, base = Document.of(source.to_data(), source.title), Path.cwd()
    elif isinstance(source, Mapping):
        document, base = Document.of(source, "scenario"), Path.cwd()
    else:
        path = locate(source)
        document = Document.read(path)
        if not isinstance(document.data, dict):
            raise document.error((), "a scenario is keys and values; the least is 'architecture: tmr'")
        document.data.setdefault("name", path.stem)
        if "architecture" not in document.data and "kind" in document.data:
            raise document.error(
                (), "this is a model, not a scenario; give it to 'fts analyze' or 'fts optimize'"
            )
        base = path.resolve().parent
    for key in ("architecture", "workload"):
        if isinstance(document.data.get(key), str):
            document.data[key] = {"kind": document.data[key]}
    for key, value in (overrides or {}).items():
        document.override(key, value)
    if isinstance(source, Scenario) and document.data.get("modules") == source.modules:
        folder = source._folder
    else:
        folder = (base / str(document.data.get("modules") or ".").replace("\0", "")).resolve()
    scenario = validate(document, folder)
    check_run(scenario)
    return scenario


def load_scenarios(sources: ScenarioSource | Sequence[ScenarioSource]) -> list[Scenario]:
    """One or several."""
    listed = sources if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
    if not listed:
        raise InputError("give at least one scenario")
    return [load_scenario(source) for source in listed]
