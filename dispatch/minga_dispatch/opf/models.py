"""What each model of dispatch sees of a case."""

from dataclasses import replace
from math import inf

from minga_dispatch.failures import LimitKind, UnsuitableError
from minga_dispatch.opf import ModelName
from minga_dispatch.opf.case import Case, Unit
from minga_dispatch.opf.topology import energised

_NO_NETWORK = (
    "The model {model} needs {needs}, and this scenario has none. Add that under `network`, "
    "or use the model limits."
)


def default_model(case: Case) -> ModelName:
    """The fullest that the case allows."""
    return "ac" if case.buses or case.loss_formula else "limits"


def physical(case: Case, model: ModelName) -> Case:
    """The network as the model takes it to be, with all of the case's limits."""
    if model in ("basic", "limits"):
        units = tuple(unit._replace(bus=0) for unit in case.units)
        return replace(case, units=units, buses=(), branches=(), loss_formula=None)
    if not case.buses:
        takes_formula = model in ("losses", "ac")
        if case.loss_formula and takes_formula:
            return case
        needs = "buses and lines" + (", or a loss_formula" if takes_formula else "")
        raise UnsuitableError(_NO_NETWORK.format(model=model, needs=needs))
    case = energised(case)
    return _lossless(case) if model == "congestion" else case


def constrained(case: Case, model: ModelName) -> Case:
    """The `physical` case with only the limits that the model knows."""
    if model in ("limits", "dc", "ac"):
        return case
    case = without(case, "power")
    if model == "basic" or not case.buses:
        return case
    case = without(without(_at_set_voltages(case), "reactive"), "angle")
    return without(case, "flow") if model == "losses" else case


def without(case: Case, kind: LimitKind) -> Case:
    """The case with no limits of one kind. Of active powers, only generators' are lifted."""
    if kind == "power":
        return replace(case, units=tuple(map(_any_power, case.units)))
    if kind == "reactive":
        return replace(case, units=tuple(map(_any_reactive_power, case.units)))
    if kind == "voltage":
        buses = (bus._replace(min_voltage=0.5, max_voltage=1.5) for bus in case.buses)
        return replace(case, buses=tuple(buses))
    if kind == "flow":
        return replace(case, branches=tuple(b._replace(max_power=inf) for b in case.branches))
    branches = (branch._replace(min_angle=-inf, max_angle=inf) for branch in case.branches)
    return replace(case, branches=tuple(branches))


def _any_power(unit: Unit) -> Unit:
    return unit.unlimited() if unit.traits.is_generator and unit.is_on_line else unit


def _any_reactive_power(unit: Unit) -> Unit:
    return unit._replace(reactive_range=(-inf, inf)) if unit.reactive_range else unit


def _at_set_voltages(case: Case) -> Case:
    """As in a power flow: only the sources at a bus that holds its voltage regulate."""
    buses = tuple(
        bus._replace(min_voltage=bus.voltage or 0.0, max_voltage=bus.voltage or inf)
        for bus in case.buses
    )
    units = (
        unit if buses[unit.bus].voltage else unit._replace(reactive_range=None)
        for unit in case.units
    )
    return replace(case, buses=buses, units=tuple(units))


def _lossless(case: Case) -> Case:
    for branch in case.branches:
        if not branch.impedance.imag:
            raise UnsuitableError(
                f"Line {branch.name} has no reactance, so the model congestion, which sets its "
                "resistance to 0, leaves it no impedance. Give it a reactance, or use dc or ac."
            )
    branches = (
        each._replace(impedance=1j * each.impedance.imag, shunt=1j * each.shunt.imag)
        for each in case.branches
    )
    buses = (bus._replace(shunt=1j * bus.shunt.imag) for bus in case.buses)
    return replace(case, buses=tuple(buses), branches=tuple(branches))
