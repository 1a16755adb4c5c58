"""Checks that a network in kV and ohms has one nominal voltage for each bus that needs one."""

from collections import defaultdict
from collections.abc import Iterator

from minga.faults import Fault, Place, listing, quote
from minga.scenario.checks.context import CheckContext
from minga_broker.schema import WATTS
from minga_dispatch.opf.network import Line, Network
from minga_dispatch.opf.per_unit import levels, nominal_kv

_HIGHEST_KV = 1200
_LIKE_VOLTS = 100
"""From here up a number may be either: there are grids of 400 V and grids of 400 kV."""
_LEAST_KVA_A_KV, _LEAST_KW_A_KV = 20, 5
"""A grid of 400 kV has no transformer under 8 MVA, and no less than 2 MW of devices."""
_WINDING_RATIO = 1.25


def voltage_faults(context: CheckContext, network: Network) -> Iterator[Fault]:
    levels_of = _Levels(context, network)
    yield from levels_of.volts_as_kv()
    yield from levels_of.lines_between_two()
    yield from levels_of.missing()
    yield from levels_of.windings_that_misfit()
    yield from levels_of.set_points_not_per_unit()


class _Levels:
    def __init__(self, context: CheckContext, network: Network) -> None:
        self._context, self._network = context, network
        self._level, self._kv = levels(network), nominal_kv(network)
        in_ohms = (it for it in network.branches if not (isinstance(it, Line) and it.is_per_unit))
        self._in_ohms = {bus for each in in_ohms for bus in (each.from_, each.to)}
        self._volts: set[float] = set()  # values that were reported, and would only echo

    def volts_as_kv(self) -> Iterator[Fault]:
        for place, bus, kv in self._stated():
            if kv > _HIGHEST_KV or (kv >= _LIKE_VOLTS and self._is_too_small_for(bus, kv)):
                self._volts.add(kv)
                remedy = f"If it is {kv:g} V, write {kv / 1e3:g}"
                yield Fault(place, f"{kv:g} kV is far too high for this network", remedy)

    def _stated(self) -> Iterator[tuple[Place, str, float]]:
        for name, bus in self._network.buses.items():
            if bus.kv:
                yield ("network", "buses", name, "kv"), name, bus.kv
        yield from self._windings()

    def _windings(self) -> Iterator[tuple[Place, str, float]]:
        for index, it in enumerate(self._network.transformers):
            for field, bus, kv in (("from_kv", it.from_, it.from_kv), ("to_kv", it.to, it.to_kv)):
                if kv and bus in self._level:
                    yield ("network", "transformers", index, field), bus, kv

    def _is_too_small_for(self, bus: str, kv: float) -> bool:
        if bus not in self._in_ohms:
            return False
        ratings = [
            each.kva
            for each in self._network.transformers
            if self._level[bus] in (self._level.get(each.from_), self._level.get(each.to))
        ]
        if ratings:
            return max(ratings) < _LEAST_KVA_A_KV * kv
        draft = self._context.draft
        size = sum(device.largest_power for *_, device in draft.devices())
        is_known = self._context.is_whole("participants") and self._context.is_whole("power_unit")
        return is_known and size * WATTS[draft.power_unit] / 1e3 < _LEAST_KW_A_KV * kv

    def lines_between_two(self) -> Iterator[Fault]:
        """Voltages spread from the buses that state one, so the fault lies where two meet."""
        buses = self._network.buses
        source = {name: name for name, bus in buses.items() if bus.kv}
        neighbours = defaultdict[str, list[str]](list)
        for line in self._network.lines:
            if not line.is_per_unit:
                neighbours[line.from_].append(line.to)
                neighbours[line.to].append(line.from_)
        reached = list(source)
        for name in reached:
            for other in neighbours[name]:
                if other not in source:
                    source[other] = source[name]
                    reached.append(other)
        for index, line in enumerate(self._network.lines):
            ends = [source[bus] for bus in (line.from_, line.to) if bus in source]
            found = {buses[bus].kv or 0.0: bus for bus in ends}
            is_plain = not line.is_per_unit or line.max_amperes
            if is_plain and len(found) == 2 and not self._volts & found.keys():
                both = " to ".join(f"{kv:g} kV (as at {quote(bus)})" for kv, bus in found.items())
                remedy = "Correct a bus's kv, or put a transformer between the two voltages"
                yield Fault(("network", "lines", index), f"this line joins {both}", remedy)

    def missing(self) -> Iterator[Fault]:
        """One fault for each level, unless what would have given its voltage was set aside."""
        lacking = defaultdict[str, list[str]](list)
        needed = self._in_ohms | {
            each.from_
            for each in self._network.lines
            if each.max_amperes and each.is_per_unit and each.to not in self._kv
        }
        for name in self._network.buses:
            if name in needed and name not in self._kv:
                lacking[self._level[name]].append(name)
        for first, *others in lacking.values() if self._is_all_there() else ():
            reach = f", nor has any that its lines reach ({listing(others, 3)})" if others else ""
            problem = f"the bus {quote(first)} has no nominal voltage{reach}"
            remedy = "Give it kv, line to line, such as 0.4 or 13.2"
            yield Fault(("network", "buses", first, "kv"), problem, remedy)

    def _is_all_there(self) -> bool:
        lost = self._context.lost_in("network")
        if any(place[-1] in ("kv", "from_kv", "to_kv") for place in lost):
            return False
        parts = {place[0] for place in lost if len(place) <= 2}
        if parts & {"buses", "transformers"}:
            return False
        ends = {bus for each in self._network.branches for bus in (each.from_, each.to)}
        return not self._kv or ("lines" not in parts and ends <= self._level.keys())

    def windings_that_misfit(self) -> Iterator[Fault]:
        for place, bus, kv in self._windings():
            nominal = self._kv[bus]
            if max(kv / nominal, nominal / kv) > _WINDING_RATIO and not self._volts & {kv, nominal}:
                problem = f"a winding of {kv:g} kV is on {quote(bus)}, which is at {nominal:g} kV"
                remedy = "Give both line to line, and check that from and to are not swapped"
                yield Fault(place, problem, remedy)

    def set_points_not_per_unit(self) -> Iterator[Fault]:
        for name, bus in self._network.buses.items():
            value = bus.voltage
            if name in self._in_ohms and value and not 0.5 <= value <= 1.5:
                problem = f"voltage is the set-point per unit, which cannot be {value:g}"
                remedy = "Write one such as 1.02, and give the nominal voltage as kv"
                yield Fault(("network", "buses", name, "voltage"), problem, remedy)
