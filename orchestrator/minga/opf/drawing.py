"""The network as a chart: buses coloured by price or voltage, and lines by loading."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from minga.opf.labelling import FreeRoom
from minga.opf.placing import positions
from minga.opf.sheet import NARROW, WIDE, Path, Sheet
from minga.opf.tables import price_unit
from minga.output.charts import Json, label, layout, padded_range, rounded
from minga.output.colours import BAD, GREY, INK, MUTED, OUTCOMES, PURPLE
from minga.output.parts import Chart
from minga.output.wording import called, decimals, fixed, listing, number
from minga.results.operating_point import BusResult, LineResult, OperatingPoint

ALL_NAMED_UP_TO = 15
"""Buses. With more, a name is left out where it would hide something."""
NAMED_UP_TO = 60
"""Buses. With more, only ends and extremes are named."""
DETAILED_UP_TO = 400
"""Buses. With more, there is one drawing for every screen, and only extremes are named."""
MOST_NOTES = 3
"""Of lines, and of buses, that are pointed out for being at or past a limit."""

_Class = tuple[str, str]
_UNRATED = "line with no limit", GREY
_LIGHT, _HEAVY = (
    ("under 70 % of its limit", OUTCOMES["cleared"]),
    ("70 to 100 %", OUTCOMES["partial"]),
)
_FULL, _OVERLOADED = ("at its limit", PURPLE), ("overloaded", BAD)
_CLASSES = _UNRATED, _LIGHT, _HEAVY, _FULL, _OVERLOADED
_DEAD = "no supply", INK
_PRICES = [[0, "#fdf3d0"], [0.35, "#8fd0c0"], [0.7, "#2f86b3"], [1, "#1b2f6b"]]
_VOLTAGES = [[0, "#b5541c"], [0.5, "#f7f5ef"], [1, "#1d5c9e"]]
_SCALE_HEIGHT = 70


def network_chart(point: OperatingPoint, title: str = "", *, priced: bool = False) -> Chart:
    """If `priced`, the extremes of price, or all of a few buses, have it beside their name."""
    order = {row.bus: place for place, row in enumerate(point.buses)}
    pairs = [(order[row.from_bus], order[row.to_bus]) for row in point.lines]
    size = len(order) + len(point.unsupplied[:MOST_NOTES])
    places = [complex(x, y) for x, y in positions(size, pairs).tolist()]
    what = "Prices" if point.prices else "Voltages"
    title = title or f"{what} at the buses, and loading of the lines"
    chart = _drawn(point, title, Sheet(places, pairs, WIDE), priced)
    if len(order) > DETAILED_UP_TO:
        return chart
    return replace(chart, narrow=_drawn(point, title, Sheet(places, pairs, NARROW), priced))


def _drawn(point: OperatingPoint, title: str, sheet: Sheet, priced: bool) -> Chart:
    classes, room = list(_classes(point)), sheet.free_room()
    legend = [each for each in _CLASSES if each in classes]
    notes = [*_line_notes(point, sheet, classes, room), *_bus_notes(point, sheet, room)]
    notes += _unsupplied_notes(point, sheet, room)
    lines = [
        _lines([p for p, of in zip(sheet.paths, classes, strict=True) if of == kind], kind, sheet)
        for kind in legend
    ]
    half = sheet.size / 2
    figure = layout(
        xaxis={"visible": False, "range": [-half.real, half.real]},
        yaxis={"visible": False, "range": [-half.imag, half.imag], "scaleanchor": "x"},
        margin={"l": 0, "r": 0, "t": 0, "b": _SCALE_HEIGHT},
        annotations=notes,
    )
    return Chart(
        title,
        [
            *_unsupplied(point, sheet),
            *lines,
            _arrows(point, sheet, classes),
            _buses(point, sheet) | _names(point, sheet, room, priced),
        ],
        figure,
        height=round(sheet.size.imag) + _SCALE_HEIGHT,
        note="Squares are buses that feed the network. It is a diagram, not a map. "
        "Point at a bus, or at the middle of a line, for its figures.",
        legend=[*legend, *[_DEAD] * bool(point.unsupplied)],
    )


def _unsupplied(point: OperatingPoint, sheet: Sheet) -> Iterator[Json]:
    """A cross for each section, off the scale of colours. The sheet has them after the buses."""
    for section, spot in zip(point.unsupplied, sheet.spots[len(point.buses) :], strict=False):
        marker = {"symbol": "x", "color": INK, "size": max(0.8 * sheet.marker, 9)}
        tip = [f"No supply at {listing(section.buses)}"]
        yield {**_scatter([spot]), "mode": "markers", "marker": marker, **_tips([tip])}


def _unsupplied_notes(point: OperatingPoint, sheet: Sheet, room: FreeRoom) -> Iterator[Json]:
    spots = sheet.spots[len(point.buses) :][:MOST_NOTES]
    for section, spot in zip(point.unsupplied, spots, strict=False):
        yield _note(spot, f"{listing(section.buses, 1)}: no supply", INK, room) | {"standoff": 8}


def _classes(point: OperatingPoint) -> Iterator[_Class]:
    binding, broken = (
        {limit.name for limit in limits if limit.kind == "flow"}
        for limits in (point.limits, point.violations)
    )
    for row in point.lines:
        if row.loading is None:
            yield _UNRATED
        elif row.line in broken:
            yield _OVERLOADED
        elif row.line in binding or row.loading > 0.9999:
            yield _FULL
        else:
            yield _HEAVY if row.loading > 0.7 else _LIGHT


def _lines(paths: Sequence[Path], kind: _Class, sheet: Sheet) -> Json:
    spots = [spot for path in paths for spot in (*path, complex(math.nan, math.nan))]
    style = {"color": kind[1], "width": sheet.line_width + 2 * (kind in (_FULL, _OVERLOADED))}
    return {**_scatter(spots), "mode": "lines", "line": style, "hoverinfo": "skip"}


def _arrows(point: OperatingPoint, sheet: Sheet, classes: Sequence[_Class]) -> Json:
    """The way that power flows, which also carries each line's tooltip."""
    ways = [
        (end - start) * math.copysign(1, row.from_power)
        for (start, _, end), row in zip(sheet.paths, point.lines, strict=True)
    ]
    size = min(round(0.3 * sheet.step + 2), 19)
    marker = {
        **{"symbol": "arrow", "size": size, "opacity": int(sheet.has_arrows)},
        "angle": [round(math.degrees(math.atan2(way.real, way.imag))) for way in ways],
        "color": [colour for _, colour in classes],
    }
    heads = [
        path[1] + sheet.has_arrows * 0.4 * size * way / (abs(way) or 1)
        for path, way in zip(sheet.paths, ways, strict=True)
    ]
    tips = [_line_tip(row, point.power_unit) for row in point.lines]
    return {**_scatter(heads), "mode": "markers", "marker": marker, **_tips(tips)}


