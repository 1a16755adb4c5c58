"""The checks that compare one part of a scenario with another."""

from collections.abc import Collection

from minga.faults import Fault, Place
from minga.scenario.checks import (
    connections,
    devices,
    lookahead,
    loops,
    market,
    neighbours,
    network,
    plant,
    reserve,
    size,
    spot,
    wired_market,
)
from minga.scenario.checks.context import CheckContext
from minga.scenario.sections import Draft

_CHECKS = (
    market.someone_takes_part,
    market.profiles_are_equally_long,
    market.price_cap_is_known,
    market.floor_is_under_the_cap,
    market.relaxed_is_as_published,
    market.live_timing_fits,
    lookahead.lookahead_fits,
    market.events_need_spot,
    spot.spot_can_run_it,
    size.full_graph_is_feasible,
    neighbours.pairs_name_participants,
    neighbours.pairs_hold_everyone,
    neighbours.pairs_stay_connected,
    neighbours.preferences_name_others,
    devices.devices_agree_with_themselves,
    connections.connections_fit,
    reserve.profiles_are_as_long_as_the_devices,
    reserve.machines_can_give_the_inertia,
    plant.plant_fits_the_devices,
    plant.studies_fit_the_scenario,
    network.lines_join_buses,
    network.participants_are_on_buses,
    network.terminals_fit_their_devices,
    network.loss_formula_names_devices,
    wired_market.market_can_take_the_network,
    wired_market.terminals_are_the_networks,
    loops.real_loops_are_stable,
)


def cross_check(draft: Draft, lost: Collection[Place] = ()) -> list[Fault]:
    """Every disagreement that does not merely follow from the places `lost` to other faults."""
    context = CheckContext(draft, lost)
    return [fault for check in _CHECKS for fault in check(context)]
