"""What all charts share. A figure is plotly's plain JSON."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from minga.output.colours import GREY, GRID, INK, MUTED

Json = dict[str, Any]

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif"


def label(text: str) -> str:
    """Text in which plotly finds neither tags nor templates."""
    return escape(text, quote=False).replace("%", "&#37;")


def axis(title: str, **settings: Any) -> Json:
    return {
        "title": {"text": label(title), "font": {"size": 12, "color": MUTED}, "standoff": 8},
        "tickfont": {"size": 11, "color": MUTED},
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "automargin": True,
        "ticklabelstandoff": 4,
        "exponentformat": "none",
        "separatethousands": True,
        **settings,
    }


def layout(**settings: Any) -> Json:
    return {
        "font": {"family": FONT, "size": 12, "color": INK},
        "margin": {"l": 56, "r": 12, "t": 12, "b": 44},
        "showlegend": False,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}},
        **settings,
    }


def line(name: str, x: Sequence[Any], y: Iterable[float | None], unit: str, **style: Any) -> Json:
    """A line whose tooltip gives its name and value. `style` is plotly's, for the line."""
    return {
        "type": "scatter",
        "mode": "lines" if len(x) > 1 else "markers",
        "name": label(name),
        "x": list(x),
        "y": rounded(y),
        "line": {"width": 1.6, "simplify": False, **style},
        "hovertemplate": f"{label(name)}<br>%{{x}}: %{{y:,.6~g}} {label(unit)}<extra></extra>",
    }


def nominal_line(hertz: float | None) -> list[Json]:
    """A dotted line at the nominal frequency, on a chart's first axis."""
    if hertz is None:
        return []
    ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": hertz, "y1": hertz}
    return [
        {
            "type": "line",
            "layer": "below",
            "line": {"color": GREY, "width": 1, "dash": "dot"},
            **ends,
        }
    ]


def rounded(values: Iterable[float | None]) -> list[float | None]:
    """Seven digits are more than a chart shows, at a third of the size."""
    return [None if v is None or not math.isfinite(v) else float(f"{v:.7g}") for v in values]


def padded_range(values: Iterable[float], least: float) -> list[float]:
    """An axis range with some air, at least `least` wide so that noise does not look like news."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    half = 0.56 * max(high - low, least)
    return [(low + high) / 2 - half, (low + high) / 2 + half]


def outline(
    times: Sequence[float], values: Sequence[float], slices: int = 400
) -> tuple[list[float], list[float]]:
    """The lowest and highest point of each slice of a long line, so that no peak is lost."""
    step = max(math.ceil(len(values) / slices), 1)
    kept = {0, len(values) - 1}
    for start in range(0, len(values), step):
        places = range(start, min(start + step, len(values)))
        kept.update((min(places, key=values.__getitem__), max(places, key=values.__getitem__)))
        kept.update(places[-1:] if values[start] == values[places[-1]] else ())
    order = sorted(kept)
    return [round(times[place], 6) for place in order], [values[place] for place in order]
