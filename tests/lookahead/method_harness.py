"""Planners in lockstep, and a judge of their plan that knows only the central problem."""

from dataclasses import replace

import numpy as np

from minga_agent.lookahead.method.planner import Planner


def planners_of(problem, graph=None, diameter=1, fee=0.0, last=None):
    """A device's owner is the first part of its name. The first owner asks for all the reserve."""
    owners = sorted({it.name.partition(".")[0] for it in problem.devices})
    graph = graph or {name: [it for it in owners if it != name] for name in owners}
    planners = {}
    for name in owners:
        units, resources = (
            tuple(it for it in devices if it.name.partition(".")[0] == name)
            for devices in (problem.units, problem.resources)
        )
        own = replace(problem, units=units, resources=resources)
        warm = last and last[name]
        planners[name] = Planner(name, own, np.zeros(1), graph[name], diameter, fee, warm)
    return planners, graph


def negotiate(problem, watch=None, **options):
    """Everyone's result, and the number of rounds."""
    planners, graph = planners_of(problem, **options)
    places = {name: [(it, graph[it].index(name)) for it in graph[name]] for name in planners}
    rounds = 0
    while any(it.result is None for it in planners.values()):
        assert all(it.result is None for it in planners.values())
        sent = {name: it.offer() for name, it in planners.items()}
        for name, planner in planners.items():
            heard = [sent[peer][place] for peer, place in places[name]]
            if watch:
                watch(planner, heard)
            planner.agree(heard)
        rounds += 1
    return {name: it.result for name, it in planners.items()}, rounds


def schedules_in(results):
    return {name: it for result in results.values() for name, it in result.schedules.items()}


def cost_of(problem, schedules):
    """Of running and starting, without what is shed or spilled."""
    cost = 0.0
    for device in problem.devices:
        own = schedules[device.name]
        power = np.minimum(own.power + own.spilled, device.high)
        cost += (device.cost.at(power) * own.on).sum() * problem.hours
    for unit in problem.units:
        starts = np.diff(schedules[unit.name].on * 1, prepend=unit.before.on) > 0
        cost += starts.sum() * unit.start_cost(np.inf)
    return cost


def breaches(problem, schedules):
    """The worst of each kind, as a share of the peak demand."""
    worst, peak = {}, problem.demand.max()
    found = [
        *_system_breaches(problem, schedules),
        *(it for unit in problem.units for it in _unit_breaches(unit, schedules[unit.name], peak)),
        *(it for one in problem.resources for it in _breaches(problem, one, schedules[one.name])),
    ]
    for kind, excess in found:
        worst[kind] = max(worst.get(kind, 0.0), np.max(excess, initial=0.0) / peak)
    return worst


def _system_breaches(problem, schedules):
    needs, everyone = problem.needs, schedules.values()
    up = sum(it.reserve_up for it in everyone)
    yield "balance", abs(sum(it.power for it in everyone))
    yield "shed", sum(it.shed for it in everyone)
    yield "up", needs.up - up
    yield "down", needs.down - sum(it.reserve_down for it in everyone)
    for unit in problem.units if needs.largest_unit else ():
        yield "cover", schedules[unit.name].power + schedules[unit.name].reserve_up - up
    if needs.inertia and all(it.forming is None for it in problem.resources):
        spinning = sum(schedules[it.name].on * it.inertia for it in problem.units)
        yield "inertia", problem.demand.max() * (1 - spinning / needs.inertia)


def _unit_breaches(unit, own, peak):
    power, on, before = own.power + own.spilled, own.on, unit.before
    yield "limit", [power + own.reserve_up - unit.high * on, (on & ~unit.available) * peak]
    yield "limit", unit.low * on - power + own.reserve_down
    yield "limit", [own.reserve_up - unit.most_up, own.reserve_down - unit.most_down]
    was_on = np.append(before.on, on[:-1])
    rises = np.diff(power, prepend=power[0] if before.power is None else before.power)[on & was_on]
    yield "ramp", [rises - unit.ramp_up, -rises - unit.ramp_down]
    if unit.is_switched:
        yield "ramp", (power - unit.start_limit)[on & ~was_on]
        yield "ramp", (power - unit.stop_limit)[:-1][on[:-1] & ~on[1:]]
        lasted = before.periods
        for now, earlier in zip(on, was_on, strict=True):
            least = unit.min_up if earlier else unit.min_down
            yield "times", peak * (now != earlier and lasted < least - 1e-9)
            lasted = lasted + 1 if now == earlier else 1


def _breaches(problem, resource, own):
    yield "limit", own.power + own.reserve_up - own.shed - resource.high
    yield "limit", resource.low - own.power + own.reserve_down
    for need in resource.energy_needs:
        drawn = -(own.power - own.shed)[need.first : need.last + 1].sum() * problem.hours
        yield "energy", [need.least - drawn, drawn - need.most]
    if store := resource.store:
        socs = resource.soc - np.cumsum([0, *(store.drain(it, problem.hours) for it in own.power)])
        stock, room = (
            (socs - store.soc_min) * store.capacity,
            (store.soc_max - socs) * store.capacity,
        )
        hours = problem.needs.hours
        yield "final", (resource.final_soc - socs[-1]) * store.capacity
        yield "charge", own.reserve_up * hours / store.one_way - np.minimum(stock[1:], stock[:-1])
        yield "charge", own.reserve_down * hours * store.one_way - np.minimum(room[1:], room[:-1])
