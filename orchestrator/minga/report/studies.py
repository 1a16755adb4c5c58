"""The sections on frequency studies: each event under each law."""

import math
from collections.abc import Iterator, Mapping, Sequence

from minga.output.charts import Json, axis, layout, line, nominal_line, outline
from minga.output.colours import law_colours
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, numbers, shared_scale
from minga.output.wording import fixed, listing, sentence
from minga.report.chart_groups import ChartGroups
from minga.report.laws import law_row, time_span
from minga.results.key_figures import best_law
from minga.results.model import Results
from minga.results.rows import StudyResult, Trace
from minga.results.tables import action_table, law_columns, study_table
from minga.results.totals import Totals

STUDIES_DRAWN = 8
SETTLED_RIPPLE = 0.005
"""Hz. A law with more ripple at the end of a study is said to be still moving."""

_FIGURES = (
    "A law is how batteries and PV answer the frequency, and under none they do not. "
    "Peak and final are deviations from nominal. RoCoF is the fastest change over "
    "100\N{NO-BREAK SPACE}ms, ripple is peak to peak over the last sixth of the study, and "
    "curtailed is renewable energy not used."
)


def study_sections(
    results: Results, totals: Totals, chart_groups: ChartGroups
) -> Iterator[Section]:
    runs = [*results.info.study_runs, *((r.study, r.law) for r in results.studies)]
    runs += [(trace.study, trace.law) for trace in results.traces]
    colours = law_colours(law for _, law in runs)
    names = list(dict.fromkeys(study for study, _ in runs))
    for place, name in enumerate(names[:STUDIES_DRAWN]):
        figures = [row for row in results.studies if row.study == name]
        traces = [trace for trace in results.traces if trace.study == name]
        anchor, lead = f"study-{place}", _lead(results, name, figures)
        rows = [_comparison(results, figures, traces, colours, anchor)]
        rows.append(_consequences(results, name, figures))
        rows += [law_row(results, traces, colours, chart_groups, anchor)] if traces else []
        yield Section(anchor, f"Study: {name}", lead, rows, zooms=_zooms(figures, traces))
    if len(names) > STUDIES_DRAWN:
        lead = f"The first {STUDIES_DRAWN} of {len(names):,} are drawn. frequency.csv holds all."
        yield Section("studies", "All studies", lead, [Row([study_table(results, most=400)])])


def _lead(results: Results, name: str, figures: Sequence[StudyResult]) -> str:
    note = results.info.study_notes.get(name)
    lines = [sentence(note)] if note else []
    if (best := best_law(figures)) is None:
        return " ".join([*lines, "This study has no figures, because it did not run to its end."])
    peak = fixed(best.peak_deviation, 3, signed=True)
    dark = [row.law for row in figures if row.blackout_time is not None]
    shed = [row.law for row in figures if row.shed_kwh and row.law not in dark]
    if best.blackout_time is None:
        others = sum(row.failure is None for row in figures) - len(dark) - 1
        fares = "does best" if others else "survives"
        lines.append(f"The grid {fares} under the law {best.law}, with a peak of {peak} Hz.")
    lines += [f"Load is shed under {_laws(shed)}."] if shed else []
    lines += [f"The grid blacks out under {_laws(dark)}."] if dark else []
    if moving := [
        row.law for row in figures if (row.ripple or 0) > SETTLED_RIPPLE and row.law not in dark
    ]:
        laws = "" if len(moving) == len(figures) else f" under {listing(moving)}"
        lines.append(f"The study ends before the frequency settles{laws}.")
    if failed := [row.law for row in figures if row.failure is not None]:
        lines.append(f"The study failed under {listing(failed)}.")
    return " ".join(lines)


def _laws(names: Sequence[str]) -> str:
    return f"the law{'s' if len(names) > 1 else ''} {listing(names)}"


def _comparison(
    results: Results,
    figures: Sequence[StudyResult],
    traces: Sequence[Trace],
    colours: Mapping[str, str],
    link: str,
) -> Row:
    items: list[Chart | Table] = []
    if traces:
        lines = [_frequency_line(trace, colours[trace.law]) for trace in traces]
        figure = layout(
            xaxis=axis("Time (s)", range=time_span(traces), showgrid=False, zeroline=False),
            yaxis=axis("Frequency (Hz)"),
            shapes=nominal_line(results.info.nominal_frequency),
        )
        legend = [(trace.law, colours[trace.law]) for trace in traces]
        title = "Frequency under each law"
        items.append(Chart(title, lines, figure, height=320, legend=legend, link=link))
    if best_law(figures) is not None:
        items.append(Table("Figures", law_columns(figures), _FIGURES))
    return Row(items)


def _consequences(results: Results, name: str, figures: Sequence[StudyResult]) -> Row:
    """What the event costs under each law, and what the relays did."""
    columns, note = [], ""
    if any(row.unserved_kwh for row in figures):
        columns += [
            numbers("Load shed", results.info.power_unit, [row.shed_power for row in figures]),
            numbers("Unserved", "kWh", [row.unserved_kwh for row in figures]),
        ]
    if any(row.owed_to_pv or row.owed_to_batteries for row in figures):
        owed = {
            "Owed to PV": [row.owed_to_pv for row in figures],
            "Owed to batteries": [row.owed_to_batteries for row in figures],
        }
        columns += shared_scale(results.info.currency, owed, digits=3)
        note = "The price laws' compensation and bonus, up to the study's end. No statement has it."
    laws = Column("Law", None, [row.law for row in figures])
    tables = [Table("What the event costs", [laws, *columns], note)] if columns else []
    if actions := [row for row in results.actions if row.study == name]:
        tables.append(action_table(results, actions))
    return Row(tables)


def _frequency_line(trace: Trace, colour: str) -> Json:
    """`damped` follows `price` closely, so it is dashed to let that line show."""
    dash = "7px,4px" if trace.law == "damped" else "solid"
    points = outline(trace.times, trace.frequencies)
    return line(trace.law, *points, "Hz", color=colour, width=2.2, dash=dash)


def _zooms(
    figures: Sequence[StudyResult], traces: Sequence[Trace]
) -> list[tuple[str, float, float]]:
    """A closer look at the peaks, if they all come early."""
    latest = max((row.peak_time or 0 for row in figures), default=0)
    if not traces or latest <= 0:
        return []
    start, end = time_span(traces)
    early = 5 * math.ceil(min(1.5 * latest, end) / 5)
    return (
        [("Whole study", start, end), (f"First {early} s", start, early)]
        if 2 * early <= end
        else []
    )
