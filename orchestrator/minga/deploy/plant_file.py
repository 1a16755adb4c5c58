"""`plant.json`: the grid to emulate, and how it differs before a change of the roster."""

from pathlib import Path

from minga.deploy.reading import read_json, to_json
from minga_plant.equipment import PlantConfig
from minga_plant.roster import PlantChange


class PlantFile(PlantConfig):
    change: PlantChange | None = None


def read_plant(path: Path) -> tuple[PlantConfig, PlantChange | None]:
    fields = dict(read_json(path, PlantFile))
    change = fields.pop("change")
    return PlantConfig(**fields), change


def plant_text(config: PlantConfig, change: PlantChange | None) -> str:
    return to_json(PlantFile(**dict(config), change=change))
