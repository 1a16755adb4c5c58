"""How the end of a meeting is written down. The books give each entry its number."""

from minga_agent.negotiation.interval import Meeting
from minga_agent.negotiation.method import Deal
from minga_broker.messages.records import Contract, DevicePower, IntervalEnded


def agreed_outcome(meeting: Meeting, deal: Deal, now: float) -> IntervalEnded:
    """`cleared`, or `partial` if anyone was left out or cut off by those who were."""
    outcome = _outcome(meeting, deal.price, deal.devices, now)
    outcome.outcome = "partial" if outcome.absent else "cleared"
    outcome.contracts = [
        Contract(peer, power, price, meeting.rounds.hellos[peer].journal)
        for peer, (power, price) in deal.trades.items()
    ]
    return outcome


def held_outcome(
    meeting: Meeting, reason: str, price: float | None, devices: list[DevicePower], now: float
) -> IntervalEnded:
    """No trades: the previous price and set-points stay in force."""
    outcome = _outcome(meeting, price, devices, now)
    outcome.reason = reason
    return outcome


def traded_price(outcome: IntervalEnded) -> float | None:
    """The price of a participant's trades, weighted by volume."""
    volume = sum(abs(contract.power) for contract in outcome.contracts)
    worth = sum(abs(contract.power) * contract.price for contract in outcome.contracts)
    return worth / volume if volume else None


def _outcome(
    meeting: Meeting, price: float | None, devices: list[DevicePower], now: float
) -> IntervalEnded:
    position, rounds = meeting.position, meeting.rounds
    absent: tuple[str, ...] = ()
    if rounds.absent:
        whole, left = (position.rules.island(position.name, it)[0] for it in ((), rounds.absent))
        absent = tuple(sorted(whole - left))
    return IntervalEnded(
        journal="",
        number=0,
        interval=meeting.interval,
        outcome="held",
        absent=absent,
        reason=None,
        rounds=rounds.round,
        seconds=max(now - meeting.opened, 0.0) if meeting.opened else 0.0,
        price=price,
        devices=devices,
        contracts=[],
        progress=rounds.progress,
        fee=position.rules.market.fee,
    )
