"""A participant's plan as the ledger keeps it. A live grid makes several a day, for years."""

import zlib

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json, to_jsonable_python

from minga.errors import InputError
from minga_broker.messages.records import Planned

_PLAN = TypeAdapter(Planned)


def packed(plan: Planned) -> bytes:
    """JSON with seven digits, compressed by zlib. Raises ValueError if it makes no sense."""
    series = [plan.reserve_up_prices, plan.reserve_down_prices]
    for it in plan.devices:
        series += it.power, it.reserve_up, it.reserve_down
    lengths = {len(each) for each in series}
    lengths |= {len(each) for it in plan.devices for each in (it.on, it.soc) if each is not None}
    if not plan.prices or lengths != {len(plan.prices)}:
        raise ValueError("its columns are empty, or differ in length")
    return zlib.compress(to_json(_shortened(to_jsonable_python(plan))))


def unpacked(content: bytes) -> Planned:
    try:
        return _PLAN.validate_json(zlib.decompress(content))
    except (zlib.error, TypeError, ValidationError):
        raise InputError(
            "A plan in the ledger is damaged. Restore the ledger from a copy."
        ) from None


def _shortened(value: object) -> object:
    if isinstance(value, dict):
        return {key: _shortened(each) for key, each in value.items()}
    if isinstance(value, list):
        return [*map(_shortened, value)]
    return float(f"{value:.7g}") if isinstance(value, float) else value
