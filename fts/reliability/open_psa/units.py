"""Units in the format only label a value. So fts converts none, and refuses those that disagree."""

from fts.files.xml import Element
from fts.reliability.open_psa.definitions import Definitions, in_order
from fts.reliability.open_psa.deviates import DEVIATE_TAGS
from fts.reliability.open_psa.laws import LAWS

_TIME_BASE = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years", "fit": "fit"}
_NOT_HOURS = ("years", "years-1", "fit")


def check_units(definitions: Definitions, elements: list[Element]) -> list[str]:
    """Of all the elements of a model. Gives a note if some values are not in hours."""
    labelled = [each for each in elements if "unit" in each.attributes]
    for reference in (each for each in labelled if each.tag == "parameter"):
        parameter, unit = definitions.meaning[reference], reference.attribute("unit")
        if (own := parameter.element.attributes.get("unit", unit).strip()) != unit:
            raise reference.error(f"'{parameter.name}' is defined in {own}, but used here in {unit}")
    foreign = [each for each in labelled if each.attribute("unit") in _NOT_HOURS]
    for time in (each for each in foreign if each.tag == "system-mission-time"):
        if time.attribute("unit") != "years":
            raise time.error(f"the mission time is in hours or years, not in {time.attribute('unit')}")
    if not foreign:
        return []
    _check_laws(definitions, elements)
    return [
        f"{each.place}: '{each.attribute('name')}' is in {each.attribute('unit')}. Units are not converted, "
        "so the model's own arithmetic must bring such values to the unit of the mission time."
        for each in foreign
        if each.tag != "system-mission-time"
    ][:1]


def _check_laws(definitions: Definitions, elements: list[Element]) -> None:
    """Arithmetic may be a conversion, so a unit is followed only through parameters and deviates."""
    units: dict[Element, str] = {}

    def unit_of(element: Element) -> str:
        if "unit" in element.attributes:
            return element.attribute("unit")
        if element.tag == "parameter":
            return units[definitions.meaning[element].element]
        if element.tag == "define-parameter" or element.tag in DEVIATE_TAGS:
            return unit_of(element.children[0])
        return "hours" if element.tag == "system-mission-time" else ""

    for parameter in in_order(definitions.of_kind["parameter"]):
        units[parameter.element] = unit_of(parameter.element)
    for element in elements:
        if law := LAWS.get((element.tag, len(element.children))):
            pairs = zip(law.arguments, map(unit_of, element.children), strict=True)
            stated = {each.name: unit for each, unit in pairs if each.has_time_unit and unit in _TIME_BASE}
            if len({_TIME_BASE[unit] for unit in stated.values()}) > 1:
                listed = " and ".join(f"its {name} in {unit}" for name, unit in stated.items())
                raise element.error(f"<{element.tag}> has {listed}; convert the values to hours and hours-1")
