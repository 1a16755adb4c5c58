"""A commitment plan, as Python holds it and as `plan.json` stores it.

Powers are in `power_unit` with injection positive. Costs are in `currency`, for a whole interval.
"""

import math
import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from minga.errors import InputError
from minga.json_file import faults_of, read_json, refuse_newer
from minga.output.writing import REPORT_NAME
from minga.scenario.timing.resample import Resampling
from minga_model.devices.registry import DeviceType, traits_of

FORMAT = 1
PLAN_NAME = "plan.json"

Series = tuple[float, ...]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Outage(_Stored):
    """A generator is out from interval `first` to `last`, both included."""

    device: str
    first: int
    last: int


class PlannedInterval(_Stored):
    """One interval of the whole grid."""

    interval: int
    price: float  # with the commitments fixed
    demand: float  # of fixed and shiftable loads, and the least of flexible ones
    unserved: float
    cost: float
    reserve_up: float
    reserve_down: float
    reserve_up_price: float
    reserve_down_price: float
    inertia: float
    spilled: float = 0.0


class DeviceFacts(_Stored):
    """What a plan knows of a device. `fingerprint` is a digest of all that the solver read."""

    participant: str
    device: str
    type: DeviceType
    switched: bool = False  # whether the plan chooses when it runs
    fuel: str | None = None
    fuel_rate: float | None = None
    fingerprint: str = ""

    @property
    def address(self) -> str:
        return f"{self.participant}.{self.device}"


class PlannedDevice(DeviceFacts):
    """One device, with a value for each interval."""

    power: Series
    on: tuple[bool, ...]
    started: tuple[bool, ...]
    reserve_up: Series
    reserve_down: Series
    unserved: Series
    curtailed: Series
    running_cost: Series  # of a flexible load, minus its value
    start_cost: Series
    soc: Series | None = None  # at the end of the interval
    spilled: Series | None = None  # what a generator gives besides `power`, if it ever does
    litres: Series | None = None
    wear_cost: Series | None = None  # a battery's

    def series(self) -> Iterator[tuple[str, tuple[float, ...]]]:
        return ((name, values) for name, values in self if isinstance(values, tuple))


def gross_power(device: PlannedDevice) -> Series:
    """Its power before any is rationed or spilled."""
    spilled = device.spilled or (0.0,) * len(device.power)
    parts = zip(device.power, device.unserved, spilled, strict=True)
    return tuple(power - unserved + extra for power, unserved, extra in parts)


class PlannedNetwork(_Stored):
    """The power flow of each interval of a plan under `market.network`."""

    model: Literal["ac", "dc"]
    fingerprint: str
    losses: Series
    lowest_voltage: Series
    highest_voltage: Series
    loading: Series  # of the fullest line, as a share of its rating. 0 if none has one
    prices: dict[str, Series]  # by participant, at its bus
    binding: tuple[int, ...] = ()  # intervals in which a limit is reached
    broken: tuple[int, ...] = ()  # and those in which no dispatch keeps every limit

    def series(self) -> Iterator[tuple[str, Series]]:
        names = "losses", "lowest_voltage", "highest_voltage", "loading"
        return ((name, getattr(self, name)) for name in names)


class CommitmentPlan(_Stored):
    """Which units run in each interval, at what power, and what that costs."""

    format: Literal[1] = 1
    name: str
    power_unit: str
    currency: str
    interval_seconds: Annotated[float, Field(gt=0)]
    start: datetime | None = None
    resample: Resampling = "energy"
    termination: Literal["optimal", "time_limit", "interrupted"]
    gap: float | None  # relative, in the piecewise-linear program
    bound: float | None  # no plan has a lower `objective`
    linearisation_error: float  # the most that the straight pieces add to any plan's cost
    seconds: float
    spill_price: float = 0.0  # what `objective` counts for each unit of energy spilled
    replanned_from: int | None = None
    outages: tuple[Outage, ...] = ()
    reserve_fingerprint: str = ""
    warnings: tuple[str, ...] = ()
    intervals: Annotated[tuple[PlannedInterval, ...], Field(min_length=1, repr=False)]
    devices: Annotated[dict[str, PlannedDevice], Field(repr=False)]
    network: PlannedNetwork | None = Field(default=None, repr=False)
    comparisons: dict[str, "CommitmentPlan"] = Field(default_factory=dict, exclude=True, repr=False)
    directory: Path | None = Field(default=None, exclude=True)

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        for address, device in self.devices.items():
            for name, values in device.series():
                if len(values) != len(self.intervals):
                    raise ValueError(f"{name} of {address!r} lacks one value for each interval")
        if network := self.network:
            owners = {device.participant for device in self.devices.values()}
            prices = (("prices", network.prices.get(owner, ())) for owner in owners)
            for name, values in (*network.series(), *prices):
                if len(values) != len(self.intervals):
                    raise ValueError(f"the network's {name} lack one value for each interval")
        return self

    def price_at(self, participant: str, interval: int) -> float:
        """On a network, that at the participant's own bus."""
        if self.network is None:
            return self.intervals[interval].price
        return self.network.prices[participant][interval]

    @property
    def hours(self) -> float:
        """The length of one interval."""
        return self.interval_seconds / 3600

    @property
    def cost(self) -> float:
        """Running and starting the generators, imports less exports, wear, and rationing."""
        return math.fsum(row.cost for row in self.intervals)

    @property
    def objective(self) -> float:
        """What is minimised: `cost`, less the value of flexible demand, plus the penalties."""
        others = (each for each in self.devices.values() if not traits_of(each.type).costs_money)
        spilling = self.spill_price * self.hours * math.fsum(row.spilled for row in self.intervals)
        return self.cost + spilling + math.fsum(it for each in others for it in each.running_cost)

    @property
    def report(self) -> Path | None:
        return None if self.directory is None else self.directory / REPORT_NAME


PlanSource = CommitmentPlan | str | os.PathLike[str]


def read_plan(directory: PlanSource) -> CommitmentPlan:
    """The plan that `minga commit` wrote to a folder, without its comparisons."""
    if isinstance(directory, CommitmentPlan):
        return directory
    given = Path(directory)
    path = given if os.path.isfile(given) else given / PLAN_NAME  # noqa: PTH113
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"There is no {path}. Name a folder that `minga commit` wrote.")
    content = read_json(path)
    refuse_newer(path, content, FORMAT)
    try:
        return CommitmentPlan.model_validate(content | {"directory": path.parent})
    except ValidationError as error:
        first = str(faults_of(error, "")[0]).removesuffix(".")
        raise InputError(
            f"{path} is not a sound plan ({first}). Make it again with `minga commit`."
        ) from None
