"""Prices, multipliers and loss factors against finite differences of what they claim to measure."""

from dataclasses import replace

import pytest

from dispatch.grids import fields_of, matpower_case, unit
from minga.cases import read_case
from minga.opf import solve_dispatch, solve_power_flow
from minga.opf.tabulate import tabulate
from minga.scenario import parse_scenario
from minga_dispatch.opf import optimum
from minga_dispatch.opf.case import fixed_load
from minga_dispatch.opf.economic import economic_dispatch
from minga_dispatch.opf.grid import Grid
from minga_dispatch.opf.topology import energised

STEP = 0.01


def slope(cost, step=STEP):
    return (cost(step) - cost(-step)) / (2 * step)


def solved(case, model):
    return tabulate(economic_dispatch(case, model), model)


def probed(case, model, bus, demand):
    units = (*case.units, fixed_load("probe", "load", bus, demand))
    return solved(replace(case, units=units), model).money.net_cost


@pytest.mark.parametrize("model", ["basic", "limits", "losses", "congestion", "dc", "ac"])
def test_nodal_prices_of_three_buses(model):
    case = read_case("three-bus")
    for place, bus in enumerate(solved(case, model).buses):
        found = slope(lambda step, at=place: probed(case, model, at, complex(step)))
        assert bus.price == pytest.approx(found, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "model"), [("case5", "dc"), ("case5", "ac"), ("case30", "ac"), ("case33bw", "ac")]
)
def test_nodal_prices_of_public_cases(name, model):
    """The first two are congested, the third at voltage limits, the last has a single source."""
    case = read_case(matpower_case(name))
    buses = solved(case, model).buses
    assert len({round(bus.price, 2) for bus in buses}) > 3
    for place in range(2, len(buses), 1 + len(buses) // 6):
        active = slope(lambda step, at=place: probed(case, model, at, complex(step / 10))) * 10
        assert buses[place].price == pytest.approx(active, rel=1e-3)
    if model == "ac":
        reactive = slope(lambda step: probed(case, model, 2, step * 1j))
        assert buses[2].reactive_price == pytest.approx(reactive, rel=1e-3, abs=1e-4)


def line(fields):
    return fields["network"]["lines"][1]


def bus(fields):
    return fields["network"]["buses"]["b3"]


def terminal(fields):
    return fields["network"].setdefault("devices", {}).setdefault("g2.unit", {})


@pytest.mark.parametrize(
    ("model", "part", "field", "value", "kind"),
    [
        ("dc", line, "max_power", 140, "flow"),
        ("congestion", line, "max_power", 140, "flow"),
        ("ac", line, "max_power", 140, "flow"),
        ("dc", line, "max_angle", 3.5, "angle"),
        ("ac", line, "max_angle", 3.5, "angle"),
        ("ac", lambda fields: unit(fields, "g2"), "min", 120, "power"),
        ("dc", lambda fields: unit(fields, "g1"), "max", 120, "power"),
        ("ac", terminal, "max_reactive", 1, "reactive"),
        ("ac", bus, "max_voltage", 0.98, "voltage"),
    ],
)
def test_multipliers(model, part, field, value, kind):
    def at(step):
        fields = fields_of("three-bus")
        if kind in ("reactive", "voltage"):
            fields["network"]["buses"]["b2"]["min_voltage"] = 0.9
        part(fields)[field] = value + step
        return solve_dispatch(parse_scenario(fields), model=model)

    (limit,) = (row for row in at(0).limits if row.kind == kind and row.limit == value)
    assert limit.side == field[:3]
    step = 1e-4 if kind == "voltage" else STEP
    assert limit.multiplier == pytest.approx(slope(lambda each: at(each).cost, step), rel=1e-3)


def test_the_lifted_form_that_hard_cases_need_gives_the_same_answer():
    case = energised(read_case(matpower_case("case5")))
    plain, lifted = (optimum._optimise(case, "ac", Grid(case), lifted=it) for it in (False, True))
    assert lifted.prices == pytest.approx(plain.prices, rel=1e-6)
    assert {(row.kind, row.name): row.multiplier for row in lifted.binding} == pytest.approx(
        {(row.kind, row.name): row.multiplier for row in plain.binding}, rel=1e-4
    )


def test_loss_factors_of_a_power_flow():
    base = solve_power_flow("ieee14-network")
    for name in ("3", "9", "14"):
        load = base.device(f"load{name}.load")

        def losses(step, name=name, demand=-complex(load.power, load.reactive)):
            return solve_power_flow("ieee14-network", loads={name: demand - step}).losses

        assert base.bus(name).loss_factor == pytest.approx(slope(losses), rel=1e-5)


def test_with_no_line_at_its_limit_ac_prices_are_energy_and_losses_alone():
    point = solve_dispatch(matpower_case("case9"))
    assert max(abs(bus.congestion_price) for bus in point.buses) < 0.02 * max(
        abs(bus.loss_price) for bus in point.buses
    )
