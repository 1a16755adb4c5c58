"""The plant's process."""

import contextlib
import secrets
from collections.abc import Iterator

from minga_broker.bus import Bus
from minga_broker.schema import Model
from minga_broker.service import Group
from minga_plant.equipment import PlantBrief
from minga_plant.live import LivePlant
from minga_plant.study import StudyPlant


class PlantJob(Model):
    """The grid to emulate: on the wall clock if `live`, else through its studies."""

    brief: PlantBrief
    field: Bus
    live: bool


@contextlib.contextmanager
def plant_groups(job: PlantJob) -> Iterator[list[Group]]:
    kind = LivePlant if job.live else StudyPlant
    yield [[(kind(job.brief, secrets.token_hex(8)), job.field)]]
