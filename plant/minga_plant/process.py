"""The plant's process."""

import contextlib
import secrets
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from minga_broker.metrics.grid import GridMeter
from minga_broker.metrics.meter import Metering
from minga_broker.mqtt.link import Link
from minga_broker.runtime.service import Group
from minga_broker.schema import Model
from minga_model.actuals import Actual
from minga_model.equipment import Equipment, GeneratorData, PvData
from minga_model.profiles import PowerProfile, value_at
from minga_plant.equipment import PlantConfig
from minga_plant.live import LivePlant
from minga_plant.study import StudyPlant


class PlantJob(Model):
    """The grid to emulate: on the wall clock if `live`, else through its studies."""

    config: PlantConfig
    field: Link
    live: bool


@contextlib.contextmanager
def plant_groups(job: PlantJob) -> Iterator[list[Group]]:
    kind = LivePlant if job.live else StudyPlant
    yield [[(kind(job.config, secrets.token_hex(8)), job.field)]]


def plant_metering(job: PlantJob) -> Metering:
    config = job.config
    sunshine = {owner: dict(_weather(own)) for owner, own in config.equipment.items()}
    meter = GridMeter(config.settings.frequency, config.power_unit, sunshine)
    return Metering("plant", job.field.grid, lambda _: meter)


def _weather(devices: Mapping[str, Equipment]) -> Iterator[tuple[str, Callable[[int], float]]]:
    """What the sun, the wind or the river allows each device in an interval."""
    for name, data in devices.items():
        if isinstance(data, PvData):
            yield name, partial(_allowed, data.available, data.actual)
        elif isinstance(data, GeneratorData) and data.is_renewable:
            yield name, partial(_allowed, data.max, data.actual)


def _allowed(profile: PowerProfile, actual: Actual | None, interval: int) -> float:
    forecast = value_at(profile, interval)
    return forecast if actual is None else actual.at(interval, forecast)
