"""A participant's signature on its trades, and its check of the peer's."""

from minga_agent.journal.base import OpenTrade
from minga_agent.market.rules import Rules
from minga_broker.sealing.keyring import Keyring
from minga_broker.signed_trade import Scope, Terms, is_signed_by, signed_bytes


class Signer:
    def __init__(self, keyring: Keyring, rules: Rules) -> None:
        self._keyring = keyring
        timeline = rules.market.interval, rules.origin
        self._scope = Scope(keyring.public.grid, *timeline, rules.power_unit, rules.currency)

    def sign(self, trade: OpenTrade) -> bytes:
        return self._keyring.sign(signed_bytes(self._scope, self._terms(trade)))

    def is_peers(self, signature: bytes, trade: OpenTrade) -> bool:
        peer = trade.contract.peer
        return is_signed_by(self._keyring, peer, signature, self._scope, self._terms(trade))

    def must_sign(self, peer: str) -> bool:
        """While a grid is being upgraded, a peer may not use its key yet."""
        return self._keyring.required and self._keyring.knows(peer)

    def _terms(self, trade: OpenTrade) -> Terms:
        interval, revision, it = trade
        sale = self._keyring.name, it.peer, it.power, it.price
        return Terms.sold(interval, revision, *sale, is_charge=trade.is_charge)
