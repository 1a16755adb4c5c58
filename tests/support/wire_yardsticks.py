"""What a dispatch on a network is held against: the central optimum, and pandapower's flow."""

import math
import warnings
from typing import NamedTuple

import numpy as np

import minga
from minga.cases.from_scenario import case_of
from minga.launch.in_process import run_in_process
from minga.launch.progress import Listener
from minga.launch.run_config import make_run_config
from minga.results.folder import prepare_folder
from minga.scenario.sections import price_limits
from minga_dispatch.wires.central import optimum
from minga_model.bids import limited_offer


def market_case(scenario, interval=0):
    """With the market's shedding and spilling. No device may carry a state between intervals."""
    limits, hours = price_limits(scenario), scenario.market.interval / 3600
    bids = (it.bid(interval, hours, it.opening_state) for _, _, it in scenario.devices())
    return case_of(scenario, interval, [limited_offer(bid, limits) for bid in bids])


def central(scenario, interval=0, lifted=()):
    case, cap = market_case(scenario, interval), price_limits(scenario).cap
    return optimum(case, scenario.market.network, cap, lifted)


class Verdict(NamedTuple):
    """One cleared interval. The errors are shares."""

    rounds: int
    power: float  # the worst device's error, against the largest power
    price: float  # the worst bus's or participant's, against its own price or that of energy
    breach: float  # the worst in pandapower's flow, where the slack's help counts as one
    binding: frozenset  # of "flow", "min" and "max", in the central optimum
    sheds: bool

    @property
    def error(self):
        return max(self.power, self.price, self.breach)


def judge_run(fields, folder):
    """Each interval of a run in one process. It stops at the ledger, and writes no report."""
    scenario, ledger = minga.parse_scenario(fields), prepare_folder(folder, False)
    run_in_process(make_run_config(scenario, live=False), ledger, Listener())
    results = minga.read_results(ledger)
    return [judge(scenario, results, interval) for interval in range(scenario.intervals)]


def judge(scenario, results, interval):
    best, row = central(scenario, interval), results.intervals[interval]
    assert row.outcome == "cleared", row
    rows = {(it.participant, it.device): it for it in results.dispatch if it.interval == interval}
    powers = np.array([rows[owner, name].power for owner, name, _ in scenario.devices()])
    state, largest = best.state, abs(best.power).max()
    own = {owner: it.price for (owner, _), it in rows.items()}
    prices = [it.price for it in results.wires(interval)[0]] + [
        own[it] for it in scenario.participants
    ]
    right = np.append(state.prices, state.energy + state.loss_charges + state.congestion_charges)
    has_price = np.array([it is not None for it in prices])  # one who stands idle has none
    assert has_price[: len(state.prices)].all()
    prices, right = np.array(prices, float)[has_price], right[has_price]
    net = pandapower_flow(scenario, powers, interval)
    helped = abs(net.res_ext_grid.p_mw.sum()) / _megawatts(scenario) / largest
    return Verdict(
        rounds=row.rounds,
        power=abs(powers - best.power).max() / largest,
        price=(abs(prices - right) / np.maximum(abs(right), abs(state.energy))).max(),
        breach=max(worst_breach(net), helped),
        binding=frozenset("flow" if it.kind == "flow" else it.side for it in state.binding),
        sheds=row.unserved > 0,
    )


def pandapower_net(scenario):
    """The wires alone, from the scenario's own fields. Buses are numbered in its order."""
    import pandapower as pp

    network, megawatts = scenario.network, _megawatts(scenario)
    places = {name: place for place, name in enumerate(network.buses)}
    kv = next((bus.kv for bus in network.buses.values() if bus.kv), 100.0)
    net = pp.create_empty_network(sn_mva=(network.base_power or 1 / megawatts) * megawatts)
    low, high = zip(*map(network.voltage_limits, network.buses.values()), strict=True)
    pp.create_buses(net, len(places), kv, min_vm_pu=low, max_vm_pu=high)
    for place, bus in enumerate(network.buses.values()):
        if bus.shunt_power or bus.shunt_reactive:
            pp.create_shunt(
                net, place, -bus.shunt_reactive * megawatts, bus.shunt_power * megawatts
            )
    ohms, plain = kv**2 / net.sn_mva, []
    for line in network.lines:
        ends, most = (places[line.from_], places[line.to]), (line.max_power or math.inf) * megawatts
        if line.tap != 1:
            percents = 100 * line.r, 100 * math.hypot(line.r, line.x)
            plate = net.sn_mva, kv * line.tap, kv, *percents, 0, 0
            pp.create_transformer_from_parameters(net, *ends, *plate, max_mva=most)
        elif line.km:
            own = line.km, line.r_ohm_per_km, line.x_ohm_per_km, 0
            plain.append((*ends, *own, (line.max_amperes or math.inf) / 1000, most))
        else:
            nanofarads = 1e9 * line.b / ohms / (2 * math.pi * net.f_hz)
            plain.append((*ends, 1, line.r * ohms, line.x * ohms, nanofarads, math.inf, most))
    *columns, most = zip(*plain, strict=True)
    pp.create_lines_from_parameters(net, *columns, max_mva=most)
    return net


def pandapower_flow(scenario, powers, interval=0):
    """The solved net for a power of each device. Its slack gives only what those lack."""
    import pandapower as pp

    net, megawatts = pandapower_net(scenario), _megawatts(scenario)
    for place, bus in enumerate(scenario.network.buses.values()):
        if bus.slack:
            pp.create_ext_grid(net, place, bus.voltage or 1.0)
        elif bus.voltage:
            pp.create_gen(net, place, 0, bus.voltage)
    pairs = list(zip(case_of(scenario, interval).units, powers, strict=True))
    active = [power * megawatts for _, power in pairs]
    reactive = [(it.reactive + it.reactive_ratio * power) * megawatts for it, power in pairs]
    pp.create_sgens(net, [unit.bus for unit, _ in pairs], active, reactive)
    with warnings.catch_warnings(action="ignore"):
        if scenario.market.network == "dc":
            pp.rundcpp(net, numba=False, trafo_model="pi")
        else:
            pp.runpp(net, numba=False, tolerance_mva=1e-9, trafo_model="pi")
    return net


def worst_breach(net):
    """The most by which a voltage, a current or an apparent power passes its limit, as a share."""
    voltage = net.res_bus.vm_pu
    shares = [*(voltage / net.bus.max_vm_pu), *(2 - voltage / net.bus.min_vm_pu)]
    shares += list(net.res_line.i_ka / net.line.max_i_ka)
    for table, ends in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
        for end in ends if len(net[table]) else ():
            flows = net[f"res_{table}"]
            apparent = (flows[f"p_{end}_mw"] ** 2 + flows[f"q_{end}_mvar"] ** 2) ** 0.5
            shares += list(apparent / net[table].max_mva)
    return float(np.nanmax(shares, initial=1) - 1)


def _megawatts(scenario):
    return {"W": 1e-6, "kW": 1e-3, "MW": 1.0}[scenario.power_unit]
