"""A scenario's network through its intervals, for a central plan or a baseline to run on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from minga.cases.from_scenario import Wiring, case_of
from minga.scenario.sections import Draft
from minga_dispatch.opf.case import Case
from minga_dispatch.wires.devices import DeviceWires
from minga_dispatch.wires.model import Reactive
from minga_model.devices.base import Device


def device_wires(scenario: Draft, intervals: range) -> DeviceWires | None:
    """None unless the market is on the network."""
    if scenario.market.network is None or scenario.network is None:
        return None
    case, wiring = case_of(scenario), Wiring(scenario.network)
    devices = [device for *_, device in scenario.devices()]
    buses = {unit.name: case.buses[unit.bus].name for unit in case.units}
    cells = np.zeros((3, len(intervals), len(devices)))
    for place, (unit, device) in enumerate(zip(case.units, devices, strict=True)):
        bare = unit._replace(reactive=0.0, reactive_ratio=0.0, reactive_range=None)
        for step, interval in enumerate(intervals):
            now = bare._replace(is_on_line=device.is_on_line(interval))
            now = wiring.connect(now, buses[unit.name], device, interval)
            cells[:, step, place] = now.reactive, now.reactive_ratio, now.reactive_range is not None
    return DeviceWires(
        *(replace(case, units=(), notes=()), scenario.market.network, buses),
        reactive=Reactive(cells[0], cells[1]),
        regulates=cells[2] > 0,
        anchors=_anchors(case, wiring, devices),
    )


def _anchors(case: Case, wiring: Wiring, devices: Sequence[Device]) -> tuple[str, ...]:
    """As in the market, the largest source is at the slack if no bus with a source is marked."""
    marked, sizes = [], {}
    for unit, device in zip(case.units, devices, strict=True):
        bus = case.buses[unit.bus]
        if wiring.connect(unit._replace(is_on_line=True), bus.name, device, 0).reactive_range:
            marked += [unit.name] * bus.slack
            sizes[unit.name] = device.largest_power
    return tuple(marked or sorted(sizes, key=sizes.__getitem__, reverse=True)[:1])
