"""One unit of a case as the devices of a scenario, and their entries under `network.devices`."""

from collections.abc import Iterator
from math import inf, isfinite
from typing import Any

from minga.errors import InputError
from minga_dispatch.opf.case import Node, Unit
from minga_model.bids import BidSegment

Fields = dict[str, Any]


def devices_of(unit: Unit) -> Iterator[tuple[str, Fields]]:
    """A device for each straight piece of the marginal cost, on each side of 0."""
    if not isfinite(unit.high - unit.low):
        raise InputError(
            f"{unit.participant} has no limit on its power, which a market needs. Give it a "
            "finite least and greatest power."
        )
    if unit.kind == "load" and unit.low <= 0:
        yield "load", {"type": "load", "power": -unit.low}
        return
    supply, demand = list[Fields](), list[Fields]()
    for piece in _pieces(unit):
        if piece.high > 0:
            supply.append(_side(piece, first=not supply))
        if piece.low < 0:
            demand.append(_side(_mirrored(piece), first=piece.high >= min(unit.high, 0)))
    if not supply and (unit.reactive_range or unit.fixed_cost or not demand):
        supply.append(_side(BidSegment(0, 0), first=True))  # to carry those
    idle = min(max(0.0, unit.low), unit.high)
    fixed = unit.cost(idle) - sum(_least_cost(side) for side in (*supply, *demand))
    for place, fields in enumerate(supply):
        names = {
            "marginal_cost": fields["price"],
            "cost_slope": fields["slope"],
            "fixed_cost": 0 if place else fixed,
        }
        yield f"unit{place + 1 if place else ''}", _device("generator", fields, names)
    for place, fields in enumerate(reversed(demand)):
        names = {"marginal_value": -fields["price"], "value_slope": fields["slope"]}
        yield f"demand{place + 1 if place else ''}", _device("flexible_load", fields, names)


def _pieces(unit: Unit) -> Iterator[BidSegment]:
    """The segments with their ends and prices in terms of the unit's whole power."""
    reached = 0.0
    for low, high, price, slope in unit.segments:
        yield BidSegment(reached + low, reached + high, price - slope * reached, slope)
        reached += high


def _mirrored(piece: BidSegment) -> BidSegment:
    return BidSegment(-piece.high, -piece.low, -piece.price, piece.slope)


def _side(piece: BidSegment, first: bool) -> Fields:
    """The part above 0. The piece nearest 0 keeps the minimum, and the others start afresh."""
    low = max(piece.low, 0.0)
    start = 0.0 if first else low
    return {
        **{"min": low - start, "max": piece.high - start},
        **{"price": piece.marginal(start), "slope": piece.slope},
    }


def _least_cost(fields: Fields) -> float:
    return BidSegment(0, 0, fields["price"], fields["slope"]).cost(fields["min"])


def _device(kind: str, side: Fields, costs: Fields) -> Fields:
    fields = {"type": kind, "min": side["min"], "max": side["max"], **costs}
    return given(fields, max=None, marginal_value=None)


def terminals_of(unit: Unit, devices: Fields, bus: Node) -> Iterator[tuple[str, Fields]]:
    """The set-point fills the devices in order. The first carries the reactive power."""
    left, kinds = unit.power or 0.0, [device["type"] for device in devices.values()]
    for place, (name, device) in enumerate(devices.items()):
        sign = 1 if device["type"] == "generator" else -1
        fields: Fields = {"reactive": 0}
        if place == 0 or unit.reactive_ratio:
            fields = _reactive(unit, bus, sign)
        if unit.kind != "load":
            is_last = device["type"] not in kinds[place + 1 :]
            power = max(sign * left, 0.0) if len(devices) > 1 else sign * left
            fields["power"] = power if is_last else min(power, device["max"])
            left -= sign * fields["power"]
        if fields != {"reactive": 0} or sign > 0:
            yield name, fields


def _reactive(unit: Unit, bus: Node, sign: int) -> Fields:
    if unit.reactive_range is None:
        if unit.kind == "flexible_load" and (ratio := unit.reactive_ratio):
            return {"power_factor": (1 if ratio > 0 else -1) / (1 + ratio**2) ** 0.5}
        return {"reactive": sign * (unit.reactive + unit.reactive_ratio * unit.low)}
    low, high = unit.reactive_range
    limits = {"min_reactive": low, "max_reactive": high}
    if bus.voltage is None and unit.reactive:
        limits = {"reactive": sign * unit.reactive, **limits, "max_reactive": min(high, 1e9)}
    return given(limits, min_reactive=None, max_reactive=None)


def given(fields: Fields, **defaults: object) -> Fields:
    """Without what is absent, infinite or at its default, which is 0 unless named."""
    return {
        name: value
        for name, value in fields.items()
        if value not in (None, inf, -inf, defaults.get(name, 0))
    }
