"""All that the plant's process is handed."""

from collections.abc import Iterator

from minga_broker.schema import DeviceName, Model, Name, Positive, PowerUnit
from minga_model.control import ControlBrief
from minga_model.dynamics.machine import Machine
from minga_model.equipment import (
    BatteryData,
    Equipment,
    GeneratorData,
    PvData,
    TieData,
    forming_profile,
)
from minga_model.profiles import value_at, values_of
from minga_plant.forming import SLIDE_TIME
from minga_plant.loops.building import build_loop
from minga_plant.loops.gains import QUICK_SAMPLE, given_constants, is_weaker_than_droop, loop_gains
from minga_plant.loops.loop import Loop
from minga_plant.settings import PlantSettings
from minga_plant.tuning import quick_stiffness, softened


class PlantConfig(Model):
    """The grid to emulate."""

    power_unit: PowerUnit
    """The unit of every power."""
    settings: PlantSettings
    """The scenario's `plant` section."""
    interval: Positive
    """Length of a market interval, in seconds."""
    equipment: dict[Name, dict[DeviceName, Equipment]]
    """By participant, then by device."""
    deliveries: int = 0
    """In a run that is not live, how many intervals to deliver and meter before the studies."""
    stand_in: bool = False
    """Whether the scenario has no `plant`, so that there is no machine and no frequency."""
    switched: tuple[str, ...] = ()
    """The generators that a negotiated plan may stop, each as `participant.device`."""
    has_losses: bool = False
    """Whether the market buys a network's losses, which the plant then draws."""

    def machines(self) -> Iterator[tuple[str, GeneratorData, Machine]]:
        """Every machine, after its `participant.device` and its generator."""
        for owner, devices in self.equipment.items():
            for name, data in devices.items():
                if isinstance(data, GeneratorData) and data.machine:
                    yield f"{owner}.{name}", data, data.machine

    def forming_owners(self) -> list[str]:
        """The participants with a device that can set the frequency."""
        return [
            owner
            for owner, devices in self.equipment.items()
            if any(forming_profile(data) is not None for data in devices.values())
        ]

    def control_config(
        self, poll: float | None = None, pv_rating: float | None = None
    ) -> ControlBrief:
        """What each participant is handed. Of the equipment it tells only ratios of totals.

        `poll` is the longest time between the readings of a real inverter, if there is one.
        `pv_rating` is that of all PV and the like. Without it, the most that is available counts.
        """
        brief, settings = self._quick_brief(), self.settings
        laws = {law for law in settings.laws_in_use if not given_constants(law, settings.control)}
        if poll is None and settings.sample <= QUICK_SAMPLE:
            laws &= {"droop", "damped"} if is_weaker_than_droop(brief) else {"droop"}
            if not laws or self._inverters_form_it():
                return brief
        gains = loop_gains(self.loop(poll, pv_rating), brief, frozenset(laws))
        return brief.model_copy(update={"loop": gains})

    def loop(self, poll: float | None = None, pv_rating: float | None = None) -> Loop:
        """The linear model of its frequency loop."""
        equipment = {
            f"{owner}.{name}": data
            for owner, devices in self.equipment.items()
            for name, data in devices.items()
        }
        return build_loop(self.settings, equipment, self.switched, poll, pv_rating)

    def _quick_brief(self) -> ControlBrief:
        settings = self.settings
        batteries = [data for data in self._everything() if isinstance(data, BatteryData)]
        storage = sum(data.max_discharge for data in batteries if not data.grid_forming)
        formers = [(it.max_discharge, it.grid_forming) for it in batteries if it.grid_forming]
        virtual = sum(rating * forming.inertia_constant for rating, forming in formers)
        least, ties_alone = self._least_kinetic_energy(virtual)
        rocof = storage * settings.frequency / (2 * least) if least else 0.0
        brief = settings.control_brief(rocof)
        if not formers and not ties_alone:
            return brief
        stiffness = sum(rating / forming.droop for rating, forming in formers)
        allowed = quick_stiffness(stiffness, least, settings.sample)
        sources = [data for data in self._everything() if isinstance(data, PvData)]
        weather = sum(max(values_of(data.available)) for data in sources)
        control = softened(settings.control, settings.frequency, allowed, weather, storage)
        return brief.model_copy(update={"control": control})

    def _inverters_form_it(self) -> bool:
        return any(
            forming_profile(data) is not None and not isinstance(data, GeneratorData)
            for data in self._everything()
        )

    def _everything(self) -> list[Equipment]:
        return [data for devices in self.equipment.values() for data in devices.values()]

    def _least_kinetic_energy(self, virtual: float) -> tuple[float, bool]:
        """The least Σ H·S above 0 of any dispatch, and whether ties may form the grid alone.

        `virtual` is that of the batteries. Ties alone count for what their slide is worth.
        """
        machines = [
            (data.max, it.inertia * it.rating, it.when_idle == "stops" or name in self.switched)
            for name, data, it in self.machines()
        ]
        ties = [data for data in self._everything() if isinstance(data, TieData)]
        slide = SLIDE_TIME / 2 * sum(max(tie.max_import, tie.max_export) for tie in ties)
        totals, ties_alone = set(), False
        for interval in range(max((len(values_of(most)) for most, *_ in machines), default=1)):
            able = [(energy, stops) for most, energy, stops in machines if value_at(most, interval)]
            if sure := sum(energy for energy, may_stop in able if not may_stop) + virtual:
                totals.add(sure)
            else:
                totals |= {slide, *(energy for energy, _ in able)}
                ties_alone = slide > 0
        return min(totals - {0.0}, default=0.0), ties_alone
