"""The section that sets a run beside its central plan and what the site would otherwise do."""

from minga.output.bars import bar_chart
from minga.output.colours import ACCENT, GREY
from minga.output.parts import Row, Section
from minga.output.tables import Column, Table, numbers, shared_scale
from minga.output.wording import listing, number
from minga.record.info import RunInfo
from minga.report.chart_groups import ChartGroups
from minga.results.alternative_rows import Alternatives
from minga.results.alternatives import difference, is_less
from minga.results.model import Results
from minga.results.totals import Totals

_PLAN = "The central plan is the best that one operator could have done, knowing all beforehand."
_FOLLOWING = (
    "Load following takes renewables first, then storage, then the cheapest generators that keep "
    "the reserve."
)
_NETWORK = "Each runs on the same network: it covers the losses, and must keep the limits."
_DIESEL = "Diesel only does the same without the renewables and storage."


def alternatives_section(
    results: Results, totals: Totals, chart_groups: ChartGroups
) -> Section | None:
    found, info = results.alternatives, results.info
    if found.run is None:
        return None
    lead = ["Each faces the demand that there really was, in the same weather."]
    lead += [] if found.run.losses is None else [_NETWORK]
    lead += [_PLAN] if found.central_plan else []
    lead += [_FOLLOWING, *([_DIESEL] if found.diesel_only else []), *_equipment(found)]
    series = [
        (each.name.capitalize(), ACCENT if each is found.run else GREY, [each.cost])
        for each in found.operations
    ]
    note = _shortfall(found, info)
    chart = bar_chart("Cost of each way", series, f"Cost ({info.currency})", note)
    rows = [Row([chart, _table(found, info)])]
    return Section("alternatives", "Other ways to run the site", " ".join(lead), rows)


def _shortfall(found: Alternatives, info: RunInfo) -> str:
    """Else the way that sheds the most load would look the best."""
    least = min(each.unserved for each in found.operations)
    short = [
        f"{each.name} ({number(each.unserved)} {info.energy_unit})"
        for each in found.operations
        if is_less(least + 1e-6, each.unserved)
    ]
    return f"The bars leave out the unserved demand of {listing(short)}." if short else ""


def _equipment(found: Alternatives) -> list[str]:
    """What the renewables and storage save, whoever runs them."""
    mixed, bare = found.load_following, found.diesel_only
    if not (mixed and bare) or mixed.litres is None or bare.litres is None:
        return []
    if mixed.litres == bare.litres or mixed.unserved != bare.unserved:
        return []
    return [f"With them, load following burns {difference(mixed.litres, bare.litres)} diesel only."]


def _table(found: Alternatives, info: RunInfo) -> Table:
    rows, note = found.operations, ""
    columns = [
        Column("Way", None, [each.name.capitalize() for each in rows]),
        numbers("Cost", info.currency, [each.cost for each in rows]),
    ]
    if any(each.litres is not None for each in rows):
        columns.append(numbers("Diesel", "litres", [each.litres for each in rows]))
    energies = {
        "Unserved": [each.unserved for each in rows],
        "Curtailed": [each.curtailed for each in rows],
        "Losses": [each.losses or 0.0 for each in rows],
        "Charge left": [each.charge_left for each in rows],
    }
    shown = {title: values for title, values in energies.items() if max(map(abs, values)) > 1e-6}
    columns += shared_scale(info.energy_unit, shown, digits=4)
    if any(each.starts for each in rows):
        columns.append(Column("Starts", "", [f"{each.starts:,}" for each in rows]))
    if "Charge left" in shown:
        note = (
            "Charge left is what storage holds at the end, less what it began with. Cost and "
            "litres count it as so much less from the cheapest generator or tie. Without that, "
            f"this run cost {number(rows[0].spent)} {info.currency}."
        )
    return Table("Totals", columns, note)
