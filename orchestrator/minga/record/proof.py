"""Checks signatures against a ledger's grid, timeline and units."""

from minga.record.info import RunInfo
from minga_broker.messages.records import Verdict
from minga_broker.sealing.keyring import Keyring
from minga_broker.signed_trade import Scope, Terms, is_signed_by


def scope_of(info: RunInfo, grid: str) -> Scope:
    origin = info.origin.timestamp() if info.origin else 0.0
    return Scope(grid, info.interval, origin, info.power_unit, info.currency)


def has_peers_signature(keys: Keyring | None, info: RunInfo, source: str, it: Verdict) -> bool:
    if keys is None or it.peer_signature is None or not it.power or it.price is None:
        return False
    sale = source, it.peer, it.power, it.price
    terms = Terms.sold(it.interval, it.revision, *sale, is_charge=it.is_charge)
    return is_signed_by(keys, it.peer, it.peer_signature, scope_of(info, keys.public.grid), terms)
