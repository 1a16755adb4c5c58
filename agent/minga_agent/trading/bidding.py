"""A participant's bids in one interval, kept so that they can be made again after a trip."""

from collections.abc import Mapping

from minga_broker.messages.records import DevicePower
from minga_model.bids import Bid
from minga_model.cost import FREE

OFF = Bid(0.0, 0.0, FREE)


class Bidding:
    """With no plan, each device bids as it would alone, and one that has tripped bids nothing."""

    def __init__(self, own: Mapping[str, Bid], tripped: frozenset[str]) -> None:
        self.tripped = tripped
        self.bids = {name: OFF if name in tripped else bid for name, bid in own.items()}
        self.standby: dict[str, float] = {}  # the least power of each unit that is
        self._own = own

    def again(
        self, tripped: frozenset[str], kept: Mapping[str, bool], fresh: Mapping[str, Bid]
    ) -> "Bidding":
        """For a revision. `kept` names the units that must stay on or off.

        `fresh` holds the own bids that readings have changed since.
        """
        return Bidding({**self._own, **fresh}, tripped)

    def planned_powers(self) -> dict[str, float]:
        return {}

    def complete(self, point: DevicePower) -> None:
        """Write into a set-point what the negotiation does not decide."""
