"""The section on who traded with whom."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from minga.output.charts import Json, label, layout, rounded
from minga.output.colours import GREY, faded
from minga.output.parts import Chart, Row, Section
from minga.output.tables import Column, Table, left_out, numbers
from minga.output.wording import count, decimals, fixed, number
from minga.report.chart_groups import ChartGroups, Group
from minga.report.supply import supplied
from minga.results.accounts import participant_table
from minga.results.model import Results
from minga.results.totals import Totals
from minga_broker.core import NETWORK

MOST_PAIRS = 100
MOST_PARTICIPANTS = 16

_LINK_TOOLTIP = "%{source.customdata} to %{target.customdata}: %{value}<extra></extra>"

_Link = tuple[Group, Group]


class _Pair(NamedTuple):
    seller: str
    buyer: str
    energy: float
    worth: float


def trade_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    if not results.intervals:
        return None
    watched = _watched(results)
    if not (pairs := _pairs(results)):
        return Section("trades", "Trades", watched or "Nobody traded in this run.", [])
    traded = f"{number(totals.traded)} {results.info.energy_unit}"
    made = sum(trade.is_billed for trade in results.trades)
    lead = f"{traded} changed hands in {count(made, 'trade')}."
    if totals.passed_on:
        net = f"{number(totals.traded - totals.passed_on)} {results.info.energy_unit}"
        lead += f" Buyers sold some of it on. Counted once, it is {net}."
    lead = f"{lead} {watched}".strip()
    row = Row(
        [_flow_chart(results, pairs, chart_groups), participant_table(results, MOST_PARTICIPANTS)]
    )
    return Section("trades", "Trades", lead, [row], [_pair_table(results, pairs)])


def _watched(results: Results) -> str:
    if not (amount := sum(trade.status == "watched" for trade in results.trades)):
        return ""
    return (
        f"Agreed while Minga watched, and neither carried out nor billed: {count(amount, 'trade')}."
    )


def _pairs(results: Results) -> list[_Pair]:
    """Everything that each seller sold to each buyer, largest first."""
    sums: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for trade in results.trades:
        if trade.is_billed:
            hours = results.info.hours(trade.interval)
            total = sums[trade.seller, trade.buyer]
            total[0] += trade.power * hours
            total[1] += trade.power * hours * trade.price
    pairs = [_Pair(*names, energy, worth) for names, (energy, worth) in sums.items() if energy]
    return sorted(pairs, key=lambda pair: -pair.energy)


def _flow_chart(results: Results, pairs: list[_Pair], chart_groups: ChartGroups) -> Chart:
    groups, note = chart_groups.by_participant()
    if results.info.has_network:
        groups[NETWORK] = Group("Network losses", GREY)
        note = f"These are contracts, and not the flows in the wires. {note}"
    for name in (name for pair in pairs for name in pair[:2] if name not in groups):
        groups[name] = Group(name, GREY)  # a peer that the recorder was not told of
    order = {group: place for place, group in enumerate(dict.fromkeys(groups.values()))}
    sums = supplied(results, groups)
    links = dict(sorted(sums.items(), key=lambda item: (order[item[0][0]], order[item[0][1]])))
    nodes = [
        (side, it) for side in (0, 1) for it in order if any(ends[side] == it for ends in links)
    ]
    unit = results.info.energy_unit
    flows: Json = {
        **{"type": "sankey", "arrangement": "fixed"},
        **{"valueformat": ",.4~r", "valuesuffix": f" {label(unit)}"},
        "textfont": {"size": 12, "shadow": "none"},
        "node": _nodes(nodes, links),
        "link": {
            "sort": "input",
            "source": [nodes.index((0, seller)) for seller, _ in links],
            "target": [nodes.index((1, buyer)) for _, buyer in links],
            "value": rounded(links.values()),
            "color": [faded(seller.colour, 0.25) for seller, _ in links],
            "hovertemplate": _LINK_TOOLTIP,
        },
    }
    tallest = max(sum(side == wanted for side, _ in nodes) for wanted in (0, 1))
    return Chart(
        f"Who supplied whom ({unit})",
        [flows],
        layout(margin={"l": 4, "r": 4, "t": 12, "b": 12}),
        height=max(260, 42 * tallest),
        note="Suppliers are on the left and users on the right. What was only passed on is counted "
        f"once, from those who gave it to those who took it, pro rata. {note}",
    )


def _nodes(nodes: list[tuple[int, Group]], links: Mapping[_Link, float]) -> Json:
    energies = [sum(e for link, e in links.items() if link[side] == group) for side, group in nodes]
    places = decimals(energies)
    names = [label(group.name) for _, group in nodes]
    return {
        "label": [f"<b>{n}</b> {fixed(e, places)}" for n, e in zip(names, energies, strict=True)],
        "customdata": names,
        "color": [group.colour for _, group in nodes],
        **{"pad": 16, "sort": "input", "thickness": 12, "line": {"width": 0}},
        "hovertemplate": "%{customdata}: %{value}<extra></extra>",
    }


def _pair_table(results: Results, pairs: list[_Pair]) -> Table:
    info, shown = results.info, pairs[:MOST_PAIRS]
    columns = [
        Column("Seller", None, [pair.seller for pair in shown]),
        Column("Buyer", None, [pair.buyer for pair in shown]),
        numbers("Energy", info.energy_unit, [pair.energy for pair in shown]),
        numbers("Mean price", info.price_unit, [p.worth / p.energy for p in shown], digits=5),
    ]
    note = left_out(len(shown), len(pairs), "trades.csv", "largest pairs")
    return Table("Sellers and buyers", columns, note)
