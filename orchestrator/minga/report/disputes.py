"""The section on trades and charges that are not billed, because their two sides do not agree."""

from collections import Counter
from collections.abc import Sequence

from minga.output.parts import Row, Section
from minga.output.tables import Column, Table, left_out, shared_scale
from minga.output.wording import short_time
from minga.record.matching import CONTESTED
from minga.report.chart_groups import ChartGroups
from minga.results.model import Results
from minga.results.network_rows import NetworkCharge
from minga.results.proofs.wording import bills
from minga.results.rows import Trade
from minga.results.totals import Totals

MOST_SHOWN = 20

_MEANINGS = {
    "disputed": "The two sides hold different records of {}.",
    "rejected": "Only one side has a record of {}.",
}


def dispute_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    trades = [it for it in results.trades if it.status in CONTESTED]
    charges = [it for it in results.charges if it.status in CONTESTED]
    if not trades and not charges:
        return None
    charged: Counter[str] = Counter(it.status for it in charges)
    counts = charged + Counter(it.status for it in trades)
    causes = [
        text.format(bills(counts[it], charged[it])) for it, text in _MEANINGS.items() if counts[it]
    ]
    lead = f"{' '.join(causes)} A bill needs both sides to agree, so nothing is billed for these."
    if trades:
        lead += " Power that was metered, or that both sides recorded, is settled as imbalance."
    rows = [Row([_table(results, trades)])] if trades else []
    rows += [Row([_charge_table(results, charges)])] if charges else []
    title = "Disputed and rejected trades" + (" and charges" if charges else "")
    return Section("disputes", title, lead, rows)


def _charge_table(results: Results, charges: Sequence[NetworkCharge]) -> Table:
    info, shown = results.info, charges[-MOST_SHOWN:]
    powers = {
        "Own net power": [it.own_power for it in shown],
        "Network's": [it.network_power for it in shown],
    }
    prices = {
        "Own charge": [it.own_price for it in shown],
        "Network's": [it.network_price for it in shown],
    }
    columns = [
        Column("From", None, [short_time(info.start_of(it.interval), info.grain) for it in shown]),
        Column("Participant", None, [it.participant for it in shown]),
        Column("Status", None, [it.status for it in shown], alarms=CONTESTED),
        *shared_scale(info.power_unit, powers),
        *shared_scale(info.price_unit, prices, digits=7),
    ]
    note = left_out(len(shown), len(charges), "network-charges.csv", "latest")
    return Table("What each side recorded of the network's charge", columns, note)


def _table(results: Results, trades: list[Trade]) -> Table:
    info, shown = results.info, trades[-MOST_SHOWN:]
    powers = {
        "Seller's power": [it.seller_power for it in shown],
        "Buyer's power": [it.buyer_power for it in shown],
    }
    prices = {
        "Seller's price": [it.seller_price for it in shown],
        "Buyer's price": [it.buyer_price for it in shown],
    }
    columns = [
        Column("From", None, [short_time(info.start_of(it.interval), info.grain) for it in shown]),
        Column("Seller", None, [it.seller for it in shown]),
        Column("Buyer", None, [it.buyer for it in shown]),
        Column("Status", None, [it.status for it in shown], alarms=CONTESTED),
        *shared_scale(info.power_unit, powers),
        *shared_scale(info.price_unit, prices, digits=7),
    ]
    note = left_out(len(shown), len(trades), "trades.csv", "latest")
    return Table("What each side recorded", columns, note)
