"""A run's tables of prices by place, which the terminal, notebooks and the report share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from minga.output.tables import Column, Table, left_out, shared_scale
from minga.output.wording import NOTHING
from minga.record.info import RunInfo
from minga.results.model import Results
from minga.results.network_rows import BusState, NodalPrice

WEIGHTED = "Means, weighted by the energy that each drew or fed in."
_PARTS = "Energy", "Losses", "Congestion", "Price"


def price_table(results: Results, most: int) -> Table:
    """Each participant's price in parts. Of many, the cheapest and the dearest."""
    means = mean_prices(known_prices(results), results.info)
    ranked = sorted(means, key=lambda row: row.price or 0.0)
    chosen = {*ranked[: most // 2], *ranked[most // 2 - most :]}
    rows = [row for row in means if row in chosen]
    note = left_out(len(rows), len(means), "network-prices.csv", "cheapest and dearest")
    if len(results.intervals) > 1:
        note = f"{WEIGHTED} {note}".strip()
    return parts_table(results.info, "Prices by place", rows, note)


def parts_table(info: RunInfo, title: str, rows: Sequence[NodalPrice], note: str) -> Table:
    columns = [
        Column("Participant", None, [row.participant for row in rows]),
        Column("Bus", None, [row.bus or NOTHING for row in rows]),
        *shared_scale(info.price_unit, price_parts(rows), 4),
    ]
    return Table(title, columns, note)


def price_parts(rows: Sequence[NodalPrice | BusState]) -> dict[str, list[float | None]]:
    """The columns of a table, which add up to the last."""
    return {title: [getattr(row, title.lower()) for row in rows] for title in _PARTS}


def known_prices(results: Results) -> Iterator[NodalPrice]:
    """Those agreed with the network. For one who made no trade, the market's price stands in.

    A kept agreement is left out, since its power is an earlier interval's and has no charge.
    """
    market = {row.interval: row.price for row in results.intervals}
    for row in (it for it in results.prices if not it.kept):
        if row.price is not None:
            yield row
        elif (energy := market.get(row.interval)) is not None:
            yield replace(row, energy=energy, price=energy + row.losses + row.congestion)


def mean_prices(prices: Iterable[NodalPrice], info: RunInfo) -> list[NodalPrice]:
    """Each participant's last row, with the means of its prices."""
    owned: dict[str, list[NodalPrice]] = defaultdict(list)
    for row in prices:
        owned[row.participant].append(row)
    return [_mean(rows, info) for rows in owned.values()]


def _mean(rows: Sequence[NodalPrice], info: RunInfo) -> NodalPrice:
    """One who never drew or fed in anything has the mean over time."""
    weights = [(abs(row.power) + 1e-12) * info.hours(row.interval) for row in rows]
    energy, losses, congestion, price = (
        fmean([it or 0.0 for it in part], weights) for part in price_parts(rows).values()
    )
    bus = next((row.bus for row in reversed(rows) if row.bus), None)
    return replace(
        rows[-1], bus=bus, price=price, energy=energy, losses=losses, congestion=congestion
    )
