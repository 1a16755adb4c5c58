"""A run on real equipment in a few figures, for the terminal, the summary and the report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from minga.output.summary import KeyFigure
from minga.output.tables import Column, Table, left_out, numbers, shared_scale
from minga.output.wording import count, fixed, number
from minga.record.info import RunInfo
from minga.results.equipment_rows import MeterReading, Savings
from minga.results.meter_findings import due, is_unbalanced
from minga.results.model import Results
from minga.results.savings_findings import span

OWN_WORD = "These readings are each owner's own word, and nobody has checked them."
UNKNOWN_SUN = "Sun that the site curtailed is unknown, so Minga gets no credit for using it."


def saving_figures(savings: Savings, info: RunInfo) -> Iterator[KeyFigure]:
    if savings.site is None or savings.cost is None:
        yield KeyFigure("Minga would have saved", "unknown", "", "no interval can be compared yet")
        return
    pairs = (
        ("Fuel", savings.litres, savings.site.burnt, "litres", "burnt"),
        ("Money", savings.cost, savings.site.spent, info.currency, "spent"),
    )
    for what, saved, whole, unit, verb in pairs:
        if saved is None or whole is None:
            continue
        saved = saved if abs(saved) > 1e-6 * abs(whole) else 0.0
        context = f"the site {verb} {number(whole)} {unit} in {span(savings.hours)}"
        if abs(saved) <= whole > 0:
            share = f"{fixed(100 * abs(saved) / whole, 1)} % {'more' if saved < 0 else 'less'}"
            context = f"{share}; {context}"
        title = f"{what} Minga would have {'lost' if saved < 0 else 'saved'}"
        alarm = "(in doubt: see the warnings)" if savings.is_doubtful else ""
        yield KeyFigure(title, number(abs(saved)), unit, context, saved < 0, alarm)


def residue_figure(results: Results) -> Iterator[KeyFigure]:
    if (sums := results.metering) and sums.intervals:
        residue = sums.residue if abs(sums.share) > 1e-9 else 0.0
        way = "fed in than drawn" if residue >= 0 else "drawn than fed in"
        context = f"{fixed(100 * abs(sums.share), 1)} % more {way}, by the owners' own meters"
        unit = results.info.energy_unit
        yield KeyFigure("Meter residue", number(residue), unit, context, is_unbalanced(sums))


def savings_table(savings: Savings | None, info: RunInfo) -> Table:
    title = "The site against Minga's dispatch"
    if not (savings and savings.site and savings.minga):
        return Table(title, [])
    ways, note = (savings.site, savings.minga), UNKNOWN_SUN
    shown = 2 if any(it.charge_left or it.unserved for it in ways) else 1
    money = {"Spent": [it.spent for it in ways], "Net": [it.cost for it in ways]}
    fuel = {"Burnt": [it.burnt for it in ways], "Net": [it.litres for it in ways]}
    columns = [Column("Way", None, ["The site", "Minga"])]
    columns += shared_scale(info.currency, money, 4)[:shown]
    if savings.litres is not None:
        columns += shared_scale("litres", fuel, 4)[:shown]
    columns.append(numbers("Running", "h", [it.generator_hours for it in ways], 3))
    columns.append(Column("Starts", "", [f"{it.starts:,}" for it in ways]))
    energies = {
        "Charge left": [it.charge_left for it in ways],
        "Unserved": [it.unserved for it in ways],
    }
    columns += shared_scale(info.energy_unit, {k: v for k, v in energies.items() if any(v)}, 4)
    if any(energies["Charge left"]):
        note = (
            "Charge left is what the batteries gained. The net figures count it on both sides at "
            f"{number(savings.charge_price)} {info.price_unit}, as so much less from the cheapest "
            f"source. The saving is their difference. {note}"
        )
    return Table(title, columns, note)


def meter_table(results: Results, most: int) -> Table:
    """Each real device. Its energies are over the time that had readings."""
    devices: dict[str, list[MeterReading]] = defaultdict(list)
    for it in due(results.meters) or results.meters:
        devices[it.address].append(it)
    shown, hours = [*devices.values()][:most], results.info.interval / 3600
    read = [[(it, hours * it.coverage) for it in rows if it.power is not None] for rows in shown]
    energies = {
        "Metered": [sum((it.power or 0.0) * time for it, time in rows) for rows in read],
        "Set-points": [sum((it.scheduled or 0.0) * time for it, time in rows) for rows in read],
    }
    columns = [
        Column("Device", None, [*devices][:most]),
        Column("Mode", None, [", ".join(dict.fromkeys(it.mode for it in rows)) for rows in shown]),
        Column("Read", "%", [fixed(100 * _coverage(rows), 0) for rows in shown]),
        *shared_scale(results.info.energy_unit, energies, 4),
    ]
    if any(it.out for it in results.meters):
        columns.append(Column("Out", None, [_outages(rows) for rows in shown]))
    note = f"{OWN_WORD} {left_out(len(shown), len(devices), 'meters.csv')}"
    return Table("Real equipment", columns, note.strip())


def _coverage(rows: Sequence[MeterReading]) -> float:
    return sum(it.coverage for it in rows if it.power is not None) / len(rows)


def _outages(rows: Sequence[MeterReading]) -> str:
    causes = [it.out for it in rows if it.out]
    spells = (f"{it} in {count(causes.count(it), 'interval')}" for it in dict.fromkeys(causes))
    return ", ".join(spells)


def equipment_summary(results: Results) -> dict[str, Any]:
    """The keys of `summary.json` that only a run on real equipment has."""
    if (sums := results.metering) is None:
        return {}
    savings = results.savings
    return {
        "metering": asdict(sums) | {"unbilled_intervals": len(results._unsettled)},
        "savings": savings
        and {
            **{name: getattr(savings, name) for name in _SAVINGS},
            "site": savings.site and asdict(savings.site),
            "minga": savings.minga and asdict(savings.minga),
        },
    }


_SAVINGS = (
    *("cost", "litres", "hours", "hours_left_out"),
    *("charge_price", "charge_litres", "is_doubtful", "notes"),
)
