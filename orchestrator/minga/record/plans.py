"""A participant's plan as the ledger keeps it. A live grid makes several a day, for years."""

from dataclasses import replace
from functools import lru_cache
from sqlite3 import Connection

from pydantic import TypeAdapter

from minga.errors import InputError
from minga.record.packing import pack, unpack
from minga_broker.messages.outlook import shown_price
from minga_broker.messages.records import IntervalEnded, Planned

_PLAN = TypeAdapter(Planned)


def packed(plan: Planned) -> bytes:
    """Raises ValueError if it makes no sense."""
    series = [plan.reserve_up_prices, plan.reserve_down_prices]
    for it in plan.devices:
        series += it.power, it.reserve_up, it.reserve_down
    lengths = {len(each) for each in series}
    lengths |= {len(each) for it in plan.devices for each in (it.on, it.soc) if each is not None}
    if not plan.prices or lengths != {len(plan.prices)}:
        raise ValueError("its columns are empty, or differ in length")
    return pack(_with_shown_prices(plan))


def unpacked(content: bytes) -> Planned:
    return unpack(content, _PLAN.validate_json, "A plan")


def reserve_prices(database: Connection, source: str, outcome: IntervalEnded) -> list[float | None]:
    """An outcome's prices of upward and downward reserve, as its plan is stored with them."""
    prices = [outcome.reserve_up_price, outcome.reserve_down_price]
    if not any(prices):
        return prices
    query = "SELECT content FROM plans WHERE interval = ? AND participant = ?"
    row = database.execute(query, (outcome.plan_from, source)).fetchone()
    usual = _usual_price(row[0]) if row else 0.0
    return [price and shown_price(price, usual) for price in prices]


@lru_cache(maxsize=256)
def _usual_price(content: bytes) -> float:
    try:
        return unpacked(content).usual_price
    except InputError:
        return 0.0  # a damaged plan is no reason to lose an outcome


def _with_shown_prices(plan: Planned) -> Planned:
    energy, up, down = (
        [shown_price(price, plan.usual_price) for price in prices]
        for prices in (plan.prices, plan.reserve_up_prices, plan.reserve_down_prices)
    )
    return replace(plan, prices=energy, reserve_up_prices=up, reserve_down_prices=down)
