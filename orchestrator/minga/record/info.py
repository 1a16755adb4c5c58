"""What a ledger knows about its run before the first entry arrives."""

from datetime import UTC, datetime, timedelta, timezone
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from minga_broker.core import NETWORK
from minga_broker.messages.records import LOSSES
from minga_model.clock import ZoneName, in_zone

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_IDENTITY = ("live", "interval", "start", "power_unit", "currency", "mechanism")
_OPTIONS = ("timezone", "network")


class Source(BaseModel):
    """What a generator runs on."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    fuel: str | None = None
    renewable: bool = False
    fuel_rate: float | None = None  # litres for each unit of energy


class RunInfo(BaseModel):
    """The outline of a run. It holds no cost and no limit."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    name: str
    power_unit: str
    currency: str
    interval: Annotated[float, Field(gt=0, allow_inf_nan=False)]
    """Length of an interval, in seconds."""
    start: datetime | None = None
    """When interval 0 starts. UTC unless it has an offset."""
    method: str
    mechanism: Literal["p2p", "spot"] = "p2p"
    instants: tuple[float, ...] = ()
    """In a spot study, the seconds at which each interval starts, and at which the last ends."""
    price_cap: float | None = None
    """The one that a spot scenario gives, for the comparison with the peer-to-peer market."""
    participants: dict[str, dict[str, str]]
    """The type of each device, by participant and device name."""
    sources: dict[str, dict[str, Source]] = {}
    """Likewise for the generators that say what they run on."""
    nominal_frequency: float | None = None
    """In Hz, or None with no plant's process. One that only stands in has no `laws`."""
    intervals: int | None = None
    """How many intervals are expected, or None when live."""
    studies: tuple[str, ...] = ()
    """Each study is expected once under each of `laws`."""
    laws: tuple[str, ...] = ()
    study_notes: dict[str, str] = {}
    """What happens in each study, in a sentence for the report."""
    metered: bool = False
    """Whether the plant meters each interval."""
    live: bool = False
    rules: str
    """A digest of the public market rules. Live, the latest."""
    transient: tuple[str, ...] = ()
    """Those of `participants` that were added to a live grid, or taken off it, on the way."""
    former: tuple[str, ...] = ()
    """Those of them that are off it now."""
    make_whole: bool = False
    """Whether a generator that the grid needed is paid its day's loss. Live, the latest."""
    timezone: ZoneName | None = None
    """The zone of the grid's local clock. Without one, that keeps the offset of `start`."""
    network: Literal["ac", "dc"] | None = None
    """`market.network`. With it, `@network` is one of `participants`. Live, the latest."""

    @model_serializer(mode="wrap")
    def _without_empty_options(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """An earlier release refuses an outline with a field that it does not know."""
        return {name: it for name, it in dump(self).items() if it or name not in _OPTIONS}

    @property
    def owners(self) -> list[str]:
        """The participants that have devices, which is all but `@network`."""
        return [name for name in self.participants if name != NETWORK]

    @property
    def has_network(self) -> bool:
        """Whether `@network` takes part, or ever did."""
        return NETWORK in self.participants

    @property
    def energy_unit(self) -> str:
        return f"{self.power_unit}h"

    @property
    def price_unit(self) -> str:
        return f"{self.currency}/{self.energy_unit}"

    @property
    def study_runs(self) -> list[tuple[str, str]]:
        """Every expected study and law."""
        return [(study, law) for study in self.studies for law in self.laws]

    @property
    def origin(self) -> datetime | None:
        """When interval 0 starts. A live run with no `start` counts from 1970."""
        if self.start is None:
            return EPOCH if self.live else None
        return self.start if self.start.tzinfo else self.start.replace(tzinfo=UTC)

    @property
    def zone(self) -> str:
        """The zone of the run's times, such as `America/Bogota` or `UTC-05:00`."""
        offset = (self.origin or EPOCH).utcoffset() or timedelta()
        return self.timezone or timezone(offset).tzname(None)

    def local(self, moment: datetime) -> datetime:
        """With the offset that the grid's clock has then."""
        if self.timezone:
            return in_zone(moment, self.timezone)
        return moment.astimezone((self.origin or EPOCH).tzinfo)

    @property
    def grain(self) -> float:
        """A length in seconds that calls for as much detail as the intervals' starts do."""
        if any(time % 60 for time in self.instants):
            return 0.001 if any(time % 1 for time in self.instants) else 1.0
        return self.interval

    def elapsed(self, interval: int) -> float:
        """Seconds from the start of interval 0 to that of this one."""
        if not self.instants:
            return interval * self.interval
        return self.instants[min(interval, len(self.instants) - 1)]

    def length(self, interval: int) -> float:
        """An interval's own length, in seconds."""
        if not self.instants:
            return self.interval
        return self.elapsed(interval + 1) - self.elapsed(interval)

    def hours(self, interval: int) -> float:
        return self.length(interval) / 3600

    def start_of(self, interval: int) -> datetime | timedelta:
        """When an interval starts, or how long after the first if the run has no date."""
        elapsed = timedelta(seconds=self.elapsed(interval))
        origin = self.origin
        return elapsed if origin is None else self.local(origin + elapsed)

    def type_of(self, participant: str, device: str) -> str:
        """A device's type, or `other` for one that the recorder was not told of."""
        return self.participants.get(participant, {}).get(
            device, "losses" if device == LOSSES else "other"
        )

    def differences(self, other: "RunInfo") -> list[str]:
        """The fields that make `other` a different market.

        Devices may come and go. Live, so may participants, and the rules may change.
        """
        fields = [name for name in _IDENTITY if getattr(self, name) != getattr(other, name)]
        if not self.live and self.rules != other.rules:
            fields.append("rules")
        if not self.live and self.participants.keys() != other.participants.keys():
            fields.append("participants")
        return fields

    def continuing(self, earlier: "RunInfo") -> "RunInfo":
        """This outline, with every participant and device that the earlier record names."""
        before, now = earlier.participants, self.participants
        everyone = {name: before.get(name, {}) | now.get(name, {}) for name in before | now}
        steady = (before.keys() & now.keys()) - {*earlier.transient, *self.transient}
        changes = {
            "participants": everyone,
            "sources": {
                name: earlier.sources.get(name, {}) | self.sources.get(name, {})
                for name in earlier.sources | self.sources
            },
            "transient": tuple(name for name in everyone if name not in steady),
            "former": tuple(name for name in everyone if name not in now),
        }
        return self.model_copy(update=changes)
