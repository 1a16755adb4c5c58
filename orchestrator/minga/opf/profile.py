"""Voltage against distance from the source, with its limits and the worst feeder picked out."""

from collections.abc import Iterator, Sequence

from minga.opf.feeder_tables import feeder_table, way_table, worst_in_words
from minga.opf.feeders import Feeders, Stop, trace_feeders
from minga.output.charts import Json, axis, label, layout, padded_range, rounded
from minga.output.colours import ACCENT, BAD, GREY, INK
from minga.output.parts import Chart, Row
from minga.output.wording import called, fixed, number
from minga.results.operating_point import OperatingPoint

MOST_ROWS = 10
IN_SIGHT = 0.25
"""Per unit from 1. A limit that is further off stands for none, and would flatten the chart."""


def profile_rows(point: OperatingPoint, when: str = "") -> list[Row]:
    """The chart and its tables, or nothing under a model with no voltages."""
    if not (feeders := trace_feeders(point)):
        return []
    tables = way_table(point, feeders, MOST_ROWS), feeder_table(feeders, MOST_ROWS)
    return [Row([profile_chart(point, feeders, when)]), Row([it for it in tables if it.rows])]


def profile_chart(point: OperatingPoint, feeders: Feeders, when: str = "") -> Chart:
    way, measure, stops = feeders.worst_way, feeders.measure, feeders.stops
    on_way = {it.bus.bus for it in way}
    others = [it for it in stops if it.bus.bus not in on_way]
    size = 8 if len(stops) <= 40 else 5 if len(stops) <= 400 else 3
    reach = max(it.distance for it in stops) or 1.0
    real = [it for it in stops if it.bus.bus not in feeders.internal]
    limits = [*_limits(real, "min_voltage", reach), *_limits(real, "max_voltage", reach)]
    traces = [
        *(_lines(others, GREY, 1.2), *limits, _buses(others, feeders, GREY, size - 1)),
        *(_lines(way, ACCENT, 2.6), _buses(way, feeders, ACCENT, size)),
    ]
    shown = [*(it.voltage for it in stops), *(y for trace in limits for y in trace["y"])]
    rises = way[-1].voltage > way[max(len(way) - 2, 0)].voltage
    room = 0.11 * max(max(shown) - min(shown), 0.02)  # for the name
    shown.append(way[-1].voltage + (room if rises else -room))
    title = f"{measure.title} from the source ({measure.unit})"
    ticks = {"dtick": 1} if measure.unit == "lines" and reach < 8 else {}
    figure = layout(
        xaxis=axis(title, range=[-0.03 * reach, 1.03 * reach], zeroline=False, **ticks),
        yaxis=axis("Voltage (pu)", range=padded_range(shown, 0.02)),
        annotations=[_name(way[-1], reach, rises)],
    )
    legend = [("way to the worst bus", ACCENT), *[("other buses", GREY)] * bool(others)]
    return Chart(
        f"Voltage along the feeder{'s' * (len(feeders.ranked) > 1)}{when}",
        traces,
        figure,
        height=340,
        note=" ".join(filter(None, _notes(point, feeders))),
        legend=[*legend, *[("limits", BAD)] * bool(limits)],
    )


def _notes(point: OperatingPoint, feeders: Feeders) -> Iterator[str]:
    yield from (worst_in_words(feeders), feeders.measure.remark)
    if not point._wiring.sources:
        yield "The bus that feeds most is taken as the source."
    if feeders.measure.unit == "km" and point._wiring.transformers:
        yield "An upright step is a transformer."
    if feeders.is_meshed:
        yield "The network is meshed, so each bus is drawn on its shortest way from a source."
    if point.unsupplied:
        yield "Buses with no supply have no voltage, and are not drawn."


def _lines(stops: Sequence[Stop], colour: str, width: float) -> Json:
    ends = [end for it in stops if it.before for end in (it.before, it, None)]
    return {
        **{"type": "scatter", "mode": "lines", "hoverinfo": "skip"},
        "x": rounded(it.distance if it else None for it in ends),
        "y": rounded(it.voltage if it else None for it in ends),
        "line": {"color": colour, "width": width},
    }


def _buses(stops: Sequence[Stop], feeders: Feeders, colour: str, size: int) -> Json:
    colours = [BAD if it.is_past_limit else colour for it in stops]
    return {
        **{"type": "scatter", "mode": "markers", "hoverinfo": "text"},
        "x": rounded(it.distance for it in stops),
        "y": rounded(it.voltage for it in stops),
        "marker": {"color": colours, "size": size},
        "hovertext": ["<br>".join(map(label, _tip(it, feeders))) for it in stops],
    }


def _tip(stop: Stop, feeders: Feeders) -> Iterator[str]:
    yield from (called("Bus", stop.bus.bus), f"Voltage {fixed(stop.voltage, 4)} pu")
    yield f"{feeders.measure.title} {stop.distance:.4g} {feeders.measure.unit}"
    if stop.line and stop.line.amperes is not None:
        yield f"{number(stop.line.amperes)} A in {called('line', stop.line.line)}"


def _limits(stops: Sequence[Stop], side: str, reach: float) -> Iterator[Json]:
    """A line across if the buses share it, else a dash at each. A held voltage is no limit."""
    free = [it for it in stops if it.bus.min_voltage != it.bus.max_voltage]
    pairs = [(it.distance, getattr(it.bus, side)) for it in free]
    pairs = [(x, y) for x, y in pairs if y is not None and abs(y - 1) <= IN_SIGHT]
    trace = {"type": "scatter", "hovertemplate": "Limit %{y:.4~f} pu<extra></extra>"}
    if len({y for _, y in pairs}) == 1 and len(pairs) == len(free):
        style = {"color": BAD, "width": 1, "dash": "dash"}
        across = {"x": rounded([-reach, 2 * reach]), "y": [pairs[0][1]] * 2}
        yield {**trace, **across, "mode": "lines", "line": style}
    elif pairs:
        dash = {"symbol": "line-ew", "size": 9, "line": {"color": BAD, "width": 1.5}}
        x, y = map(rounded, zip(*pairs, strict=True))
        yield {**trace, "x": x, "y": y, "mode": "markers", "marker": dash}


def _name(stop: Stop, reach: float, is_above: bool) -> Json:
    """Towards the middle of the chart, so that a phone's edge does not cut it."""
    is_right = stop.distance > reach / 2
    return {
        **{"x": stop.distance, "y": stop.voltage, "xanchor": "right" if is_right else "left"},
        "text": label(f"{stop.bus.bus}: {fixed(stop.voltage, 3)} pu"),
        **{"ax": -14 if is_right else 14, "ay": -24 if is_above else 24},
        **{"arrowhead": 0, "arrowwidth": 1, "arrowcolor": INK, "standoff": 4},
        **{"bgcolor": "white", "bordercolor": ACCENT, "font": {"size": 11}},
    }
