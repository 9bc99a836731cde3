"""XML that remembers its lines, and in which entities are refused, never expanded."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fts.errors import InputError
from fts.files.text import read_text

MAX_BYTES = 32_000_000
MAX_DEPTH = 100

_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[^#\s&;]{1,80};")


@dataclass(slots=True, eq=False)
class Element:
    source: str
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""
    """The first piece of text right inside it that is not blank."""

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}:{self.line}: {problem}")

    def attribute(self, name: str) -> str:
        if name not in self.attributes:
            raise self.error(f"<{self.tag}> needs the attribute '{name}'")
        return self.attributes[name].strip()


def read_xml(path: Path) -> Element:
    whole, source = read_text(path, MAX_BYTES), str(path)
    text = whole.lstrip()
    skipped_lines = whole.count("\n", 0, len(whole) - len(text))
    parser, stack = expat.ParserCreate(), [Element(source, 1, "", {})]

    def here(tag: str, attributes: dict[str, str]) -> Element:
        return Element(source, skipped_lines + parser.CurrentLineNumber, tag, attributes)

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = here(tag, attributes)
        if len(stack) > MAX_DEPTH:
            raise element.error(f"elements are nested past the limit of {MAX_DEPTH} levels")
        stack[-1].children.append(element)
        stack.append(element)

    def characters(data: str) -> None:
        if not data.isspace() and not stack[-1].text:
            stack[-1].text = data.strip()

    def doctype(name: str, system: str | None, public: str | None, declares: int) -> None:
        # Given an outside DTD, expat would drop an unknown entity from an attribute in silence.
        if declares or (system and _ENTITY.search(text)):
            problem = (
                "XML entities and other DOCTYPE declarations are not expanded; write the values in place"
            )
            raise here(name, {}).error(problem)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        problem = f"this is not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(f"{source}:{skipped_lines + error.lineno}: {problem}") from None
    return stack[0].children[0]