def _buses(point: OperatingPoint, sheet: Sheet) -> Json:
    values = list(_shown(point).values())
    if point.prices:
        measure, scale = f"Price ({price_unit(point)})", _PRICES
        low, high = padded_range(values, 0.02 * max(map(abs, values)) or 1)
    else:
        reach = max(0.05, *(abs(each - 1) for each in values))
        measure, scale, low, high = "Voltage (pu)", _VOLTAGES, 1 - reach, 1 + reach
    rings = _at_voltage_limits(point)
    bar = {
        "title": {"text": label(measure), "side": "top", "font": {"size": 12, "color": MUTED}},
        **{"orientation": "h", "y": 0, "yanchor": "top", "ypad": 8, "outlinewidth": 0},
        **{"thickness": 10, "lenmode": "pixels", "len": 300, "tickfont": {"size": 11}},
        **{"nticks": 5, "tickangle": 0, "exponentformat": "none"},
    }
    rim = 0.7 if len(values) <= NAMED_UP_TO else 0.3 * (len(values) <= DETAILED_UP_TO)
    rims = dict.fromkeys(point._wiring.sources, 1.0)
    marker = {
        "size": [
            max(sheet.marker, 10) if row.bus in point._wiring.sources else sheet.marker
            for row in point.buses
        ],
        "symbol": ["square" if row.power > 0 else "circle" for row in point.buses],
        **{"color": rounded(values), "colorscale": scale, "cmin": low, "cmax": high, "opacity": 1},
        "colorbar": bar,
        "line": {
            "color": [rings.get(row.bus, INK) for row in point.buses],
            "width": [
                min(sheet.line_width, 2.5) if row.bus in rings else rims.get(row.bus, rim)
                for row in point.buses
            ],
        },
    }
    tips = [_bus_tip(row, point) for row in point.buses]
    return {
        **_scatter(sheet.spots[: len(tips)]),
        "mode": "markers+text",
        "marker": marker,
        **_tips(tips),
    }


def _shown(point: OperatingPoint) -> dict[str, float]:
    """What colours each bus that is drawn."""
    values = point.prices or point.voltages
    return {row.bus: values[row.bus] for row in point.buses}


def _at_voltage_limits(point: OperatingPoint) -> dict[str, str]:
    """The colour of each bus whose voltage is at a limit, or past one. A held one is not at one."""
    free = {row.bus for row in point.buses if row.min_voltage != row.max_voltage}
    marked = ([it for it in point.limits if it.name in free], PURPLE), (point.violations, BAD)
    return {it.name: colour for limits, colour in marked for it in limits if it.kind == "voltage"}


