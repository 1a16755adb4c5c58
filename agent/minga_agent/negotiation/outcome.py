"""How the end of a negotiation is written down. The books give each entry its number."""

from minga_agent.negotiation.interval import Negotiation
from minga_agent.negotiation.method import Clearing
from minga_broker.core import NETWORK
from minga_broker.messages.records import Contract, DevicePower, IntervalEnded


def agreed_outcome(negotiation: Negotiation, clearing: Clearing, now: float) -> IntervalEnded:
    """`cleared`, or `partial` if anyone was left out or cut off by those who were."""
    outcome = _outcome(negotiation, clearing.price, clearing.devices, now)
    outcome.outcome = "partial" if outcome.absent else "cleared"
    outcome.contracts = [
        Contract(peer, power, price, negotiation.rounds.hellos[peer].journal)
        for peer, (power, price) in clearing.trades.items()
    ]
    hellos = negotiation.rounds.hellos
    outcome.network, outcome.wires = clearing.network, clearing.wires
    if outcome.network:
        outcome.network.peer_journal = hellos[NETWORK].journal
    return outcome


def held_outcome(
    negotiation: Negotiation,
    reason: str,
    price: float | None,
    devices: list[DevicePower],
    now: float,
) -> IntervalEnded:
    """No trades: the previous price and set-points stay in force."""
    outcome = _outcome(negotiation, price, devices, now)
    outcome.reason = reason
    return outcome


def traded_price(outcome: IntervalEnded) -> float | None:
    """The price of a participant's trades, weighted by volume."""
    volume = sum(abs(contract.power) for contract in outcome.contracts)
    worth = sum(abs(contract.power) * contract.price for contract in outcome.contracts)
    return worth / volume if volume else None


def _outcome(
    negotiation: Negotiation, price: float | None, devices: list[DevicePower], now: float
) -> IntervalEnded:
    position, rounds, opened = negotiation.position, negotiation.rounds, negotiation.pace.opened
    absent: tuple[str, ...] = ()
    if rounds.absent:
        whole, left = (position.rules.island(position.name, it)[0] for it in ((), rounds.absent))
        absent = tuple(sorted(whole - left))
    return IntervalEnded(
        journal="",
        number=0,
        interval=negotiation.interval,
        outcome="held",
        absent=absent,
        reason=None,
        rounds=rounds.round,
        seconds=max(now - opened, 0.0) if opened else 0.0,
        price=price,
        devices=devices,
        contracts=[],
        progress=rounds.progress,
        fee=position.rules.market.fee,
    )
