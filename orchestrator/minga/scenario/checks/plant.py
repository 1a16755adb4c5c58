"""Checks that the plant and its studies fit the participants' devices."""

from collections.abc import Iterator

from minga.faults import Fault, Place, quote
from minga.scenario.checks.context import CheckContext
from minga_model.dynamics.relays import Thresholds
from minga_model.equipment import Equipment, forming_profile
from minga_model.profiles import value_at
from minga_plant.settings import Event, PlantSettings


def plant_fits_the_devices(context: CheckContext) -> Iterator[Fault]:
    """Something sets the frequency, and all that acts on it fits the grid."""
    plant = context.draft.plant
    if plant is None:
        return
    yield from _shed_loads_exist(context, plant)
    if not context.is_lost("plant", "frequency"):
        yield from _thresholds_fit(context, plant)
    if context.is_whole("participants"):
        yield from _something_forms_the_grid(context, plant)


def _something_forms_the_grid(context: CheckContext, plant: PlantSettings) -> Iterator[Fault]:
    everything = [device.equipment() for *_, device in context.draft.devices()]
    formers = [profile for it in everything if (profile := forming_profile(it)) is not None]
    if not formers and _is_all_real(context) and not plant.studies:
        return  # nothing is emulated, and the gains are derived for a light diesel
    if not formers:
        yield Fault(
            ("plant",),
            "nothing forms the grid. Other inverters only follow the frequency, so it takes a "
            "rotating machine, a grid-forming battery or a grid tie to set it",
            "Give a generator a machine with its rating and inertia, give a battery "
            "grid_forming: {droop: 0.02}, or remove the plant",
        )
        return
    if plant.secondary and not any(map(_follows_secondary, everything)):
        yield Fault(
            ("plant", "secondary"),
            "no machine can follow secondary control, and no battery forms the grid",
            "Give a machine a governor with a droop and a participation above 0, or remove "
            "secondary",
        )
    for name, study in plant.studies.items():
        place = ("plant", "studies", name, "interval")
        is_sound = study.interval < context.draft.intervals and context.is_whole(*place)
        if is_sound and not any(value_at(profile, study.interval) for profile in formers):
            yield Fault(
                place,
                f"of the devices that form the grid none is on line in interval {study.interval}, "
                "so nothing sets the frequency",
                "Study another interval, make a machine or a grid tie available in this one, or "
                "give a battery grid_forming",
            )


def _is_all_real(context: CheckContext) -> bool:
    return {device.connection is None for *_, device in context.draft.devices()} == {False}


def _follows_secondary(data: Equipment) -> bool:
    if data.kind == "generator":
        return data.machine is not None and data.machine.follows_secondary
    return data.kind == "battery" and data.grid_forming is not None


def _thresholds_fit(context: CheckContext, plant: PlantSettings) -> Iterator[Fault]:
    nominal = plant.frequency
    remedy = "Give the frequency itself in Hz, not a deviation, and check plant.frequency"
    for place, thresholds in _thresholds(context, plant):
        for name, problem in thresholds.misfits(nominal):
            yield Fault((*place, name), problem, remedy)
    if plant.load_shedding is None or context.is_lost("plant", "collapse", "below"):
        return
    floor = plant.collapse.hertz(nominal)[0]
    for index, stage in enumerate(plant.load_shedding.stages or ()):
        if floor < nominal and not floor < stage.below < nominal:
            yield Fault(
                ("plant", "load_shedding", "stages", index, "below"),
                f"below ({stage.below:g} Hz) is not between the grid's collapse ({floor:g} Hz) "
                f"and the nominal frequency ({nominal:g} Hz)",
                remedy,
            )


def _thresholds(context: CheckContext, plant: PlantSettings) -> Iterator[tuple[Place, Thresholds]]:
    yield ("plant", "collapse"), plant.collapse
    for owner, name, device in context.draft.devices():
        place: Place = ("participants", owner, "devices", name)
        data = device.equipment()
        if data.kind == "generator" and data.machine and data.machine.tripping:
            yield (*place, "machine", "tripping"), data.machine.tripping
        place = (*place, "inverter", "tripping")
        if data.kind == "pv" and data.inverter.tripping and context.is_whole(*place):
            yield place, data.inverter.tripping


def _shed_loads_exist(context: CheckContext, plant: PlantSettings) -> Iterator[Fault]:
    stages = plant.load_shedding.stages if plant.load_shedding else None
    for index, stage in enumerate(stages or ()):
        for position, address in enumerate(stage.loads or ()):
            place = ("plant", "load_shedding", "stages", index, "loads", position)
            yield from context.device_exists(place, address)
            device = context.device_at(address)
            if device and not device.traits.is_demand:
                problem = f"only a load can be shed, but {quote(address)} is a {device.type}"
                yield Fault(place, problem, "Name a load")


def studies_fit_the_scenario(context: CheckContext) -> Iterator[Fault]:
    plant = context.draft.plant
    if plant is None:
        return
    count = max((length for _, length in context.draft.profile_lengths()), default=0)
    # With no list left, the one that was set aside may have been long enough.
    is_counted = count > 0 or context.is_whole("participants")
    last = max(count - 1, 0)
    for name, study in plant.studies.items():
        place = ("plant", "studies", name)
        if is_counted and study.interval > last:
            yield Fault(
                (*place, "interval"),
                f"there is no interval {study.interval}",
                f"Intervals count from 0, and the last is {last}",
            )
        for index, event in enumerate(study.events):
            yield from _event_fits(context, (*place, "events", index), event)


def _event_fits(context: CheckContext, place: Place, event: Event) -> Iterator[Fault]:
    yield from context.device_exists((*place, "device"), event.device)
    device = context.device_at(event.device)
    if device and event.change is not None and not device.traits.is_demand:
        yield Fault(
            (*place, "change"),
            f"change is a step in demand, but {quote(event.device)} is a {device.type}",
            "Name a load, or write trip: true to disconnect this device",
        )
