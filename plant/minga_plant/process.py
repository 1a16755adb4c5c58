"""The plant's process."""

import contextlib
import secrets
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from minga_broker.core import Core
from minga_broker.metrics.grid import GridMeter
from minga_broker.metrics.meter import Metering
from minga_broker.mqtt.link import Link
from minga_broker.runtime.service import Group
from minga_broker.schema import Model
from minga_model.profiles import value_at
from minga_plant.equipment import PlantConfig
from minga_plant.forecasts import Forecasts
from minga_plant.grid import Grid
from minga_plant.live import LivePlant
from minga_plant.roster import PostedRosters
from minga_plant.study import StudyPlant
from minga_plant.units import Unit


class PlantJob(Model):
    """The grid to emulate: on the wall clock if `live`, else through its studies."""

    config: PlantConfig
    field: Link
    live: bool


@contextlib.contextmanager
def plant_groups(
    job: PlantJob, forecasts: Forecasts | None = None, rosters: PostedRosters | None = None
) -> Iterator[list[Group]]:
    """A live plant takes what is posted to `forecasts` and `rosters`."""
    plant = (LivePlant if job.live else StudyPlant)(job.config, secrets.token_hex(8))
    if forecasts and isinstance(plant, LivePlant):
        plant.forecasts = forecasts
    if rosters is not None and isinstance(plant, LivePlant):
        plant.rosters = rosters
    yield [[(plant, job.field)]]


def plant_metering(job: PlantJob) -> Metering:
    def meter_for(core: Core) -> GridMeter:
        sunshine = _Sunshine(core.grid) if isinstance(core, LivePlant) else {}
        return GridMeter(job.config.settings.frequency, job.config.power_unit, sunshine)

    return Metering("plant", job.field.grid, meter_for)


class _Sunshine(Mapping[str, Mapping[str, Callable[[int], float]]]):
    """By owner and device, of those that the grid has just now."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def __getitem__(self, owner: str) -> Mapping[str, Callable[[int], float]]:
        return dict(_weather(self._grid.owned[owner]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._grid.owned)

    def __len__(self) -> int:
        return len(self._grid.owned)


def _weather(units: Mapping[str, Unit]) -> Iterator[tuple[str, Callable[[int], float]]]:
    """What the sun, the wind or the river allows each device in an interval."""
    return ((name, partial(_allowed, unit)) for name, unit in units.items() if unit.is_renewable)


def _allowed(unit: Unit, interval: int) -> float:
    forecast = value_at(unit.profile, interval)
    return forecast if unit.actual is None else unit.actual.at(interval, forecast)
