"""The plant's process."""

import contextlib
import secrets
from collections.abc import Iterator
from functools import partial

from minga_broker.metrics.grid import GridMeter
from minga_broker.metrics.meter import Metering
from minga_broker.mqtt.link import Link
from minga_broker.runtime.service import Group
from minga_broker.schema import Model
from minga_model.equipment import PvData
from minga_model.profiles import value_at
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
    sunshine = {
        owner: {name: partial(_sun, it) for name, it in own.items() if isinstance(it, PvData)}
        for owner, own in config.equipment.items()
    }
    meter = GridMeter(config.settings.frequency, config.power_unit, sunshine)
    return Metering("plant", job.field.grid, lambda _: meter)


def _sun(pv: PvData, interval: int) -> float:
    forecast = value_at(pv.available, interval)
    return forecast if pv.actual is None else pv.actual.at(interval, forecast)
