"""Known answers for each kind of device. Every plan also passes the independent checker."""

import pytest

from commitment.checker import check
from commitment.grids import battery, document, generator, grid, planned, powers, states
from minga.commitment import follow_plan, read_plan, solve_commitment
from minga.commitment.figures import remarks, totals_of
from minga.commitment.intervals import resampled
from minga.errors import RunError
from minga.scenario import parse_scenario
from minga_model.commitment import Reserve
from minga_model.planning.devices import Horizon, resource_of, unit_of
from minga_model.planning.problem import State

CURVE = {"25%": 20, "50%": 34, "75%": 44, "100%": 58}  # with a dent at 50 %
MACHINE = {"rating": 100, "inertia": "2s"}
TIE = {"type": "grid_tie", "max_import": 50, "max_export": 20, "import_price": 20}
PUMP = {"type": "shiftable_load", "max": 20, "energy": 30, "window": "01:00-04:00"}


def pv(available):
    return {"type": "pv", "rating": 200, "available": available}


def column(plan, name):
    return [getattr(row, name) for row in plan.intervals]


def test_cost_and_litres_are_those_of_the_datasheet(tmp_path):
    unit = generator(200, 0, fuel_curve=CURVE, fuel_price=[1, 2, 0], commitment={})
    planned(grid([100, 200, 0], a=unit | {"fixed_cost": 1}), tmp_path)
    plan = read_plan(tmp_path)
    assert plan.devices["a.it"].litres == pytest.approx((34, 58, 0))
    assert (plan.cost, totals_of(plan).diesel_litres) == pytest.approx((35 + 117, 92))
    assert (
        plan.objective - plan.bound
        == pytest.approx(plan.linearisation_error)
        == pytest.approx(34 - 94 / 3)
    )
    assert column(plan, "price")[1] == pytest.approx(2 * 14 / 50)
    assert (tmp_path / "units.csv").read_text().split()[1].endswith("diesel,92.0")


def test_no_load_fuel_stops_a_diesel_that_has_little_to_do():
    unit = generator(200, 0, fuel_curve=CURVE, fuel_price=1, commitment={})
    assert states(planned(grid([10, 100], a=unit, b=generator(200, 0.5))), "a") == ".#"


@pytest.mark.parametrize(("wear", "moved"), [(15, 20), (25, 0)])
def test_a_battery_cycles_only_where_that_pays_for_its_wear(wear, moved):
    store = battery(20, 20, soc=0, wear_cost=wear)
    plan = planned(grid([50, 50], a=generator(100, [10, 30]), store=store))
    assert powers(plan, "store") == pytest.approx([-moved, moved])
    assert (plan.cost, plan.objective) == pytest.approx([2000 + moved * (wear - 20)] * 2)


def test_a_tie_buys_sells_and_carries_reserve_while_it_is_there():
    tie = TIE | {"export_price": 5, "available": [1, 1, 0]}
    unit = generator(100, 30, fixed_cost=9, commitment={})
    plan = planned(grid([30] * 3, "1h", {"up": 10}, tie=tie, a=unit, roof=pv([0, 40, 40])))
    assert (powers(plan, "tie"), states(plan, "a")) == ([30, -10, 0], "..#")
    assert (plan.cost, plan.objective) == pytest.approx([600 - 50 + 9] * 2)
    assert column(plan, "price") == pytest.approx([20, 5, 0])
    assert totals_of(plan).curtailed == 10


def test_a_dump_load_takes_a_surplus_before_any_is_curtailed():
    plan = planned(grid([30], roof=pv([70]), dump={"type": "dump_load", "max": 25}))
    assert (powers(plan, "dump"), totals_of(plan).curtailed) == ([-25], 15)


def test_reserve_is_kept_for_wind_but_not_for_a_river():
    mill = {"type": "wind", "rating": 40, "wind_speed": [12, 30]}
    river = {"type": "hydro", "rating": 10, "flow": [2, 1], "design_flow": 2}
    plan = planned(grid([60, 60], "1h", {"pv_share": 0.5}, a=generator(99, 1), w=mill, h=river))
    assert (powers(plan, "a"), column(plan, "reserve_up")) == ([10, 55], [20, 0])


def test_another_interval_keeps_the_winds_energy_and_the_pumps():
    mill = {"type": "wind", "rating": 40, "wind_speed": [12, 0, 0, 12]}
    scenario = grid([60] * 4, a=generator(99, 1), w=mill, pump=PUMP | {"window": "02:00-04:00"})
    plan = planned(scenario, compare=["2h", "30min"])
    for other in plan.comparisons.values():
        check(resampled(scenario, other.interval_seconds, "energy"), other)
        assert other.cost == pytest.approx(plan.cost) == pytest.approx(240 + 30 - 80)


def test_a_pump_runs_in_the_cheapest_hours_of_its_window_and_resumes():
    scenario = grid([10] * 5, a=generator(100, [1, 20, 40, 30, 1]), b=generator(99, 50), pump=PUMP)
    plan = planned(scenario)
    assert (powers(plan, "pump"), totals_of(plan).demand) == ([0, -20, 0, -10, 0], 80)
    again = planned(scenario, replan=plan, from_interval=2, outages="a.it:3")
    assert powers(again, "pump") == [0, -20, -10, 0, 0]


