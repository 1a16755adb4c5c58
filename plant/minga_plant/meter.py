"""The frequency as the sites are told it."""

import random

from minga_model.bounds import clip
from minga_plant.settings import PlantSettings


class Meter:
    """One instrument for all sites. Its n-th error depends only on the seed."""

    def __init__(self, settings: PlantSettings) -> None:
        self._noise, self._top = settings.noise.frequency, 2 * settings.frequency
        self._chance = random.Random(settings.noise.seed)

    def read(self, frequency: float) -> float:
        if not self._noise:
            return frequency
        return clip(self._chance.gauss(frequency, self._noise), 0.0, self._top)