def _names(point: OperatingPoint, sheet: Sheet, room: FreeRoom, priced: bool) -> Json:
    """As many as fit, the most telling first."""
    rows, values = point.buses, _shown(point)
    extremes = {min(values, key=values.__getitem__), max(values, key=values.__getitem__)}
    first = extremes | {max(rows, key=lambda row: row.power).bus}
    joined = Counter(bus for row in point.lines for bus in (row.from_bus, row.to_bus))
    ranks = [0 if row.bus in first else 1 if joined[row.bus] == 1 else 2 for row in rows]
    last = 2 if len(rows) <= NAMED_UP_TO else 1 if len(rows) <= DETAILED_UP_TO else 0
    texts, sides, places = [""] * len(rows), ["top center"] * len(rows), decimals(values.values())
    for at in sorted(range(len(rows)), key=ranks.__getitem__):
        name = rows[at].bus
        is_priced = priced and point.prices and (name in extremes or len(rows) <= 6)
        wordings = [f"{name}: {fixed(values[name], places)}", name] if is_priced else [name]
        for text in wordings if ranks[at] <= last and name not in point._wiring.internal else ():
            insist = text == name and len(rows) <= ALL_NAMED_UP_TO
            if side := room.beside(sheet.spots[at], sheet.marker / 2, text, insist):
                texts[at], sides[at] = label(text), side
                break
    font = {"size": 11, "shadow": "auto"}
    return {"text": texts, "textposition": sides, "textfont": font, "cliponaxis": False}


def _line_notes(
    point: OperatingPoint, sheet: Sheet, classes: Sequence[_Class], room: FreeRoom
) -> Iterator[Json]:
    full = [at for at, kind in enumerate(classes) if kind in (_FULL, _OVERLOADED)]
    if not full and len(point.buses) > NAMED_UP_TO:  # colours alone no longer show the fullest
        rated = [at for at, kind in enumerate(classes) if kind != _UNRATED]
        full = sorted(rated, key=lambda at: point.lines[at].loading or 0)[-1:]
    for at in sorted(full, key=lambda at: -(point.lines[at].loading or 0))[:MOST_NOTES]:
        text = f"{point.lines[at].line} at {fixed(100 * (point.lines[at].loading or 0), 0)} %"
        yield _note(sheet.paths[at][1], text, classes[at][1], room)


def _bus_notes(point: OperatingPoint, sheet: Sheet, room: FreeRoom) -> Iterator[Json]:
    rings = _at_voltage_limits(point)
    if not rings and point.voltages and len(point.buses) > NAMED_UP_TO:
        real = (bus for bus in point.voltages if bus not in point._wiring.internal)
        rings = {min(real, key=point.voltages.__getitem__): INK}
    marked = [pair for pair in zip(point.buses, sheet.spots, strict=False) if pair[0].bus in rings]
    for row, spot in sorted(marked, key=lambda it: -abs((it[0].voltage or 1) - 1))[:MOST_NOTES]:
        note = _note(spot, f"{row.bus} at {fixed(row.voltage, 3)} pu", rings[row.bus], room)
        yield note | {"standoff": sheet.marker / 2}


def _note(spot: complex, text: str, colour: str, room: FreeRoom) -> Json:
    way = room.near(spot, text)
    return {
        **{"x": round(spot.real, 1), "y": round(spot.imag, 1), "text": label(text)},
        **{"ax": round(way.real), "ay": -round(way.imag), "standoff": 2, "arrowhead": 0},
        **{"arrowwidth": 1, "arrowcolor": colour, "bordercolor": colour, "bgcolor": "white"},
        "font": {"size": 11, "color": colour if colour in (PURPLE, BAD) else INK},
    }


def _scatter(spots: Sequence[complex]) -> Json:
    x, y = (rounded(round(getattr(s, part), 1) for s in spots) for part in ("real", "imag"))
    return {"type": "scatter", "x": x, "y": y}


def _tips(tips: Sequence[Sequence[str]]) -> Json:
    return {"hovertext": ["<br>".join(map(label, lines)) for lines in tips], "hoverinfo": "text"}


def _bus_tip(row: BusResult, point: OperatingPoint) -> list[str]:
    lines = [called("Bus", row.bus), f"Injection {number(row.power)} {point.power_unit}"]
    if row.price is not None:
        lines.append(f"Price {number(row.price, 5)} {price_unit(point)}")
    return lines if row.voltage is None else [*lines, f"Voltage {fixed(row.voltage, 4)} pu"]


def _line_tip(row: LineResult, unit: str) -> list[str]:
    target = row.to_bus if row.from_power >= 0 else row.from_bus
    lines = [called("Line", row.line), f"{number(abs(row.from_power))} {unit} towards {target}"]
    if row.amperes is not None:
        lines.append(f"Current {number(row.amperes)} A")
    return lines if row.loading is None else [*lines, f"Loading {fixed(100 * row.loading, 1)} %"]
