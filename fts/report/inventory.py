"""The catalogue, and one system's description, in the terminal."""

from rich.console import Console

from faultinject.units import format_duration
from fts.report.terminal import table
from fts.scenario.catalogue import Catalogue, Description


def show_catalogue(console: Console, catalogue: Catalogue) -> None:
    sections = {
        "Architectures": catalogue.architectures,
        "Workloads": catalogue.workloads,
        "Example scenarios": catalogue.scenarios,
        "Example models": catalogue.models,
    }
    for heading, entries in sections.items():
        if entries:
            console.print(table([heading, ""], [(entry.name, entry.summary) for entry in entries]), "")


def show_description(console: Console, system: Description) -> None:
    for entry, options in ((system.architecture, system.options), (system.workload, system.workload_options)):
        console.print(f"{entry.name}: {entry.summary}", style="bold")
        if options:
            console.print(
                table(["", "", ""], [(f"  {o.name}", str(o.value), o.description) for o in options])
            )
        console.print()
    rows = [
        (
            part.name,
            part.type + ("" if part.power == "on" else ", unpowered"),
            " ".join(part.promised) or "-",
            " ".join(kind for kind in part.kinds if kind not in part.promised) or "-",
        )
        for part in system.components
    ]
    console.print(table(["Component", "Type", "Promised to survive", "Other faults"], rows), "")
    if promise := system.promise:
        console.print(
            f"Promise: {promise.summary} Recovery takes at most {format_duration(promise.recovery_ns)}."
        )
    else:
        console.print("Promise: none.")