def test_loads_are_rationed_in_the_order_of_their_outage_costs():
    def load(power, cost):
        return {"type": "load", "power": power, "outage_cost": cost}

    loads = {"clinic": load(10, 90), "shop": load(20, 5), "pump": PUMP | {"outage_cost": 5}}
    plan = planned(grid([30] * 4, a=generator([50, 20, 0, 5], 1), **loads))
    assert powers(plan, "clinic") == pytest.approx([-10, -10, 0, -5])
    assert powers(plan, "town") == pytest.approx([-20, 0, 0, 0])
    assert totals_of(plan).unserved == pytest.approx(240 + 30 - 75)


def test_a_surplus_is_spilled_only_where_there_is_no_other_plan():
    plan = planned(grid([95, 20], a=generator(100, 1, min=30)))
    assert (powers(plan, "a"), column(plan, "spilled")) == ([95, 20], [0, 10])
    assert (plan.cost, plan.objective) == pytest.approx((125, 125 + 10 * 900))
    assert "exceeds the demand in interval 1" in remarks(plan)[0]
    assert states(planned(grid([95, 20], a=generator(100, 1, min=30, commitment={}))), "a") == "#."


def test_with_a_price_floor_a_diesel_spills_rather_than_leave_a_load_dark():
    given = document([95, 20], a=generator(100, 1, min=30, commitment={}))
    given["market"]["price_floor"] = 0
    plan = planned(parse_scenario(given))
    assert (column(plan, "spilled"), column(plan, "price")) == ([0, 10], [1, 0])


def with_plant(reserve=None, **devices):
    unit = generator(100, 10, fixed_cost=50, machine=MACHINE, commitment={})
    given = document([40] * 2, "1h", reserve, **({"a": unit, "roof": pv(40)} | devices))
    return parse_scenario(given | {"plant": {"laws": ["none"]}})


@pytest.mark.parametrize(
    ("other", "diesel"),
    [
        (battery(50, 100), "##"),
        (battery(50, 100, soc=0.1, grid_forming={}), ".."),
        (battery(50, 100, soc=0.09, grid_forming={}), "#."),
        (TIE | {"available": [1, 0]}, ".#"),
        ({"type": "hydro", "rating": 9, "available": [0, 9], "machine": MACHINE}, "#."),
    ],
)
def test_a_plan_for_a_plant_keeps_something_on_that_forms_the_grid(other, diesel):
    assert states(planned(with_plant(other=other)), "a") == diesel


@pytest.mark.parametrize(("inertia", "diesel"), [(150, ".."), (151, "##")])
def test_a_grid_forming_battery_counts_as_inertia(inertia, diesel):
    store = battery(50, 100, grid_forming={"inertia": "3s"})
    plan = planned(with_plant({"inertia": inertia}, store=store))
    assert (states(plan, "a"), plan.intervals[0].inertia) == (diesel, 150 + 200 * ("#" in diesel))


def test_an_idle_turbine_spins_where_the_plan_counts_on_it():
    river = {"type": "hydro", "rating": 9, "machine": MACHINE | {"when_idle": "stops"}}
    scenario = with_plant({"inertia": 150}, river=river)
    plan = planned(scenario)
    river = follow_plan(scenario, plan).participants["river"].devices["it"]
    assert (states(plan, "a"), river.machine.when_idle) == ("..", "spins")


def test_it_says_when_nothing_can_form_the_grid():
    with pytest.raises(RunError, match="nothing can form the grid in interval 1, and"):
        solve_commitment(with_plant(), outages="a.it:1")


def test_a_device_is_described_from_any_interval_and_state():
    scenario = grid([10] * 5, a=generator(100, [1, 2, 3, 4, 5]), pump=PUMP, store=battery(5, 9))
    unit, pump, store, _ = (device for *_, device in scenario.devices())
    terms = Horizon(range(3, 7), 3600), Reserve()
    later = unit_of("a", unit, *terms, State(True, 2, 40))
    assert (list(later.cost.marginal), later.before) == ([4, 5, 1, 2], (True, 2, 40))
    assert resource_of("pump", pump, *terms, soc=0.5).energy_needs == ((0, 3, 15, 15),)
    assert resource_of("store", store, *terms, soc=0.0).soc == 0


def test_where_many_prices_fit_it_is_what_the_last_unit_costs():
    gas = generator(100, 10, min=10, commitment={"min_up": "3h", "min_down": "3h"})
    coal = generator(100, 30, min=10, commitment={})
    plan = planned(grid([100] * 6 + [0, 100, 100], "30min", gas=gas, coal=coal))
    assert column(plan, "price") == [10] * 6 + [0, 30, 30]


def test_a_price_that_ramps_raise_far_over_any_cost_is_remarked_on():
    slow = generator(100, 10, ramp_up=10)
    plan = planned(grid([50] * 3, a=slow, roof=pv([50, 50, 0])))
    assert (powers(plan, "a"), column(plan, "price")) == ([30, 40, 50], [0, 0, 30])
    assert "over twice the dearest unit's cost in interval 2" in plan.warnings[0]


def test_a_battery_does_not_carry_the_cap_into_an_interval_that_is_served():
    plan = planned(grid([200, 290], a=generator(200, 100), store=battery(90, 100)))
    assert (column(plan, "unserved"), column(plan, "price")) == ([0, 40], [100, 1000])
