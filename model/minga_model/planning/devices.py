"""One device as a plan sees it, over any intervals and from any state."""

import math
from typing import NamedTuple

import numpy as np

from minga_model.commitment import Commitment, Reserve
from minga_model.devices.base import Device
from minga_model.planning.costs import Array, Costs
from minga_model.planning.problem import Requirements, Resource, State, Unit
from minga_model.profiles import value_at


class Horizon(NamedTuple):
    """The market's intervals that are planned, and the length of each in seconds."""

    intervals: range
    seconds: float


def unit_of(
    name: str, device: Device, horizon: Horizon, reserve: Reserve, initial: State | None = None
) -> Unit:
    """A generator. Without `initial`, it stands as its own `commitment` says."""
    terms, given, seconds = device.switching or Commitment(), device.initial_state, horizon.seconds
    low, high = _limits(device, horizon)
    rise, fall = (each / 3600 for each in device.hourly_ramps)
    since = math.inf if given.duration is None else given.duration / seconds
    return Unit(
        name,
        low=low,
        high=high,
        available=_available(device, horizon),
        cost=_costs(device, horizon),
        start_limit=np.maximum(low, rise * seconds),
        stop_limit=np.maximum(low, fall * seconds),
        is_switched=device.switching is not None,
        must_run=terms.must_run,
        start_costs=((0, terms.start_cost),),
        min_up=terms.min_up / seconds,
        min_down=terms.min_down / seconds,
        ramp_up=rise * seconds,
        ramp_down=fall * seconds,
        most_up=rise * reserve.response,
        most_down=fall * reserve.response,
        inertia=device.kinetic_energy,
        forms_grid=device.forms_grid,
        initial=initial or State(given.running, since, given.power),
    )


def resource_of(
    name: str, device: Device, horizon: Horizon, reserve: Reserve, soc: float | None = None
) -> Resource:
    """Any other device. `soc` is that at the end of the interval before, if there was one."""
    traits, intervals, own = device.traits, horizon.intervals, device.opening_state.soc or 0.0
    low, high = _limits(device, horizon)
    return Resource(
        *(name, low, high, _costs(device, horizon)),
        is_demand=traits.is_demand,
        outage_cost=next(iter(device.outage_costs), None),
        energy_needs=tuple(device.energy_needs(intervals.start, len(intervals), soc)),
        curtails=traits.is_renewable,
        is_dump=traits.is_dump,
        costs_money=traits.costs_money,
        gives_reserve=traits.is_tie or (traits.is_storage and reserve.batteries),
        forming=_available(device, horizon) if device.forms_grid else None,
        inertia=device.kinetic_energy,
        store=device.store,
        soc=own if soc is None else soc,
        final_soc=own,
    )


def reserve_for(device: Device, horizon: Horizon, reserve: Reserve) -> Array:
    """The upward reserve that is kept for the sake of this device."""
    traits, (low, high) = device.traits, _limits(device, horizon)
    shares: Array = reserve.pv_share * traits.is_intermittent * high
    return shares - reserve.load_share * low if traits.is_fixed else shares


def requirements_of(reserve: Reserve, horizon: Horizon, forms_grid: bool = False) -> Requirements:
    """Those that depend on no device. `reserve_for` gives the rest."""
    up, down = (
        np.array([value_at(profile, each) for each in horizon.intervals], float)
        for profile in (reserve.up, reserve.down)
    )
    hours = reserve.duration / 3600
    return Requirements(
        up, down, reserve.inertia, reserve.largest_unit, hours, forms_grid=forms_grid
    )


def _limits(device: Device, horizon: Horizon) -> Array:
    return np.array([device.limits_at(each) for each in horizon.intervals]).T


def _available(device: Device, horizon: Horizon) -> Array:
    return np.array([device.can_run(each) for each in horizon.intervals])


def _costs(device: Device, horizon: Horizon) -> Costs:
    return Costs.of([device.planning_cost(each) for each in horizon.intervals])
