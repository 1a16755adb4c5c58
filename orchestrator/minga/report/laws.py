"""One study law by law: frequency and device powers side by side, on shared scales."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, cycle
from typing import NamedTuple

from minga.output.charts import Json, axis, layout, line, nominal_line, outline, padded_range
from minga.output.colours import DEVICE_TYPES, GREY
from minga.output.parts import Chart, Row
from minga.report.chart_groups import ChartGroups
from minga.report.colours import device_type
from minga.results.model import Results
from minga.results.rows import Trace

DEVICES_DRAWN = 12
"""Of one type. More are drawn as their sum."""


class _Curve(NamedTuple):
    name: str
    owner: str | None  # None for a sum
    times: list[float]
    values: list[float]


_Panels = dict[str, list[_Curve]]
"""The curves of one law, by the title of their axis."""


def time_span(traces: Sequence[Trace]) -> list[float]:
    return [min(trace.times[0] for trace in traces), max(trace.times[-1] for trace in traces)]


def law_row(
    results: Results,
    traces: Sequence[Trace],
    colours: Mapping[str, str],
    chart_groups: ChartGroups,
    link: str,
) -> Row:
    panels = {trace.law: _panels(results, trace) for trace in traces}
    ranges = _shared_ranges(list(panels.values()))
    charts = []
    for law, curves in panels.items():
        data = _stacked_lines(
            curves, list(ranges), colours[law], chart_groups, results.info.power_unit
        )
        figure = _stacked_layout(ranges, time_span(traces)) | {
            "shapes": nominal_line(results.info.nominal_frequency)
        }
        charts.append(
            Chart(law, data, figure, 50 + 125 * len(ranges), colour=colours[law], link=link)
        )
    drawn = [curve for curves in panels.values() for curve in chain(*list(curves.values())[1:])]
    owners = {curve.owner for curve in drawn}
    legend = [(name, colour) for name, colour in chart_groups.colours.items() if name in owners]
    if owners - set(chart_groups.colours) - {None}:
        legend.append(("others", GREY))
    note = "The laws share their scales, and zoom together."
    if None in owners:
        note += f" More than {DEVICES_DRAWN} devices of one type are drawn as their sum."
    return Row(charts, "Frequency and device powers, law by law", note, legend, narrow=True)


def _panels(results: Results, trace: Trace) -> _Panels:
    by_type: dict[str, list[str]] = defaultdict(list)
    for name in trace.powers:
        owner, _, device = name.rpartition(".")
        by_type[device_type(results, owner, device)].append(name)
    panels = {
        "Frequency (Hz)": [_Curve("Frequency", None, *outline(trace.times, trace.frequencies))]
    }
    for kind, (title, _) in DEVICE_TYPES.items():
        if names := by_type[kind]:
            panels[f"{title} ({results.info.power_unit})"] = _device_curves(trace, title, names)
    return panels


def _device_curves(trace: Trace, title: str, names: Sequence[str]) -> list[_Curve]:
    if len(names) > DEVICES_DRAWN:
        sums = [sum(powers) for powers in zip(*map(trace.powers.__getitem__, names), strict=True)]
        return [_Curve(f"{title}, all {len(names):,}", None, *outline(trace.times, sums))]
    return [
        _Curve(name, name.rpartition(".")[0], *outline(trace.times, trace.powers[name], 300))
        for name in names
    ]


def _shared_ranges(laws: Sequence[_Panels]) -> dict[str, list[float]]:
    """Devices that give nothing under any law, such as PV at night, get no panel."""
    values: dict[str, list[float]] = defaultdict(list)
    for panels in laws:
        for title, curves in panels.items():
            values[title] += [end(curve.values) for curve in curves for end in (min, max)]
    return {
        title: padded_range(ends, least=(0.1 * max(map(abs, ends)) or 1.0) if place else 0.02)
        for place, (title, ends) in enumerate(values.items())
        if any(ends) or not place
    }


def _stacked_lines(
    panels: _Panels, titles: Sequence[str], law_colour: str, chart_groups: ChartGroups, unit: str
) -> list[Json]:
    """Twin devices often move as one, so later lines are dashed to let earlier ones show."""
    data = []
    for title, curves in panels.items():
        if title not in titles:
            continue
        place = titles.index(title)
        for curve, dash in zip(curves, cycle(("solid", "8px,4px", "3px,5px")), strict=False):
            colour = law_colour if curve.owner is None else chart_groups.colour(curve.owner)
            shown = line(
                curve.name,
                curve.times,
                curve.values,
                unit if place else "Hz",
                color=colour,
                dash=dash,
            )
            data.append(shown | {"yaxis": f"y{place + 1}" if place else "y"})
    return data


def _stacked_layout(ranges: Mapping[str, list[float]], span: list[float]) -> Json:
    count = len(ranges)
    lowest = f"y{count}" if count > 1 else "y"
    figure = layout(
        xaxis=axis("Time (s)", range=span, anchor=lowest, showgrid=False, zeroline=False)
    )
    for place, (title, limits) in enumerate(ranges.items()):
        domain = [(count - place - 1) / count, (count - place - 0.14) / count]
        name = f"yaxis{place + 1}" if place else "yaxis"
        figure[name] = axis(title, range=limits, domain=domain, nticks=5)
    return figure
