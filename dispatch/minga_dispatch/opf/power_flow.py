"""The power flow of a case whose units all have a set-point."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.failures import DivergedError, Limit, UnsuitableError
from minga_dispatch.opf.case import Case, Unit, fixed_load
from minga_dispatch.opf.grid import Grid, incidence
from minga_dispatch.opf.newton import Voltages, newton
from minga_dispatch.opf.state import State
from minga_dispatch.opf.topology import balancing_units, supplied

_SLACK = 1e-8
"""How far past a reactive limit a bus may go before it gives up its voltage, per unit."""
_SETTLED = 1e-9
_MOST_PASSES = 200


def power_flow(case: Case, reactive_limits: bool = False) -> State:
    """With `reactive_limits`, a bus whose sources run out stops holding its voltage.

    The case must be `energised`.
    """
    if any(unit.by_voltage for unit in case.units):
        return _settled(case, reactive_limits)
    return _at_constant_power(case, reactive_limits)


def _settled(case: Case, reactive_limits: bool) -> State:
    """Each pass gives the loads what they draw at the voltages found so far.

    Shorter steps keep a weak feeder from swinging between a heavy and a light load. Where the
    loads have no solution, they are tried at a lower voltage.
    """
    voltage, step, last = np.ones(len(case.buses)), 1.0, np.inf
    for _ in range(_MOST_PASSES):
        units = tuple(_at_voltage(unit, float(voltage[unit.bus])) for unit in case.units)
        try:
            state = _at_constant_power(replace(case, units=units), reactive_limits)
        except DivergedError:
            if voltage.max() < 0.6:
                break
            voltage, step = 0.9 * voltage, step / 2
            continue
        assert state.voltage is not None
        if (change := abs(state.voltage - voltage).max()) < _SETTLED:
            return state
        step, last = step / 2 if change > 0.7 * last and step > 0.3 else step, change
        voltage = voltage + step * (state.voltage - voltage)
    _at_constant_power(case, reactive_limits)  # if this diverges, it tells how much is short
    raise UnsuitableError(
        "The loads that depend on the voltage do not settle, as the network is near collapse. "
        "Lower the load, or add reactive support or lines."
    )


def _at_voltage(unit: Unit, voltage: float) -> Unit:
    if unit.by_voltage is None or unit.power is None:
        return unit
    active, reactive = (shares.factor(voltage) for shares in unit.by_voltage)
    active *= unit.power
    reactive *= unit.reactive + unit.reactive_ratio * unit.power
    if unit.traits.is_fixed:
        load = fixed_load(unit.participant, unit.device, unit.bus, -complex(active, reactive))
        return load._replace(alias=unit.alias)
    return unit._replace(power=active, reactive=reactive, reactive_ratio=0.0)


def _at_constant_power(case: Case, reactive_limits: bool) -> State:
    flow = Flow(case, reactive_limits)
    power = np.array([unit.power for unit in case.units], float)
    reactive = np.array([unit.reactive for unit in case.units])
    reactive = reactive + power * [unit.reactive_ratio for unit in case.units]
    wanted = flow.wanted(power, reactive)
    if (found := flow.solve(wanted)) is None:
        raise flow.diverged(wanted, float(-power[power < 0].sum()))
    return flow.state(*found, wanted, power, reactive)


def scheduled(case: Case) -> Case:
    """`supplied`, and with every set-point. Units with none share the rest at least cost."""
    case = supplied(case)
    units = [
        u._replace(power=u.low) if u.power is None and u.low == u.high else u for u in case.units
    ]
    free = {place for place, unit in enumerate(units) if unit.power is None}
    if free <= set(balancing_units(case).values()):
        return replace(case, units=tuple(unit._replace(power=unit.power or 0.0) for unit in units))
    from minga_dispatch.opf.economic import shared_out  # only now are the optimisers loaded

    note = "Devices with no set-point take their power from the least-cost dispatch on one bus."
    shared = shared_out(replace(case, units=tuple(units)))
    return replace(case, units=shared, notes=(*case.notes, note))


class Flow:
    """A network and the units that regulate its voltages, ready for any injections."""

    def __init__(self, case: Case, reactive_limits: bool = False) -> None:
        self.case, self.grid = case, Grid(case)
        self._at_bus = incidence(np.array([unit.bus for unit in case.units], int), self.grid.size)
        self._regulators: dict[int, list[int]] = defaultdict(list)
        self._regulates = np.zeros(len(case.units), bool)
        self._range = np.zeros((2, self.grid.size))
        for place, unit in enumerate(case.units):
            if unit.reactive_range is not None and self.grid.held[unit.bus]:
                self._regulators[unit.bus].append(place)
                self._regulates[place] = True
                self._range[:, unit.bus] += np.divide(unit.reactive_range, case.base_power)
        self._limited = self.grid.held & ~self.grid.slack & reactive_limits

    def wanted(self, power: Array, reactive: Array) -> Array:
        """What each bus injects apart from regulation, from a value or a row for each unit."""
        injected = power + 1j * (reactive.T * ~self._regulates).T
        return np.asarray(self._at_bus @ injected / self.case.base_power)

    def solve(self, wanted: Array) -> tuple[Voltages, Array] | None:
        """The voltages, and for each bus −1 or 1 if it is at its least or most reactive power."""
        grid, (low, high) = self.grid, self._range
        attempts = (newton(grid, wanted, grid.held, start) for start in self._starts(wanted))
        found = next(filter(None, attempts), None)
        stuck, releases = np.zeros(grid.size, int), np.zeros(grid.size, int)
        while found is not None:
            regulated = (grid.injections(found.phasors) - wanted).imag
            beyond = (regulated > high + _SLACK).astype(int) - (regulated < low - _SLACK)
            beyond *= self._limited & (stuck == 0)
            # Each bus may take up its voltage again twice, so that none flips for ever.
            freed = (stuck * (found.magnitude - grid.set_voltage) > _SLACK) & (releases < 2)
            if beyond.any():
                stuck += beyond
            elif freed.any():
                stuck[freed], releases = 0, releases + freed
            else:
                return found, stuck
            at_limits = wanted + 1j * np.select([stuck < 0, stuck > 0], [low, high])
            found = newton(grid, at_limits, grid.held & (stuck == 0), found)
        return None

    def state(
        self, found: Voltages, stuck: Array, wanted: Array, power: Array, reactive: Array
    ) -> State:
        """Share out what the slack and the held buses had to give."""
        case, grid, phasors = self.case, self.grid, found.phasors
        given = (grid.injections(phasors) - wanted) * case.base_power
        power, reactive, binding = power.copy(), reactive.copy(), list[Limit]()
        for bus, places in self._regulators.items():
            units = [case.units[place] for place in places]
            reactive[places] = _share(given[bus].imag, units)
            binding += (_at_reactive_limit(unit, stuck[bus] > 0) for unit in units if stuck[bus])
        for bus, place in balancing_units(case).items():
            power[place] += given[bus].real
        start, end = grid.flows(phasors)
        return State(
            case=case,
            power=power,
            reactive=reactive,
            voltage=found.magnitude,
            angle=np.degrees(found.angle),
            flows=(start * case.base_power, end * case.base_power),
            loss_factors=grid.loss_factors(phasors, grid.held & (stuck == 0)),
            binding=binding,
            iterations=found.iterations,
        )

    def diverged(self, wanted: Array, demand: float) -> DivergedError:
        """Find by bisection how much of the injections the network can carry."""
        low, high, weakest = 0.0, 1.0, {}
        for _ in range(10):
            middle = (low + high) / 2
            if (found := self.solve(middle * wanted)) is None:
                high = middle
            else:
                low, magnitude = middle, found[0].magnitude
                places = (at for at in np.argsort(magnitude)[:3] if magnitude[at] < 0.9)
                weakest = {self.case.buses[at].name: float(magnitude[at]) for at in places}
        return DivergedError(low, demand, weakest)

    def _starts(self, wanted: Array) -> Iterator[Voltages]:
        """The file's own voltages, then linear angles, then a flat start."""
        guesses = [bus.guess for bus in self.case.buses if bus.guess]
        if len(guesses) == self.grid.size:
            magnitude, angle = np.array(guesses).T
            yield Voltages(magnitude, np.radians(angle))
        for power in (wanted.real - wanted.real.mean(), np.zeros(self.grid.size)):
            yield Voltages(np.ones(self.grid.size), self.grid.linear_angles(power))


def _share(total: float, units: Sequence[Unit]) -> Array:
    """Each goes equally far through its range. Those with no limit take what the others cannot."""
    low, high = np.array([unit.reactive_range for unit in units], float).T
    if np.isfinite(high - low).all() and (high > low).any():
        return np.asarray(low + (total - low.sum()) * (high - low) / (high - low).sum())
    shares = np.clip(total / len(units), low, high)
    rest = total - shares.sum()
    for place in range(len(units)):
        step = np.clip(shares[place] + rest, low[place], high[place]) - shares[place]
        shares[place] += step
        rest -= step
    return np.asarray(shares + rest / len(units))


def _at_reactive_limit(unit: Unit, is_most: bool) -> Limit:
    limit = (unit.reactive_range or (0.0, 0.0))[bool(is_most)]
    return Limit("reactive", unit.name, "max" if is_most else "min", limit, limit)
