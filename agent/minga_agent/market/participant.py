"""A participant's own part of a scenario. No other participant is handed it."""

from datetime import datetime
from typing import Annotated, TypeVar

from pydantic import Field, StrictBool
from pydantic.json_schema import SkipJsonSchema

from minga_agent.market.local_time import local_clock
from minga_agent.market.settings import Market
from minga_agent.market.spot_terms import SpotEvent, SpotTerms
from minga_agent.market.terminals import OwnTerminal
from minga_broker.schema import DeviceName, Model, Name, NonNegative
from minga_model.dates import following_clock
from minga_model.devices.base import MarketContext
from minga_model.devices.registry import AnyDevice


class Participant(Model):
    """One owner, with one process and one voice in the market."""

    devices: Annotated[dict[DeviceName, AnyDevice], Field(min_length=1)]
    """Its devices, by name."""
    preferences: dict[Name, NonNegative] = Field(default_factory=dict)
    """What each unit traded with a neighbour costs it, on top of the fee."""
    share_costs: StrictBool = True
    """Whether it tells the recorder, and nobody else, its costs and its gain over not trading."""
    spot: SpotTerms | None = None
    """How it prices its spare power under the spot mechanism. Without it, it only buys."""
    events: tuple[SpotEvent, ...] = ()
    """What happens to its own devices under the spot mechanism."""
    terminals: SkipJsonSchema[dict[DeviceName, OwnTerminal]] = Field(default_factory=dict)
    """Under `market.network`, its own devices' reactive power. A scenario has it in `network`."""


_Owner = TypeVar("_Owner", bound=Participant)


def on_local_clock(owner: _Owner, market: Market) -> _Owner:
    """The owner as it runs live, where its daily and weekly profiles follow the local clock."""
    if (clock := local_clock(market)) is None:
        return owner
    devices = {name: following_clock(device, clock) for name, device in owner.devices.items()}
    terminals = {name: each.on(clock) for name, each in owner.terminals.items()}
    return owner.model_copy(update={"devices": devices, "terminals": terminals})


def in_market(owner: _Owner, market: Market, ordinary_price: float | None) -> _Owner:
    """The owner, with the defaults of its devices that depend on the market filled in."""
    start = market.start or datetime.min
    time_of_day = 3600.0 * start.hour + 60 * start.minute + start.second
    context = MarketContext(market.interval, time_of_day, ordinary_price, local_clock(market))
    devices = {name: device.in_market(context) for name, device in owner.devices.items()}
    if all(devices[name] is device for name, device in owner.devices.items()):
        return owner
    return owner.model_copy(update={"devices": devices})
