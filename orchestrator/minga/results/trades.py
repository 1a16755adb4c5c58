"""A ledger's trades as result rows."""

from collections.abc import Iterator
from sqlite3 import Connection
from sys import intern

from minga.record.info import RunInfo
from minga.record.matching import BILLED, CONTESTED, Match, matches
from minga.results.outcomes import mean_price
from minga.results.queries import ranking
from minga.results.rows import Trade
from minga.results.watching import watches
from minga.results.window import Window


def matched(
    database: Connection, info: RunInfo, window: Window, *, charges: bool = False
) -> Iterator[Match]:
    """In the scenario's order. A trade that was revised before its interval began is left out.

    Live, so is one of the newest interval whose other side's record may still be on its way.
    """
    rank, (newest, recorded) = ranking(info.participants), _newest(database)
    watched = watches(database, info, window)
    for found in matches(database, *window, charges=charges):
        found.sort(key=lambda it: (rank(it.terms.seller), rank(it.terms.buyer), it.terms.revision))
        for it in found:
            is_recent = info.live and it.status == "rejected" and it.terms.interval == newest
            if it.share and not (is_recent and {it.terms.seller, it.terms.buyer} - recorded):
                watch = watched.get(it.terms.interval)
                is_watched = watch and watch.covers(it.terms.seller, it.terms.buyer)
                yield it._replace(status="watched") if is_watched and it.status in BILLED else it


def price_before(database: Connection, info: RunInfo, interval: int) -> float:
    """The last price that there was before an interval, or 0."""
    query = "SELECT interval FROM contracts WHERE interval < ? ORDER BY interval DESC LIMIT 1"
    while row := database.execute(query, (interval,)).fetchone():
        (interval,) = row
        trades = map(trade_of, matched(database, info, Window(interval, interval + 1)))
        if (price := mean_price(trades)) is not None:
            return price
    return 0.0


def trade_of(match: Match) -> Trade:
    (interval, revision, seller, buyer, power, price, _), status, fee, share, claims, *_ = match
    row = interval, intern(seller), intern(buyer), power * share, price, status, fee
    if status not in CONTESTED:
        return Trade(*row, revision, share)
    sold, bought = claims.get(seller), claims.get(buyer)
    sellers = (sold.power * share, sold.price) if sold else (None, None)
    buyers = (-bought.power * share, bought.price) if bought else (None, None)
    return Trade(*row, revision, share, *sellers, *buyers)


def _newest(database: Connection) -> tuple[int | None, set[str]]:
    """The newest interval, and who has a record of it."""
    query = "SELECT interval FROM outcomes ORDER BY interval DESC LIMIT 1"
    (newest,) = database.execute(query).fetchone() or (None,)
    rows = database.execute("SELECT participant FROM outcomes WHERE interval = ?", (newest,))
    return newest, {name for (name,) in rows}
