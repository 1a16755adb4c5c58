"""The network's charge as one side's contract, so that it is confirmed and billed like a trade."""

from collections.abc import Iterator
from dataclasses import dataclass

from minga_broker.core import NETWORK
from minga_broker.messages.records import Contract, IntervalEnded
from minga_broker.messages.wires import NetworkTerms


@dataclass(slots=True)
class Charge(Contract):
    """This side feeds `power` to `peer`, and is paid `price` for it on top of the energy."""


def charges_in(outcome: IntervalEnded) -> Iterator[tuple[Charge, NetworkTerms]]:
    """A participant's one, or all of the network's, each with the terms that it comes from."""
    if (own := outcome.network) is not None:
        yield Charge(NETWORK, own.power, own.charge, own.peer_journal), own
    for name, it in outcome.wires.terms.items() if outcome.wires else ():
        yield Charge(name, -it.power, it.charge, it.peer_journal), it


def bills_in(outcome: IntervalEnded) -> list[Contract]:
    """All that its peers must confirm: its trades, and then its charges."""
    charges = (it for it, terms in charges_in(outcome) if it.power and not terms.kept)
    return [*outcome.contracts, *charges]
