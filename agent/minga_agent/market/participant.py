"""A participant's own part of a scenario. No other participant is handed it."""

from typing import Annotated

from pydantic import Field, StrictBool

from minga_agent.market.spot_terms import SpotEvent, SpotTerms
from minga_broker.schema import DeviceName, Model, Name, NonNegative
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
