"""The network as a chart: buses coloured by price or voltage, and lines by loading."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from minga.opf.placing import positions
from minga.opf.tables import price_unit
from minga.output.charts import Json, label, layout, padded_range, rounded
from minga.output.colours import BAD, GREY, INK, MUTED, OUTCOMES, PURPLE
from minga.output.parts import Chart
from minga.output.wording import fixed, number
from minga.results.operating_point import BusResult, LineResult, OperatingPoint

NAMED_UP_TO = 60
"""Buses. With more, names and arrows would hide the lines."""

_LOADINGS = (
    (0.7, "under 70 % of its limit", OUTCOMES["cleared"]),
    (0.9999, "70 to 100 %", OUTCOMES["partial"]),
    (1.000001, "at its limit", PURPLE),
    (math.inf, "overloaded", BAD),
)
_UNRATED = "line with no limit", GREY
_PRICES = [[0, "#fdf3d0"], [0.35, "#8fd0c0"], [0.7, "#2f86b3"], [1, "#1b2f6b"]]
_VOLTAGES = [[0, "#b5541c"], [0.5, "#f7f5ef"], [1, "#1d5c9e"]]

_Path = tuple[complex, complex, complex]


def network_chart(point: OperatingPoint, title: str = "") -> Chart:
    places = {row.bus: place for place, row in enumerate(point.buses)}
    pairs = [(places[row.from_bus], places[row.to_bus]) for row in point.lines]
    spots = [complex(x, y) for x, y in positions(len(places), pairs).tolist()]
    paths, size = list(_paths(pairs, spots)), len(places)
    classes = [_class_of(row) for row in point.lines]
    legend = [each for each in (_UNRATED, *(row[1:] for row in _LOADINGS)) if each in classes]
    width = 3.5 if size <= NAMED_UP_TO else 2 if size <= 400 else 1
    lines = [
        _lines([p for p, of in zip(paths, classes, strict=True) if of == kind], kind[1], width)
        for kind in legend
    ]
    hidden: Json = {"visible": False}
    return Chart(
        title
        or f"{'Prices' if point.money else 'Voltages'} at the buses, and loading of the lines",
        [*lines, _arrows(point, paths, classes), _buses(point, spots)],
        layout(xaxis=hidden, yaxis=hidden | {"scaleanchor": "x"}, margin=dict.fromkeys("lrtb", 12)),
        height=320 if size <= 6 else 480 if size <= NAMED_UP_TO else 680,
        note="Squares are buses that feed the network. It is a diagram, not a map. "
        "Point at a bus, or at the middle of a line, for its figures.",
        legend=legend,
    )


def _class_of(row: LineResult) -> tuple[str, str]:
    if row.loading is None:
        return _UNRATED
    return next((name, colour) for most, name, colour in _LOADINGS if row.loading <= most)


def _paths(pairs: Sequence[tuple[int, int]], spots: Sequence[complex]) -> Iterator[_Path]:
    """Each line's start, middle and end. Parallel lines bend apart."""
    totals, seen = Counter(map(frozenset, pairs)), Counter[frozenset[int]]()
    for pair in pairs:
        key, (start, end) = frozenset(pair), (spots[place] for place in pair)
        bend = 0.12j * (seen[key] - (totals[key] - 1) / 2) * (spots[max(pair)] - spots[min(pair)])
        seen[key] += 1
        yield start, (start + end) / 2 + bend, end


def _lines(paths: Sequence[_Path], colour: str, width: float) -> Json:
    spots = [spot for path in paths for spot in (*path, complex(math.nan, math.nan))]
    is_full = colour in (_LOADINGS[2][2], _LOADINGS[3][2])
    style = {"color": colour, "width": width + 2 * is_full}
    return {**_scatter(spots), "mode": "lines", "line": style, "hoverinfo": "skip"}


def _arrows(point: OperatingPoint, paths: list[_Path], classes: list[tuple[str, str]]) -> Json:
    """The way that power flows, which also carries each line's tooltip."""
    ways = [
        (end - start) * math.copysign(1, row.from_power)
        for (start, _, end), row in zip(paths, point.lines, strict=True)
    ]
    is_small = len(point.buses) <= NAMED_UP_TO
    marker = {
        **{"symbol": "arrow", "size": 19, "opacity": int(is_small)},
        "angle": [round(math.degrees(math.atan2(way.real, way.imag))) for way in ways],
        "color": [colour for _, colour in classes],
    }
    tips = [_line_tip(row, point.power_unit) for row in point.lines]
    return {
        **_scatter([path[1] for path in paths]),
        "mode": "markers",
        "marker": marker,
        **_tips(tips),
    }


def _buses(point: OperatingPoint, spots: Sequence[complex]) -> Json:
    size, values = len(spots), list((point.prices or point.voltages).values())
    if point.money:
        unit, scale = price_unit(point), _PRICES
        low, high = padded_range(values, 0.02 * max(map(abs, values)) or 1)
    else:
        unit, scale, reach = "pu", _VOLTAGES, max(0.05, *(abs(each - 1) for each in values))
        low, high = 1 - reach, 1 + reach
    broken = {limit.name for limit in point.violations if limit.kind == "voltage"}
    bar = {
        "title": {
            "text": f"{'Price' if point.money else 'Voltage'}<br>({label(unit)})",
            "font": {"size": 12, "color": MUTED},
        },
        "thickness": 12,
    }
    marker = {
        "size": 20 if size <= 20 else 14 if size <= NAMED_UP_TO else 9 if size <= 400 else 5,
        "symbol": ["square" if row.power > 0 else "circle" for row in point.buses],
        **{"color": rounded(values), "colorscale": scale, "cmin": low, "cmax": high, "opacity": 1},
        "colorbar": bar | {"outlinewidth": 0, "len": 0.8},
        "line": {
            "color": [BAD if row.bus in broken else INK for row in point.buses],
            "width": [2.5 if row.bus in broken else 0.7 * (size <= 400) for row in point.buses],
        },
    }
    return {
        **_scatter(spots),
        **{"mode": "markers+text" if size <= NAMED_UP_TO else "markers", "marker": marker},
        "text": [label(row.bus) for row in point.buses] if size <= NAMED_UP_TO else "",
        **{"textposition": "top center", "textfont": {"shadow": "auto"}, "cliponaxis": False},
        **_tips([_bus_tip(row, point) for row in point.buses]),
    }


def _scatter(spots: Sequence[complex]) -> Json:
    x, y = (rounded(round(getattr(s, part), 3) for s in spots) for part in ("real", "imag"))
    return {"type": "scatter", "x": x, "y": y}


def _tips(tips: Sequence[Sequence[str]]) -> Json:
    return {"hovertext": ["<br>".join(map(label, lines)) for lines in tips], "hoverinfo": "text"}


def _bus_tip(row: BusResult, point: OperatingPoint) -> list[str]:
    lines = [f"Bus {row.bus}", f"Injection {number(row.power)} {point.power_unit}"]
    if row.price is not None:
        lines.append(f"Price {number(row.price, 5)} {price_unit(point)}")
    return lines if row.voltage is None else [*lines, f"Voltage {fixed(row.voltage, 4)} pu"]


def _line_tip(row: LineResult, unit: str) -> list[str]:
    target = row.to_bus if row.from_power >= 0 else row.from_bus
    lines = [f"Line {row.line}", f"{number(abs(row.from_power))} {unit} towards {target}"]
    return lines if row.loading is None else [*lines, f"Loading {fixed(100 * row.loading, 1)} %"]
