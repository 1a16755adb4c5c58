"""What makes a neighbour's message unsound, although it is well formed."""

from minga_agent.market.rules import Rules
from minga_agent.negotiation.method import Position
from minga_broker.core import NETWORK
from minga_broker.messages.market import (
    Hello,
    NegotiationMessage,
    NetworkHello,
    NetworkOffer,
    Offer,
    SpotOffer,
)


def flaw_of(message: NegotiationMessage, position: Position, sender: str) -> str | None:
    """It completes "Dropped …"."""
    rules = position.rules
    if isinstance(message, Offer):
        if NETWORK in (sender, position.name) and not isinstance(message, NetworkOffer):
            return "an offer with no net power"
        return _absurdity(message, rules)
    if isinstance(message, Hello) and message.rules == rules.digest:
        if position.name == NETWORK and not isinstance(message, NetworkHello):
            return "a greeting with no gain"
        if rules.is_absurd(message.size or 0, message.price or 0):
            return "absurd magnitudes"
    return None


def _absurdity(offer: Offer, rules: Rules) -> str | None:
    if rules.is_absurd(offer.power, offer.price):
        return f"an absurd offer of {offer.power:g} {rules.power_unit} at {offer.price:g}"
    if isinstance(offer, SpotOffer):
        dearest = offer.state.a * offer.state.spare + offer.state.b
        return f"an absurd state, at up to {dearest:g}" if rules.is_absurd(0, dearest) else None
    if isinstance(offer, NetworkOffer):
        net = offer.net
        if rules.is_absurd(net.power, net.charge) or rules.is_absurd(net.reactive, net.losses):
            return f"an absurd net power of {net.power:g} {rules.power_unit} at {net.charge:g}"
    return None
