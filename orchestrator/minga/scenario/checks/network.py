"""Checks that the network holds together, and fits the participants and their devices."""

from collections.abc import Iterator

from minga.faults import Fault, Place, quote
from minga.scenario.checks.review import Review
from minga.scenario.sections import Device
from minga_dispatch.opf.case import DEMAND
from minga_dispatch.opf.network import Terminal


def lines_join_buses(review: Review) -> Iterator[Fault]:
    network = review.draft.network
    for index, line in enumerate(network.lines if network else ()):
        place = ("network", "lines", index)
        yield from _bus_exists(review, (*place, "from"), line.from_)
        if line.to == line.from_:
            yield Fault(place, f"this line joins {quote(line.to)} to itself", "Name two buses")
        else:
            yield from _bus_exists(review, (*place, "to"), line.to)


def participants_are_on_buses(review: Review) -> Iterator[Fault]:
    has_network = bool(review.draft.network and review.draft.network.buses)
    for name, member in review.draft.participants.items():
        place = ("participants", name, "bus")
        if member.bus is not None:
            yield from _bus_exists(review, place, member.bus)
        elif has_network and review.is_whole(*place):
            problem = f"there is a network, but {quote(name)} is on none of its buses"
            yield Fault(place, problem, "Give it a bus")


def _bus_exists(review: Review, place: Place, name: str) -> Iterator[Fault]:
    network = review.draft.network
    if review.is_lost("network", "buses", name):
        return
    if network is None:
        problem = f"there is no network to hold the bus {quote(name)}"
        yield Fault(place, problem, "Add the section network, or remove bus")
    elif network.loss_formula:
        yield Fault(place, "a network with a loss_formula has no buses", "Remove this")
    elif name not in network.buses:
        yield review.unknown(place, "bus", name, network.buses)


def terminals_fit_their_devices(review: Review) -> Iterator[Fault]:
    network = review.draft.network
    if network is None:
        return
    for address, terminal in network.devices.items():
        place = ("network", "devices", address)
        yield from review.device_exists(place, address)
        if device := review.device_at(address):
            yield from _fields_suit(place, terminal, device)
        for field in ("power", "reactive"):
            yield from review.lasts_the_intervals((*place, field), getattr(terminal, field))


def loss_formula_names_devices(review: Review) -> Iterator[Fault]:
    formula = review.draft.network.loss_formula if review.draft.network else None
    for index, address in enumerate(formula.devices if formula else ()):
        yield from review.device_exists(("network", "loss_formula", "devices", index), address)


def _fields_suit(place: Place, terminal: Terminal, device: Device) -> Iterator[Fault]:
    name = quote(str(place[-1]))
    if device.type == "load" and terminal.power is not None:
        problem = f"{name} is a fixed load, which has no set-point"
        yield Fault((*place, "power"), problem, "Remove this, and give the load itself its power")
    for field in ("min_reactive", "max_reactive"):
        if device.type in DEMAND and getattr(terminal, field) is not None:
            problem = f"{name} is a {device.type}, which does not regulate its reactive power"
            yield Fault((*place, field), problem, "Give it reactive or power_factor instead")
