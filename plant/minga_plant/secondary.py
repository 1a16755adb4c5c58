"""Secondary control: an integrator that moves the grid formers' references until Δf is 0."""

from collections.abc import Sequence

from minga_model.bounds import clip
from minga_plant.settings import PlantSettings, Secondary
from minga_plant.units import GridFormer


class SecondaryControl:
    """dP/dt = −β·Δf/T, where β is the stiffness of the machines and batteries on line.

    P stays within the room of those that take part, so it does not wind up. They share
    it by their weights, and what one cannot take goes to the others.
    """

    def __init__(self, secondary: Secondary, settings: PlantSettings) -> None:
        self.power = 0.0
        self._gain = settings.sample / secondary.time_constant / settings.frequency
        self._damping = settings.damping

    def step(
        self, deviation: float, machines: Sequence[GridFormer], batteries: Sequence[GridFormer]
    ) -> None:
        """Integrate one sample. Aim the machines or, with none on line, the batteries."""
        stiffness = sum(each.stiffness + self._damping * each.rating for each in machines)
        for battery in batteries:
            stiffness += battery.stiffness
            battery.regulate(0.0)
        wanted = self.power - self._gain * stiffness * deviation
        members = [(each, each.room(wanted)) for each in machines or batteries if each.weight]
        members.sort(key=lambda member: member[1] / member[0].weight)
        self.power = 0.0
        for index, (member, room) in enumerate(members):
            share = member.weight / sum(other.weight for other, _ in members[index:])
            part = clip((wanted - self.power) * share, -room, room)
            member.regulate(part)
            self.power += part
