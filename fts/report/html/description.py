"""The page that describes a system."""

from faultinject.units import format_duration
from fts.files.document import dump_yaml
from fts.report.html.page import Listing, Page, Section, Tile
from fts.report.html.transcript import transcribe
from fts.report.inventory import show_description
from fts.scenario.catalogue import Description


def description_page(system: Description) -> Page:
    name, promise = system.architecture.name, system.promise
    spares = sum(part.power != "on" for part in system.components)
    tiles = [
        Tile("Components", str(len(system.components)), f"{spares} unpowered" if spares else ""),
        Tile("Mission", format_duration(system.mission_ns)),
    ]
    if promise:
        tiles.append(Tile("Promised recovery", format_duration(promise.recovery_ns), "at most"))
    return Page(
        system,
        name,
        f"{name}: {system.architecture.summary}",
        tiles=tiles,
        sections=[
            Section("Options, components and promise", transcribe(show_description, system)[1:]),
            Section("Hazards", [Listing(dump_yaml(system.hazards))] if system.hazards else []),
        ],
    )
