"""What a page is made of. Blocks hold plain text; only the template makes markup, and it escapes it all."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from fts.results import Result

if TYPE_CHECKING:
    import jinja2

Tone = Literal["", "good", "warn", "bad", "muted", "strong"]


class Block:
    """The template has a macro for each kind, under the name of its class."""


class Cell(NamedTuple):
    text: str
    """A second line is set smaller, unless the tone is `warn`."""
    tone: Tone = ""
    shade: float = 0.0
    """From 0 to 1, how deeply the cell is tinted in the colour of its `outcome`."""
    outcome: str = ""


@dataclass
class Table(Block):
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numeric_from: int | None = None

    @classmethod
    def of(
        cls, headers: Sequence[str], rows: Iterable[Iterable[str | Cell]], numeric_from: int | None = None
    ) -> "Table":
        cells = [[Cell(each) if isinstance(each, str) else each for each in row] for row in rows]
        return cls(headers, cells, numeric_from)


@dataclass
class Paragraph(Block):
    text: str
    tone: Tone = ""


@dataclass
class Listing(Block):
    text: str


class Zoom(NamedTuple):
    label: str
    start: float
    end: float


@dataclass
class Chart(Block):
    title: str
    """For those who cannot see it."""
    figure: dict[str, Any]
    """As plotly.js takes it."""
    zooms: Sequence[Zoom] = ()


class Key(NamedTuple):
    label: str
    colour: str
    shape: Literal["line", "dashed", "band", "dot", "triangle", "diamond"]


@dataclass
class Legend(Block):
    keys: Sequence[Key]


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""
    tone: Tone = ""


class Panel(NamedTuple):
    title: str
    figures: Sequence[Tile]
    chart: Chart


@dataclass
class Panels(Block):
    """Small charts side by side, on one scale."""

    panels: Sequence[Panel]


@dataclass
class Fold(Block):
    """Closed until it is clicked. It holds no charts, which cannot be laid out while hidden."""

    title: str
    blocks: Sequence[Block]


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    caption: str = ""


@dataclass
class Page:
    result: Result
    subject: str
    headline: str
    """The answer, in a sentence."""
    sections: Sequence[Section]
    tiles: Sequence[Tile] = ()
    cautions: Sequence[str] = ()
    """What must be read along with the answer."""
    record: Sequence[Block] = field(default_factory=list)
    """What it takes to get the result again, beside its seed and version."""

    @property
    def command(self) -> str:
        return str(self.result.__struct_config__.tag)

    def render(self) -> str:
        sections = [section for section in self.sections if section.blocks]
        charted = any(isinstance(block, Chart | Panels) for section in sections for block in section.blocks)
        return _template().render(page=self, sections=sections, scripts=_scripts() if charted else {})


@cache
def _template() -> "jinja2.Template":
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("page.html")


@cache
def _scripts() -> dict[str, str]:
    """By their hashes, with which the page's security policy lets these run and no other."""
    paths = files("plotly") / "package_data" / "plotly.min.js", files(__package__) / "page.js"
    texts = [path.read_text("utf-8") for path in paths]
    return {base64.b64encode(hashlib.sha256(text.encode()).digest()).decode(): text for text in texts}
