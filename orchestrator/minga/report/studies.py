"""The sections on frequency studies: each event under each law."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, cycle
from typing import NamedTuple

from minga.report.charts import Chart, Json, Row, Section, axis, layout, line, outline, padded_range
from minga.report.colours import DEVICE_TYPES, GREY, Cast, device_type, law_colours
from minga.results.model import Results
from minga.results.rows import Study, Trace
from minga.results.tables import Table, law_columns, study_table
from minga.results.wording import fixed, listing, sentence

STUDIES_DRAWN = 8
DEVICES_DRAWN = 12
"""Of one type. More are drawn as their sum."""
SETTLED_RIPPLE = 0.005
"""Hz. A law with more ripple at the end of a study is said to be still moving."""

_FIGURES = (
    "Peak and final are deviations from nominal. RoCoF is the fastest change over 100 ms, ripple "
    "is peak to peak over the last sixth of the study, and curtailed is PV energy not used."
)


class _Curve(NamedTuple):
    name: str
    owner: str | None  # None for a sum
    times: list[float]
    values: list[float]


_Panels = dict[str, list[_Curve]]
"""The curves of one law, by the title of their axis."""


def study_sections(results: Results, cast: Cast) -> Iterator[Section]:
    runs = [*results.info.study_runs, *((r.study, r.law) for r in results.studies)]
    runs += [(trace.study, trace.law) for trace in results.traces]
    colours = law_colours(law for _, law in runs)
    names = list(dict.fromkeys(study for study, _ in runs))
    for place, name in enumerate(names[:STUDIES_DRAWN]):
        figures = [row for row in results.studies if row.study == name]
        traces = [trace for trace in results.traces if trace.study == name]
        rows = [_comparison(results, figures, traces, colours)]
        rows += [_law_row(results, traces, colours, cast, f"study-{place}")] if traces else []
        yield Section(f"study-{place}", f"Study: {name}", _lead(results, name, figures), rows)
    if len(names) > STUDIES_DRAWN:
        lead = f"The first {STUDIES_DRAWN} of {len(names):,} are drawn. frequency.csv holds all."
        yield Section("studies", "All studies", lead, [Row([study_table(results, most=400)])])


def best_law(figures: Sequence[Study]) -> Study | None:
    """The law with the smallest peak."""
    known = [row for row in figures if row.peak_deviation is not None]
    return min(known, key=lambda row: abs(row.peak_deviation or 0), default=None)


def _lead(results: Results, name: str, figures: Sequence[Study]) -> str:
    note = results.info.study_notes.get(name)
    lines = [sentence(note)] if note else []
    if (best := best_law(figures)) is None:
        return " ".join([*lines, "This study has no figures, because it did not run to its end."])
    peak = fixed(best.peak_deviation, 3, signed=True)
    least = "least " if len(figures) > 1 else ""
    lines.append(f"The frequency strays {least}under the law {best.law}, by {peak} Hz at its peak.")
    if moving := [row.law for row in figures if (row.ripple or 0) > SETTLED_RIPPLE]:
        lines.append(f"It is still moving at the end under {listing(moving)}.")
    if failed := [row.law for row in figures if row.failure is not None]:
        lines.append(f"The study failed under {listing(failed)}.")
    return " ".join(lines)


def _comparison(
    results: Results, figures: Sequence[Study], traces: Sequence[Trace], colours: Mapping[str, str]
) -> Row:
    items: list[Chart | Table] = []
    if traces:
        lines = [
            line(t.law, *outline(t.times, t.frequencies), "Hz", color=colours[t.law], width=2)
            for t in traces
        ]
        figure = layout(
            xaxis=axis("Time (s)", showgrid=False, zeroline=False),
            yaxis=axis("Frequency (Hz)"),
            shapes=nominal_line(results),
        )
        legend = [(trace.law, colours[trace.law]) for trace in traces]
        items.append(Chart("Frequency under each law", lines, figure, height=320, legend=legend))
    if best_law(figures) is not None:
        items.append(Table("Figures", law_columns(figures), _FIGURES))
    return Row(items)


def nominal_line(results: Results) -> list[Json]:
    """A dotted line at the nominal frequency, on a chart's first axis."""
    if (hertz := results.info.nominal_frequency) is None:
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


def _law_row(
    results: Results, traces: Sequence[Trace], colours: Mapping[str, str], cast: Cast, link: str
) -> Row:
    panels = {trace.law: _panels(results, trace) for trace in traces}
    ranges = _shared_ranges(list(panels.values()))
    span = [min(t.times[0] for t in traces), max(t.times[-1] for t in traces)]
    charts = []
    for law, curves in panels.items():
        data = _stacked_lines(curves, list(ranges), colours[law], cast, results.info.power_unit)
        figure = _stacked_layout(ranges, span) | {"shapes": nominal_line(results)}
        charts.append(
            Chart(law, data, figure, 50 + 125 * len(ranges), colour=colours[law], link=link)
        )
    drawn = [curve for curves in panels.values() for curve in chain(*list(curves.values())[1:])]
    owners = {curve.owner for curve in drawn}
    legend = [(name, colour) for name, colour in cast.colours.items() if name in owners]
    if owners - set(cast.colours) - {None}:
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
    values: dict[str, list[float]] = defaultdict(list)
    for panels in laws:
        for title, curves in panels.items():
            values[title] += [end(curve.values) for curve in curves for end in (min, max)]
    return {
        title: padded_range(ends, least=(0.1 * max(map(abs, ends)) or 1.0) if place else 0.02)
        for place, (title, ends) in enumerate(values.items())
    }


def _stacked_lines(
    panels: _Panels, titles: Sequence[str], law_colour: str, cast: Cast, unit: str
) -> list[Json]:
    """Twin devices often move as one, so later lines are dashed to let earlier ones show."""
    data = []
    for title, curves in panels.items():
        place = titles.index(title)
        for curve, dash in zip(curves, cycle(("solid", "8px,4px", "3px,5px")), strict=False):
            colour = law_colour if curve.owner is None else cast.colour(curve.owner)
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
