"""What all charts share. Figures are plain data for plotly.js; the colours are Okabe and Ito's."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

from fts.report.html.page import Chart, Zoom

Trace = dict[str, Any]

BLUE, SKY, GREEN, ORANGE = "#0072b2", "#56b4e9", "#009e73", "#e69f00"
VERMILION, PURPLE, YELLOW = "#d55e00", "#cc79a7", "#d9c91e"
INK, GREY, GRID, BAND = "#1c2430", "#66707e", "#e8ebef", "rgba(0,114,178,0.13)"

_FONT = "-apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', 'Liberation Sans', sans-serif"
_LONGEST_LABEL = 32


def plain(text: str) -> str:
    """plotly reads tags, entities and `%{templates}` in labels and hover texts. This stays text."""
    return html.escape(text, quote=False).replace("%", "&#37;")


def short(name: str) -> str:
    """Both ends are kept, since the names of a sweep differ only in their last letters."""
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def axis(title: str = "", **settings: object) -> dict[str, Any]:
    return {
        "title": {"text": plain(title), "standoff": 10, "font": {"size": 12}},
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "e",
        "ticklabelstandoff": 4,
        **settings,
    }


def log_axis(title: str, probabilities: Iterable[float | None], headroom: float = 0.0) -> dict[str, Any]:
    """Whole decades that hold the probabilities. `headroom` is a share of the axis kept free above them."""
    logs = [math.log10(each) for each in probabilities if each and each > 0] or [-1.0]
    top = math.ceil(max(logs))
    bottom = min(math.floor(min(logs)), top - 1)
    decades = range(top, bottom - 1, -math.ceil((top - bottom) / 9))
    ticks = [(digit, power) for power in decades for digit in ((1, 2, 5) if top - bottom < 3 else (1,))]
    ticks = [(digit, power) for digit, power in ticks if digit == 1 or power < top]
    margin = (top - bottom) * 0.03
    return axis(
        title,
        type="log",
        range=[bottom - margin, top + margin + (top - bottom) * headroom],
        tickvals=[digit * 10.0**power for digit, power in ticks],
        ticktext=[f"{digit}e{power}" if power < -2 else f"{digit * 10.0**power:g}" for digit, power in ticks],
    )


def rows_axis(names: Sequence[str]) -> dict[str, Any]:
    """Row n is at n, from the top. Categories would merge equal names, and take some for dates."""
    return axis(
        tickvals=list(range(len(names))),
        ticktext=[plain(short(name)) for name in names],
        range=[len(names) - 0.5, -0.5],
        tickfont={"color": INK},
        fixedrange=True,
        showgrid=False,
    )


def line(name: str, x: Sequence[float], y: Sequence[float | None], colour: str, **style: object) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": plain(name),
        "x": list(x),
        "y": list(y),
        "line": {"color": colour, "width": 2.2, **style},
        "hovertemplate": "%{y:.3~g}",
    }


def marks(
    name: str, points: Iterable[tuple[float, float, str]], colour: str, symbol: str = "circle", size: int = 10
) -> Trace:
    """A point is x, y and its hover text."""
    listed = list(points)
    return {
        "type": "scatter",
        "mode": "markers",
        "name": plain(name),
        "x": [point[0] for point in listed],
        "y": [point[1] for point in listed],
        "hovertext": [plain(point[2]) for point in listed],
        "hoverinfo": "text",
        "marker": {"color": colour, "symbol": symbol, "size": size, "line": {"width": 1.5, "color": colour}},
    }


def chart(
    title: str, traces: Iterable[Trace], height: int = 340, zooms: Sequence[Zoom] = (), **layout: object
) -> Chart:
    common = {
        "height": height,
        "font": {"family": _FONT, "size": 12, "color": GREY},
        "margin": {"l": 10, "r": 36, "t": 34, "b": 10},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "namelength": -1},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"color": INK}},
        "modebar": {"orientation": "v", "bgcolor": "white", "color": "#aab2bd", "activecolor": BLUE},
    }
    return Chart(title, {"data": [trace for trace in traces if trace["x"]], "layout": common | layout}, zooms)


def bars(title: str, shares: Sequence[tuple[str, float]]) -> Chart:
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": [share for _, share in shares],
        "y": list(range(len(shares))),
        "text": [f"{share:.3g}" for _, share in shares],
        "textposition": "outside",
        "cliponaxis": False,
        "hovertext": [plain(f"{name}: {share:.6g}") for name, share in shares],
        "hoverinfo": "text",
        "marker": {"color": BLUE},
        "width": 0.6,
    }
    names = [name for name, _ in shares]
    return chart(title, [trace], 90 + 28 * len(shares), xaxis=axis(title), yaxis=rows_axis(names))
