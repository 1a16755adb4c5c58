"""Who really supplied whom, once what was bought only to be sold on is netted out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from minga.report.chart_groups import Group
from minga.results.model import Results, by_interval
from minga.results.rows import Trade

NEGLIGIBLE = 1e-6
"""Of all the energy supplied. A smaller flow is what a negotiation's tolerance leaves."""


def supplied(results: Results, groups: Mapping[str, Group]) -> dict[tuple[Group, Group], float]:
    """The energy from each group to each. A participant's add up to its net sales or purchases."""
    energies: dict[tuple[Group, Group], float] = defaultdict(float)
    made = by_interval(trade for trade in results.trades if trade.is_billed and trade.power)
    for interval, trades in made.items():
        hours = results.info.hours(interval)
        for supplier, user, power in _flows(trades, groups):
            energies[supplier, user] += power * hours
    least = NEGLIGIBLE * sum(energies.values())
    return {link: energy for link, energy in energies.items() if energy > least}


def _flows(
    trades: Sequence[Trade], groups: Mapping[str, Group]
) -> Iterator[tuple[Group, Group, float]]:
    """A trade counts as far as its seller gave it and its buyer kept it. The rest is pooled."""
    sold: dict[str, float] = defaultdict(float)
    bought: dict[str, float] = defaultdict(float)
    for trade in trades:
        sold[trade.seller] += trade.power
        bought[trade.buyer] += trade.power
    given: dict[Group, float] = defaultdict(float)
    taken: dict[Group, float] = defaultdict(float)
    for trade in trades:
        seller, buyer = groups[trade.seller], groups[trade.buyer]
        own = trade.power * max(1 - bought[trade.seller] / sold[trade.seller], 0.0)
        kept = trade.power * max(1 - sold[trade.buyer] / bought[trade.buyer], 0.0)
        direct = min(own, kept)
        given[seller] += own - direct
        taken[buyer] += kept - direct
        yield seller, buyer, direct
    if pooled := sum(given.values()):
        for seller, power in given.items():
            yield from ((seller, buyer, power * part / pooled) for buyer, part in taken.items())
