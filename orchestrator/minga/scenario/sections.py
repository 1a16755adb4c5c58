"""Each component's models, composed into the sections of one scenario."""

import unicodedata
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator
from pydantic.json_schema import SkipJsonSchema

from minga.faults import quote
from minga.scenario.shape import listed_profiles
from minga_agent.market import participant
from minga_agent.market.rules import default_price_cap, ordinary_price, outage_classes_of
from minga_agent.market.settings import Market
from minga_agent.market.spot_terms import SpotEvent
from minga_agent.market.terminals import OwnTerminal
from minga_broker.schema import DeviceName, Model, Name, PowerUnit
from minga_dispatch.opf.network import Network
from minga_model.clock import ZoneName, in_zone
from minga_model.commitment import Reserve
from minga_model.devices.registry import AnyDevice
from minga_model.prices import PriceLimits
from minga_plant.settings import PlantSettings

FORMAT = 1
"""The newest format that this release reads."""

_Composed = AfterValidator(lambda text: unicodedata.normalize("NFC", text))


def _distinct_names(value: object) -> object:
    """Names are normalised, after which one of two that look alike would silently be gone."""
    seen: set[str] = set()
    for name in value if isinstance(value, Mapping) else ():
        normal = unicodedata.normalize("NFC", str(name))
        if isinstance(name, str) and normal in seen:
            raise ValueError(
                f"two names read {quote(normal)} and differ only in how their accents are "
                "encoded. Rename one of them"
            )
        seen.add(normal)
    return value


class Participant(participant.Participant):
    """One owner, with one process and one voice in the market."""

    bus: Name | None = None
    """Where it connects to the network."""
    terminals: SkipJsonSchema[dict[DeviceName, OwnTerminal]] = Field(
        default_factory=dict, exclude=True
    )
    """Only an agent's own copy has these, so a stored scenario leaves them out."""

    @field_validator("terminals", mode="before")
    @classmethod
    def _not_here(cls, value: object) -> object:
        if value:
            raise ValueError("a scenario has no terminals here. Put them under network.devices")
        return value

    _distinct = field_validator("devices", "preferences", mode="before")(_distinct_names)


def price_limits(draft: "Draft") -> PriceLimits:
    classes = outage_classes_of(device for *_, device in draft.devices())
    return PriceLimits(draft.price_cap or 0.0, draft.market.price_floor, classes)


def split_address(address: str) -> tuple[str, str]:
    """The two names in `participant.device`. Only the first may hold a dot."""
    owner, _, device = unicodedata.normalize("NFC", address).rpartition(".")
    return owner, device


def refuse_newer_format(value: object) -> object:
    if isinstance(value, int) and value > FORMAT:
        raise ValueError(
            f"this scenario has format {value}, but this release of Minga reads format {FORMAT}. "
            "Upgrade Minga"
        )
    return value


class FileClock(Model):
    """The clock on the wall, as a profile's file tells it."""

    zone: ZoneName | None = None
    """The zone that the file was given."""
    changes: tuple[datetime, ...] = ()
    """Or its first time, and each from which its rows have another offset."""

    @field_validator("changes")
    @classmethod
    def _have_offsets(cls, changes: tuple[datetime, ...]) -> tuple[datetime, ...]:
        if any(each.tzinfo is None for each in changes):
            raise ValueError("a change has no offset. Write it as 2025-03-30 03:00+02:00")
        return changes

    def local(self, moment: datetime) -> datetime:
        if self.zone:
            return in_zone(moment, self.zone)
        begun = [each for each in self.changes if each <= moment] or self.changes[:1]
        return moment.astimezone(begun[-1].tzinfo) if begun else moment


class Draft(Model):
    """A scenario whose fields are each sound, but not yet checked against each other."""

    format: Annotated[Literal[1], BeforeValidator(refuse_newer_format)] = 1
    """Version of the file's layout."""
    name: Annotated[str, Field(min_length=1, max_length=200), _Composed] = "Unnamed scenario"
    """The title of its report."""
    power_unit: PowerUnit = "MW"
    """The unit of every power."""
    currency: Annotated[str, Field(min_length=1, max_length=32), _Composed] = "USD"
    """Prices are in this for one unit of power over an hour."""
    market: Market = Market()
    """The public rules."""
    participants: Annotated[dict[Name, Participant], BeforeValidator(_distinct_names)]
    """The owners, by name."""
    reserve: Reserve | None = None
    """The spinning reserve and inertia that a commitment plan keeps."""
    plant: PlantSettings | None = None
    """The emulated grid and its frequency studies."""
    network: Network | None = None
    """Buses and lines."""
    events: tuple[SpotEvent, ...] = ()
    """What happens over time under the spot mechanism."""
    notes: tuple[str, ...] = ()
    """Remarks on the data. Loading adds one for each thing that it changed in a file's values."""
    file_clocks: SkipJsonSchema[tuple[FileClock, ...]] = Field(default=(), exclude=True)
    """Loading finds these, for an offer's hours. A stored scenario leaves them out."""

    @field_validator("participants")
    @classmethod
    def _in_market(
        cls, owners: dict[str, Participant], info: ValidationInfo
    ) -> dict[str, Participant]:
        market = info.data.get("market") or Market()
        price = ordinary_price(
            market, [it for own in owners.values() for it in own.devices.values()]
        )
        return {name: participant.in_market(own, market, price) for name, own in owners.items()}

    @property
    def intervals(self) -> int:
        """The common length of the profiles that are lists, or 1 if none is."""
        return next((length for _, length in self.profile_lengths()), 1)

    @property
    def price_cap(self) -> float | None:
        """The given or the default cap. Only a spot scenario may have neither."""
        return self.market.price_cap or default_price_cap(each for _, _, each in self.devices())

    def devices(self) -> Iterator[tuple[str, str, AnyDevice]]:
        """Every device, after its owner's name and its own."""
        for owner, member in self.participants.items():
            for name, device in member.devices.items():
                yield owner, name, device

    def profile_lengths(self) -> Iterator[tuple[tuple[str, str, str], int]]:
        """The owner, device and field of each profile that is a list, and its length."""
        for owner, name, device in self.devices():
            for field, values in listed_profiles(device):
                yield (owner, name, field), len(values)
