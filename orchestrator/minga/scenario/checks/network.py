"""Checks that the network holds together, and fits the participants and their devices."""

from collections.abc import Iterator, Sequence

from minga.faults import Fault, Place, quote
from minga.scenario.checks.branch_data import branch_faults
from minga.scenario.checks.context import CheckContext
from minga.scenario.checks.voltage_levels import voltage_faults
from minga_dispatch.opf.network import Line, Terminal, Transformer
from minga_model.devices.base import Device


def lines_join_buses(context: CheckContext) -> Iterator[Fault]:
    """Each line and transformer joins two buses, with values that fit their voltages."""
    if (network := context.draft.network) is None:
        return
    kinds: dict[str, Sequence[Line | Transformer]]
    kinds = {"line": network.lines, "transformer": network.transformers}
    for kind, branches in kinds.items():
        for index, each in enumerate(branches):
            place = ("network", f"{kind}s", index)
            yield from _bus_exists(context, (*place, "from"), each.from_)
            if each.to == each.from_:
                yield Fault(
                    place, f"this {kind} joins {quote(each.to)} to itself", "Name two buses"
                )
            else:
                yield from _bus_exists(context, (*place, "to"), each.to)
    yield from voltage_faults(context, network)
    yield from branch_faults(context, network)


def participants_are_on_buses(context: CheckContext) -> Iterator[Fault]:
    has_network = bool(context.draft.network and context.draft.network.buses)
    for name, member in context.draft.participants.items():
        place = ("participants", name, "bus")
        if member.bus is not None:
            yield from _bus_exists(context, place, member.bus)
        elif has_network and context.is_whole(*place):
            problem = f"there is a network, but {quote(name)} is on none of its buses"
            yield Fault(place, problem, "Give it a bus")


def _bus_exists(context: CheckContext, place: Place, name: str) -> Iterator[Fault]:
    network = context.draft.network
    if context.is_lost("network", "buses", name):
        return
    if network is None:
        problem = f"there is no network to hold the bus {quote(name)}"
        yield Fault(place, problem, "Add the section network, or remove bus")
    elif network.loss_formula:
        yield Fault(place, "a network with a loss_formula has no buses", "Remove this")
    elif name not in network.buses:
        yield context.unknown(place, "bus", name, network.buses)


def terminals_fit_their_devices(context: CheckContext) -> Iterator[Fault]:
    network = context.draft.network
    if network is None:
        return
    for address, terminal in network.devices.items():
        place = ("network", "devices", address)
        yield from context.device_exists(place, address)
        if device := context.device_at(address):
            yield from _fields_suit(place, terminal, device)
        for field in ("power", "reactive"):
            yield from context.lasts_the_intervals((*place, field), getattr(terminal, field))


def loss_formula_names_devices(context: CheckContext) -> Iterator[Fault]:
    formula = context.draft.network.loss_formula if context.draft.network else None
    for index, address in enumerate(formula.devices if formula else ()):
        yield from context.device_exists(("network", "loss_formula", "devices", index), address)


def _fields_suit(place: Place, terminal: Terminal, device: Device) -> Iterator[Fault]:
    name = quote(str(place[-1]))
    if device.traits.is_fixed and terminal.power is not None:
        problem = f"{name} is a fixed load, which has no set-point"
        yield Fault((*place, "power"), problem, "Remove this, and give the load itself its power")
    for field in ("min_reactive", "max_reactive"):
        if device.traits.only_draws and getattr(terminal, field) is not None:
            problem = f"{name} is a {device.type}, which does not regulate its reactive power"
            yield Fault((*place, field), problem, "Give it reactive or power_factor instead")
