"""XML that remembers its lines, and in which entities are refused, never expanded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from fts.errors import InputError
from fts.files.text import one_line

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

    @property
    def place(self) -> str:
        return f"{self.source}:{self.line}"

    def error(self, problem: str) -> InputError:
        return InputError(one_line(f"{self.place}: {problem}"))

    def attribute(self, name: str) -> str:
        if name not in self.attributes:
            raise self.error(f"<{self.tag}> needs the attribute '{name}'")
        return self.attributes[name].strip()

    def walk(self) -> Iterator["Element"]:
        """Itself and all inside it, as they stand in the file."""
        stack = [self]
        while stack:
            yield (each := stack.pop())
            if each.children:
                stack += reversed(each.children)


def parse_xml(whole: str, source: str, depth: int = 0) -> Element:
    """`depth` is how many elements of other files this one stands inside."""
    text = whole.lstrip()
    skipped_lines = whole.count("\n", 0, len(whole) - len(text))
    parser, stack = expat.ParserCreate(), [Element(source, 1, "", {})]
    parser.buffer_text = True

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(source, skipped_lines + parser.CurrentLineNumber, tag, attributes, [])
        if depth + len(stack) > MAX_DEPTH:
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
            raise InputError(f"{source}:{skipped_lines + parser.CurrentLineNumber}: {problem}")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        problem = f"this is not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(f"{source}:{skipped_lines + error.lineno}: {problem}") from None
    return stack[0].children[0]
