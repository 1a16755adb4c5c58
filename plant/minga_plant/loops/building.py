"""The loop of a plant's equipment."""

from collections.abc import Collection, Iterable, Mapping

from minga_model.control import INVERTER_DELAY
from minga_model.dynamics.governors import Degov1
from minga_model.dynamics.machine import Machine
from minga_model.equipment import BatteryData, Equipment, GeneratorData, PvData, TieData
from minga_model.profiles import value_at, values_of
from minga_plant.forming import SLIDE_TIME
from minga_plant.loops.grids import LinearGrid, linear_grid
from minga_plant.loops.loop import Loop
from minga_plant.loops.nyquist import Link
from minga_plant.settings import PlantSettings

MOST_GRIDS = 6
"""Of the sets of machines that may be on line, only so many of the lightest are tried."""
LIGHT_INERTIA = "0.5s"
"""Taken for a real generator with no `machine`. It is the low end of diesel sets."""
LEAST_SHARE = 0.25
"""If no generator is named at all, the part of the inverters' ratings that one is given."""


def build_loop(
    settings: PlantSettings,
    equipment: Mapping[str, Equipment],
    switched: Collection[str],
    poll: float | None,
    pv_rating: float | None,
) -> Loop:
    """`equipment` is by `participant.device`. The rest is as for `PlantConfig.control_config`."""
    everything = equipment.values()
    batteries = [it for it in everything if isinstance(it, BatteryData) and not it.grid_forming]
    sources = [it for it in everything if isinstance(it, PvData)]
    storage = sum(it.max_discharge for it in batteries)
    weather = (
        sum(max(values_of(it.available)) for it in sources) if pv_rating is None else pv_rating
    )
    lags = [(it.order_lag, it.current_lag, it.output_lag) for it in (b.inverter for b in batteries)]
    link = Link(
        max(settings.sample, poll or 0.0),
        0.0 if poll is None else INVERTER_DELAY,
        settings.control.rocof_filter,
        max(lags, key=sum, default=()),
        max(((it.inverter.lag,) for it in sources), default=()),
    )
    fleets = _fleets(equipment, switched, guess=poll is not None)
    grids, strained = _grids(settings, everything, fleets)
    if not grids and poll is not None and storage + weather:
        guessed = _light_diesel(LEAST_SHARE * (storage + weather))
        grids = (linear_grid([guessed], settings.damping, None),)
    return Loop(grids, strained, link, storage, weather, poll is not None)


def _light_diesel(rating: float) -> Machine:
    return Machine(rating=rating, inertia=LIGHT_INERTIA, governor=Degov1())


def _fleets(
    equipment: Mapping[str, Equipment], switched: Collection[str], guess: bool
) -> list[tuple[Machine, ...]]:
    """The fewest machines that each interval may have on line, which can be none."""
    machines = []
    for name, data in equipment.items():
        if not isinstance(data, GeneratorData):
            continue
        if data.machine:
            may_stop = data.machine.when_idle == "stops" or name in switched
            machines.append((data.max, data.machine, may_stop))
        elif guess and (rating := max(values_of(data.max))):
            machines.append((data.max, _light_diesel(rating), True))
    count = max((len(values_of(most)) for most, *_ in machines), default=1)
    patterns = (tuple(bool(value_at(most, n)) for most, *_ in machines) for n in range(count))
    fleets: list[tuple[Machine, ...]] = []
    for pattern in dict.fromkeys(patterns):
        able = [(it, stops) for (_, it, stops), on in zip(machines, pattern, strict=True) if on]
        sure = tuple(it for it, may_stop in able if not may_stop)
        fleets += [sure] if sure else [(), *((it,) for it, _ in able)]
    return fleets


def _grids(
    settings: PlantSettings, everything: Collection[Equipment], fleets: list[tuple[Machine, ...]]
) -> tuple[tuple[LinearGrid, ...], tuple[LinearGrid, ...]]:
    """The usual grids, and the strained ones. A tie only lets the frequency move at its limit."""
    batteries = [it for it in everything if isinstance(it, BatteryData)]
    formers = [(it.max_discharge, it.grid_forming) for it in batteries if it.grid_forming]
    ties = sum(max(it.max_import, it.max_export) for it in everything if isinstance(it, TieData))
    virtual = sum(rating * forming.inertia_constant for rating, forming in formers)
    stiffness = sum(rating / forming.droop for rating, forming in formers)
    shared = settings.damping, settings.secondary.time_constant if settings.secondary else None
    if not formers:
        slide = SLIDE_TIME / 2 * ties
        return _lightest(linear_grid(it, *shared, 0.0 if it else slide) for it in fleets), ()
    rate = stiffness / (SLIDE_TIME * sum(rating for rating, _ in formers))
    sliding = LinearGrid(virtual, stiffness, slide=rate)
    return (
        _lightest(linear_grid(it, *shared, virtual, stiffness) for it in fleets),
        _lightest(linear_grid(it, *shared) if it else sliding for it in fleets),
    )


def _lightest(grids: Iterable[LinearGrid]) -> tuple[LinearGrid, ...]:
    formed = [grid for grid in dict.fromkeys(grids) if grid.kinetic_energy]
    return tuple(sorted(formed, key=lambda grid: grid.kinetic_energy)[:MOST_GRIDS])
