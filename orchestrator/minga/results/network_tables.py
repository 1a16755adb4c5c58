"""A run's tables of prices by place, which the terminal, notebooks and the report share."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from minga.output.tables import Column, Table, left_out, shared_scale
from minga.output.wording import NOTHING
from minga.results.model import Results
from minga.results.network_rows import NodalPrice

_PARTS = {"Energy": "energy", "Losses": "losses", "Congestion": "congestion", "Price": "price"}


def price_table(results: Results, most: int) -> Table:
    """Each participant's price in parts. Of many, the cheapest and the dearest."""
    own: dict[str, list[NodalPrice]] = defaultdict(list)
    for row in results.prices:
        if row.price is not None and not row.kept:
            own[row.participant].append(row)
    means = {name: _means(rows) for name, rows in own.items()}
    ranked = sorted(means, key=lambda name: means[name]["Price"])
    chosen = {*ranked[: most // 2], *ranked[most // 2 - most :]}
    names = [name for name in own if name in chosen]
    parts = {title: [means[name][title] for name in names] for title in _PARTS}
    columns = [
        Column("Participant", None, names),
        Column("Bus", None, [own[name][-1].bus or NOTHING for name in names]),
        *shared_scale(results.info.price_unit, parts, 5),
    ]
    notes = [left_out(len(names), len(own), "network-prices.csv", "cheapest and dearest")]
    if len(results.intervals) > 1:
        notes.insert(0, "Means, weighted by the power that each drew or fed in.")
    return Table("Prices by place", columns, " ".join(filter(None, notes)))


def _means(rows: Sequence[NodalPrice]) -> dict[str, float]:
    weights = [abs(row.power) for row in rows]
    return {
        title: fmean([getattr(row, part) for row in rows], weights if any(weights) else None)
        for title, part in _PARTS.items()
    }
