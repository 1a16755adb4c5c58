"""The site's core in virtual time, with plain readings in and plain orders out."""

import asyncio
import logging
import subprocess
import sys
from dataclasses import replace

import pytest

import minga
from minga.launch.run_config import make_run_config
from minga.live.status import GridStatus, ProcessStatus
from minga.live.status_equipment import equipment_table
from minga_agent.equipment.polling import Poller
from minga_agent.equipment.port import (
    Abilities,
    Nameplate,
    NotAccepted,
    Order,
    Reading,
    State,
    Unreachable,
)
from minga_agent.equipment.site import RealSite
from minga_agent.health import Health
from minga_agent.process import assemble
from minga_agent.timetable import OperatingPoint, Timetable
from minga_model.control import ControlBrief, Gains, LawGains, LoopGains

INTERVAL = 60
ALL = Abilities(True, True, True, False, True, True, True)
KINDS = {
    "genset": {"type": "generator", "max": 100, "marginal_cost": 0.3},
    "pv": {"type": "pv", "rating": 80, "available": 60},
    "battery": {"type": "battery", "max_charge": 50, "max_discharge": 50, "capacity": 100},
    "homes": {"type": "load", "power": 40},
}
KINDS["former"] = KINDS["battery"] | {"grid_forming": {"droop": 0.02}, "soc_min": 0.1}
KINDS["second"] = KINDS["genset"]
GAINS = LawGains(battery=Gains(droop=5), pv=Gains(droop=5))
BRIEF = ControlBrief(law="droop", loop=LoopGains(droop=GAINS, given=GAINS, longest_delay=3))


def scenario_of(links, neighbour="pv", **more):
    """`links` gives each of the owner's devices its connection's fields, or None to emulate it."""
    devices = {
        name: KINDS[name]
        | ({} if link is None else {"connection": {"address": "127.0.0.1:9", "unit": unit} | link})
        for unit, (name, link) in enumerate(links.items(), 1)
    }
    other = {"devices": {"it": KINDS[neighbour]}}
    market = {"interval": f"{INTERVAL}s", "price_cap": 5}
    participants = {"owner": {"devices": devices}, "other": other}
    if neighbour != "homes" and "homes" not in links:
        other["devices"]["homes"] = KINDS["homes"]
    fields = {"power_unit": "kW", "market": market, "participants": participants}
    return minga.parse_scenario(fields | more)


def config_of(scenario):
    run = make_run_config(scenario, live=True)
    return run.public.for_agent("owner", run.participants["owner"])


def control(fallback="release", **more):
    return {"write": True, "fallback": fallback, "fallback_after": "20s"} | more


class Device:
    """An adapter whose device does at once what it is told."""

    def __init__(self, can):
        self.can, self.reading = can, Reading(0.0, 60.0, 0.5, State.RUNNING)
        self.orders, self.curves, self.error, self.refusal = [], [], None, None
        self.kind = ""

    @property
    def writes(self):
        return len(self.orders) + len(self.curves)

    def shows(self, **values):
        self.reading = replace(self.reading, **values)

    async def describe(self):
        return Nameplate(kind=self.kind, can=self.can)

    async def read(self):
        if self.error:
            raise Unreachable(self.error)
        return self.reading

    async def write(self, order):
        if self.refusal:
            raise NotAccepted(self.refusal)
        self.orders.append(order)
        return order

    async def load_curve(self, curve):
        self.curves.append(curve)
        return True

    async def close(self):
        pass


class Bench:
    def __init__(self, links, can=ALL, brief=None, plans_a_former=False, neighbour="pv"):
        config = config_of(scenario_of(links, neighbour))
        rules = config.rules.model_copy(update={"needs_forming": plans_a_former})
        self.config = config = config.model_copy(update={"control": brief, "rules": rules})
        self.now, self.table = 0.0, Timetable(3)
        self.site = RealSite(config, self.table, self.now)
        self.devices = {name: Device(can) for name in self.site.drivers}
        self.pollers = [
            Poller(self.site, driver, self.devices[name], lambda: self.now)
            for name, driver in self.site.drivers.items()
        ]

    def __getitem__(self, name):
        return self.devices[name]

    def post(self, interval, powers, **more):
        start, devices = interval * INTERVAL, self.config.participant.devices
        self.table.post(OperatingPoint(interval, start, 0.3, powers, {}, devices=devices, **more))

    def run(self, until, step=1.0, each=lambda: None):
        while self.now < until:
            each()
            for poller in self.pollers:
                with pytest.raises(StopIteration):  # nothing here waits
                    poller.poll().send(None)
            self.site.review(self.now)
            self.now += step

    def leave(self):
        for poller in self.pollers:
            asyncio.run(poller.leave())

    def last(self, name):
        return self[name].orders[-1]

    def status(self, name):
        return next(it for it in self.table.equipment if it.device == name)


# Watching


def test_a_watched_device_is_never_written_to_and_each_new_order_is_logged_once(caplog):
    caplog.set_level(logging.INFO)
    can = replace(ALL, curve=True)
    bench = Bench({"genset": {}, "battery": {}}, can, BRIEF)
    bench["battery"].shows(frequency=60.5)
    bench.post(0, {"genset": 40, "battery": -10}, on={"genset": True})
    bench.post(1, {"genset": 0, "battery": -10}, on={"genset": False})
    bench.run(90)
    assert (bench.status("genset").mode, bench.status("genset").order) == ("watch", "stop")
    bench.run(300)
    bench.leave()
    assert bench["genset"].writes == bench["battery"].writes == 0
    assert [it.partition(": watching only. ")[::2] for it in caplog.messages if "would" in it] == [
        ("owner.genset", "It would order: run, set-point 40 kW."),
        ("owner.battery", "It would order: set-point -10 kW."),
        ("owner.genset", "It would order: stop."),
    ]
    assert not bench.table.energies[0].devices["battery"].controlled


def test_a_device_with_no_usable_control_is_watched_and_says_so():
    bench = Bench({"battery": control()}, Abilities(limit=True))
    bench.post(0, {"battery": 10})
    bench.run(5)
    assert (bench["battery"].writes, bench.status("battery").mode) == (0, "watch")
    assert "no control that Minga can use" in bench.status("battery").problem


@pytest.mark.parametrize("name", ["genset", "pv", "battery"])
def test_a_battery_gets_no_order_that_is_meant_for_another_device(name):
    bench = Bench({name: control()})
    bench[name].kind = "battery"
    bench.post(0, {name: 10}, on={"genset": True}, curtailed={"pv": 50})
    bench.run(5)
    bench.leave()
    assert bool(bench[name].writes) == (name == "battery")
    assert ("Check its unit" in (bench.status(name).problem or "")) == (name != "battery")


# Orders


@pytest.mark.parametrize(
    ("fallback", "powers", "curtailed", "limit"),
    [
        ("release", 25, 35, 25e3),
        ("release", 60, 0, None),  # a forecast does not cap the sun
        (10, 60, 0, 80e3),  # but a limit keeps the timer running
        (10, 0, 0, 10e3),  # it was out of the bids
    ],
)
def test_pv_is_limited_only_when_the_market_curtails_it(fallback, powers, curtailed, limit):
    bench = Bench({"pv": control(fallback)})
    bench["pv"].shows(watts=25e3 if curtailed else 5e3)
    bench.post(0, {"pv": powers}, curtailed={"pv": curtailed})
    bench.run(62)
    assert (bench.last("pv").limit, bench.last("pv").set_point) == (limit, None)
    assert bench.table.energies[0].devices["pv"].limited == bool(curtailed)


def test_pv_counts_as_limited_until_it_has_had_time_to_leave_an_old_limit():
    bench = Bench({"pv": control(20)})
    bench["pv"].shows(watts=20e3)
    bench.run(1)
    assert bench.table.latest["pv"].limited  # as its timer left it
    bench.post(0, {"pv": 20}, curtailed={"pv": 40})
    bench.post(1, {"pv": 60})
    bench.run(INTERVAL + 3)
    assert (bench.last("pv").limit, bench.table.latest["pv"].limited) == (80e3, True)
    bench.run(INTERVAL + 8)
    assert not bench.table.latest["pv"].limited


def test_a_battery_at_its_least_charge_is_not_discharged():
    bench = Bench({"former": control()})
    bench.post(0, {"former": 20})
    bench.run(2)
    assert bench.last("former") == Order(set_point=20e3, revert=20)
    bench["former"].shows(charge=0.1)
    bench.run(4)
    assert bench.last("former").set_point == 0


@pytest.mark.parametrize("state", [State.FAULT, State.MANUAL, State.ASLEEP])
def test_a_device_that_is_out_gets_no_order_even_at_a_clean_stop(state):
    bench = Bench({"battery": control(0)})
    bench.post(0, {"battery": 20})
    bench.run(2)
    bench["battery"].shows(state=state)
    bench.run(200)
    bench.leave()
    assert (bench["battery"].writes, bench.table.latest["battery"].out) == (2, state.value)


def test_a_device_that_keeps_refusing_leaves_the_bids_until_it_takes_an_order():
    bench = Bench({"battery": control()})
    bench["battery"].refusal = "127.0.0.1:9 shows 0 for WSet"
    bench.post(0, {"battery": 20})
    bench.run(3)
    assert (bench.table.latest["battery"].out, bench.status("battery").failed_writes) == (
        "fault",
        3,
    )
    health = Health("owner")
    health.follow(bench.table.equipment)
    assert health.problems == ["battery: An order failed: its address shows 0 for WSet."]
    bench["battery"].refusal = None
    bench.run(4)
    health.follow(bench.table.equipment)
    assert (bench.table.latest["battery"].out, health.problems) == (None, [])


# Fallbacks


@pytest.mark.parametrize("is_held", [False, True])
def test_a_market_that_is_stale_or_held_ends_in_the_fallback(is_held):
    bench = Bench({"battery": control(-5)})
    bench.post(0, {"battery": 20})
    if is_held:
        bench.post(1, {"battery": 20}, outcome="held")
    bench.run(INTERVAL + 21)
    assert (bench.last("battery").set_point, bench.status("battery").mode) == (20e3, "control")
    bench.run(INTERVAL + 22)
    assert (bench.last("battery").set_point, bench.status("battery").mode) == (-5e3, "fallback")
    bench.post(2, {"battery": 7})
    bench.run(2 * INTERVAL + 1)
    assert (bench.last("battery").set_point, bench.status("battery").problem) == (7e3, None)


def test_an_agent_that_starts_with_no_market_waits_before_it_writes_the_fallback():
    bench = Bench({"genset": control("run")})
    bench.run(21)
    bench.leave()
    assert not bench["genset"].orders
    bench.run(22)
    assert bench["genset"].orders == [Order(run=True)]


@pytest.mark.parametrize("watts", [None, float("nan"), 20e6])
def test_readings_that_are_stale_or_absurd_end_in_the_fallback(watts):
    bench = Bench({"battery": control()})
    bench.post(0, {"battery": 20})
    bench.run(2)
    bench["battery"].shows(watts=watts)
    bench.run(9)
    assert (bench.last("battery"), bench.table.latest["battery"].out) == (Order(), "stale")


@pytest.mark.parametrize(
    ("fallback", "can", "order"),
    [
        (3, ALL, Order(set_point=3e3, revert=20, fallback=3e3)),
        (3, replace(ALL, stored_fallback=False), Order(set_point=3e3, fallback=3e3)),
        ("release", ALL, Order()),
        ("hold", ALL, Order(set_point=20e3)),  # without the law's part
    ],
)
def test_a_clean_stop_leaves_a_fallback_that_no_timer_undoes(fallback, can, order):
    bench = Bench({"battery": control(fallback)}, can, BRIEF)
    bench["battery"].shows(frequency=59.5, watts=20e3)
    bench.post(0, {"battery": 20})
    bench.run(3)
    assert bench.last("battery").set_point > 20e3
    bench.leave()
    assert bench.last("battery") == order


def test_an_owner_is_warned_of_a_device_without_a_timer(caplog):
    bench = Bench({"pv": control(10)}, Abilities(limit=True))
    bench.run(5)
    (warning,) = (it.message for it in caplog.records if it.levelname == "WARNING")
    assert "it has no timer, and keeps its last order" in warning
    assert bench.status("pv").if_agent_dies == "it has no timer, and keeps its last order"


def test_an_agent_starts_without_its_device_and_takes_it_up_when_it_answers():
    bench = Bench({"battery": control()})
    bench["battery"].error = "nothing listens at 127.0.0.1:9"
    bench.post(0, {"battery": 20})
    bench.run(10)
    assert bench.table.latest["battery"].out == "unreachable"
    assert "127.0.0.1" not in bench.status("battery").problem
    bench["battery"].error = None
    bench.run(11)
    assert (bench.table.latest["battery"].out, bench.last("battery").set_point) == (None, 20e3)


@pytest.mark.parametrize(("watts", "out"), [(0.0, "asleep"), (30e3, "unreachable")])
def test_pv_that_closes_its_port_is_asleep_only_if_it_had_gone_idle(watts, out):
    bench = Bench({"pv": {}})
    bench["pv"].shows(watts=watts)
    bench.run(2)
    bench["pv"].error = "refused"
    bench.run(10)
    assert bench.table.latest["pv"].out == out
    assert (bench.status("pv").problem is None) == (out == "asleep")
    bench.run(20 * 3600, step=3600)
    assert bench.table.latest["pv"].out == "unreachable"


# Generators


def stopped_genset(**more):
    bench = Bench({"genset": control(start_within="30s")}, **more)
    bench["genset"].shows(state=State.STOPPED, frequency=None)
    bench.post(0, {}, on={"genset": False})
    return bench


@pytest.mark.parametrize("by_plan", [False, True])
def test_a_genset_is_started_its_start_time_before_it_is_needed(by_plan):
    bench = stopped_genset()
    if by_plan:
        bench.table.next_starts = {"genset": INTERVAL}
    else:
        bench.post(1, {"genset": 40}, on={"genset": True})
    bench.run(30)
    assert not any(it.run for it in bench["genset"].orders)
    bench.run(31)
    assert (bench.last("genset").run, bench.last("genset").set_point) == (True, 0)


def test_an_agreed_interval_overrules_the_start_of_an_older_plan():
    bench = stopped_genset()
    bench.table.next_starts = {"genset": INTERVAL}
    bench.post(1, {}, on={"genset": False})
    bench.run(70)
    assert not any(it.run for it in bench["genset"].orders)


@pytest.mark.parametrize(("state", "seen"), [(State.STARTING, 62), (State.FAULT, 41)])
def test_a_start_that_fails_is_withdrawn_and_not_repeated_until_asked_anew(state, seen):
    bench = stopped_genset()
    bench.post(1, {"genset": 40}, on={"genset": True})
    bench.run(40)
    bench["genset"].shows(state=state)
    bench.run(seen)
    latest, count = bench.table.latest["genset"], len(bench["genset"].orders)
    assert (latest.out, latest.failed_starts) == ("failed_start", 1)
    bench["genset"].shows(state=State.STOPPED)
    bench.run(80)
    assert {it.run for it in bench["genset"].orders[count - 1 :]} == {False}
    bench.post(1, {}, on={"genset": False})
    bench.run(85)
    assert bench.table.latest["genset"].out is None
    bench.post(2, {"genset": 40}, on={"genset": True})
    bench.run(91)
    assert bench.last("genset").run


def test_a_genset_that_carries_load_has_started_whatever_state_it_tells():
    bench = stopped_genset()
    bench.post(0, {"genset": 40}, on={"genset": True})
    bench["genset"].shows(state=State.STARTING, watts=40e3)
    bench.run(59)
    assert {it.run for it in bench["genset"].orders} == {True}


def running_genset(links=(), **more):
    bench = Bench({"genset": control(start_within="30s")} | dict(links), **more)
    bench["genset"].shows(watts=30e3)
    return bench


@pytest.mark.parametrize(
    ("former", "stops"),
    [
        ({}, True),
        ({"charge": 0.11}, False),
        ({"state": State.FAULT}, False),
        ({"watts": 40e3}, False),  # it has no room for the genset's 30 kW
    ],
)
def test_a_genset_stops_only_if_its_owners_battery_can_carry_the_grid(former, stops):
    bench = running_genset({"former": {}})
    bench["former"].shows(**former)
    bench.post(0, {}, on={"genset": False})
    bench.run(50)
    assert any(it.run is False for it in bench["genset"].orders) == stops
    if not stops:
        assert bench.last("genset") == Order()  # it follows the load
        assert "left running" in bench.status("genset").problem


def test_two_gensets_do_not_each_count_on_the_other():
    bench = running_genset({"second": control()})
    bench.post(0, {}, on={"genset": False, "second": False})
    bench.run(50)
    assert {it.run for name in bench.devices for it in bench[name].orders} == {None}


@pytest.mark.parametrize(("outcome", "stops"), [("cleared", True), ("partial", False)])
def test_on_the_word_of_a_plan_it_stops_once_others_have_taken_its_load(outcome, stops):
    bench = running_genset(plans_a_former=True)
    bench.post(0, {}, on={"genset": False}, outcome=outcome)
    bench.run(10)
    assert (bench.last("genset").set_point, bench.last("genset").run) == (
        0 if stops else None,
        None,
    )
    bench["genset"].shows(watts=5e3)
    bench.run(11)
    assert (bench.last("genset").run is False) == stops


def test_unloading_is_given_up_when_the_frequency_sags():
    bench = running_genset(plans_a_former=True)
    bench.post(0, {}, on={"genset": False})
    bench.run(2)
    bench["genset"].shows(frequency=59.0)
    bench.run(3)
    assert bench.last("genset") == Order()


def test_a_fallback_of_stop_does_not_stop_the_last_grid_former():
    bench = Bench({"genset": control("stop")})
    bench.run(30)
    bench.leave()
    assert {it.run for it in bench["genset"].orders} == {None}


def test_a_genset_that_was_out_when_the_interval_was_agreed_is_left_as_it_is():
    bench = running_genset({"former": {}})
    bench.post(0, {"genset": 0})
    bench.run(5)
    assert set(bench["genset"].orders) == {Order()}


@pytest.mark.parametrize("lone", [{"neighbour": "homes"}, {"can": Abilities(start=True)}])
def test_a_lone_genset_follows_the_load(lone):
    bench = running_genset(**lone)
    bench.post(0, {"genset": 40}, on={"genset": True})
    bench.run(5)
    assert bench.last("genset") == Order(run=True)


# The frequency law


def regulated(name="battery", can=ALL, **link):
    bench = Bench({name: control(**link)}, can, BRIEF)
    bench[name].shows(frequency=60.63, watts=10e3)
    for interval in range(3):
        bench.post(interval, {name: 10})
    return bench


def test_the_agent_runs_the_law_where_there_is_no_curve():
    bench = regulated()
    bench.run(62)
    change = -50 * 5 * 0.6 / 60
    assert bench.last("battery").set_point == pytest.approx(1e3 * (10 + change))
    assert (bench.status("battery").law, bench.status("battery").delay) == ("agent", 2)
    assert bench.table.energies[0].devices["battery"].regulation == pytest.approx(change)


def test_free_pv_is_curtailed_from_what_it_gives_and_not_from_its_forecast():
    bench = regulated("pv")
    bench.post(0, {"pv": 60})
    bench["pv"].shows(watts=30e3)
    bench.run(1)
    bench["pv"].shows(watts=26e3)
    bench.run(5)
    assert bench.last("pv").limit == pytest.approx(1e3 * (30 - 80 * 5 * 0.6 / 60))


@pytest.mark.parametrize("frequency", [None, 50.0 * 0.9, 400.0])
def test_without_a_sound_frequency_it_gets_its_set_point(frequency):
    bench = regulated()
    bench["battery"].shows(frequency=frequency)
    bench.run(5)
    assert {it.set_point for it in bench["battery"].orders} == {10e3}
    assert "no frequency law" in bench.status("battery").problem


def test_a_grid_forming_battery_gets_a_set_point_only():
    bench = regulated("former", replace(ALL, curve=True))
    bench.run(5)
    assert ({it.set_point for it in bench["former"].orders}, bench["former"].curves) == ({10e3}, [])


def test_a_link_that_is_slower_than_stated_loses_the_law():
    bench = regulated()
    bench.run(30, step=3)
    assert (bench.last("battery").set_point, bench.status("battery").law) == (10e3, "refused")
    assert "its loop takes 4 s" in bench.status("battery").problem
    bench.run(170)
    assert bench.status("battery").law == "refused"  # it does not come and go with the link


def test_so_does_an_inverter_that_is_slow_to_act():
    bench = regulated()
    for interval, power in enumerate((30, -30, 30)):
        bench.post(interval, {"battery": power})

    def act_late():
        if len(orders := bench["battery"].orders) > 4:
            bench["battery"].shows(watts=orders[-5].set_point)

    bench.run(INTERVAL + 10, each=act_late)
    assert (bench.status("battery").law, bench.status("battery").delay) == ("refused", 5)


def test_a_curve_takes_the_place_of_the_law_and_is_loaded_once():
    bench = regulated(can=replace(ALL, curve=True))
    bench.run(170)
    (curve,) = bench["battery"].curves
    assert (curve.nominal, curve.dead_band) == (60, 0.03)
    assert curve.watts_per_hz == pytest.approx(50e3 * 20 / 60)
    assert {it.set_point for it in bench["battery"].orders} == {10e3}


def test_curves_keep_to_their_budget_however_often_the_law_changes():
    bench = regulated(can=replace(ALL, curve=True), write_budget=4)
    controls = [BRIEF.control.model_copy(update={"droop_gain": it}) for it in (2, 8, 20)]
    briefs = [BRIEF.model_copy(update={"control": it}) for it in controls]

    def retune():
        interval = int(bench.now // INTERVAL)
        bench.table.clear()
        bench.table.tune(interval, briefs[interval % 7 % 3])
        bench.post(interval, {"battery": 10})

    bench.run(86_400, step=INTERVAL, each=retune)
    assert len(bench["battery"].curves) == 4


# Energy


def test_readings_are_integrated_across_the_ends_of_intervals():
    bench = Bench({"homes": {}})
    bench.run(125, step=0.7, each=lambda: bench["homes"].shows(watts=1e3 * bench.now))
    first, second = (it.devices["homes"] for it in bench.table.energies)
    assert (first.power, first.coverage) == (pytest.approx(-30), 1)
    assert (second.power, second.coverage) == (pytest.approx(-90), 1)


def test_a_gap_is_not_covered_and_an_interval_with_no_reading_has_no_power():
    bench = Bench({"homes": {}})
    bench["homes"].shows(watts=40e3)
    bench.run(16)
    bench["homes"].error = "no answer"
    bench.run(125)
    first, second = (it.devices["homes"] for it in bench.table.energies)
    assert (first.power, first.coverage) == (-40, 0.25)
    assert (second.power, second.coverage, second.out) == (None, 0, "unreachable")


@pytest.mark.parametrize("leap", [-86_400, 86_400])
def test_a_clock_that_leaps_makes_up_no_energy_and_follows_no_old_order(leap):
    bench = Bench({"battery": control(0)})
    bench.now = 1e5
    bench.post(int(1e5 // INTERVAL), {"battery": 20})
    bench.run(1e5 + 5)
    bench.now += leap
    bench.run(bench.now + 3)
    assert (list(bench.table.energies), bench.last("battery").set_point) == ([], 0)


# The process


def test_an_owner_may_mix_real_and_emulated_devices():
    scenario = scenario_of({"former": {}, "battery": None, "pv": {}}, plant={"sample": "1s"})
    assert make_run_config(scenario, live=True).starts_plant
    config = config_of(scenario)
    assert set(assemble(config).site._side.inverters) == {"battery"}
    assert set(RealSite(config, Timetable(), 0.0).drivers) == {"former", "pv"}


def test_a_grid_of_real_devices_starts_no_plant_but_a_study_of_it_does_not_change():
    run = make_run_config(minga.load_scenario("rehearsal"), live=True)
    assert (run.starts_plant, run.public.metered, run.public.control.law) == (False, False, "droop")
    assert assemble(run.public.for_agent("town", run.participants["town"])).site is None


def test_an_agent_without_real_equipment_loads_none_of_this():
    found = "[it for it in sys.modules if 'pymodbus' in it or 'minga_agent.equipment' in it]"
    code = f"import sys, minga_agent.process; print({found})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_status_shows_each_devices_state_mode_and_writes():
    bench = Bench({"battery": control(), "pv": {}, "homes": {}})
    bench.post(0, {"battery": 20, "pv": 60})
    bench.run(3)
    owner = ProcessStatus("owner", equipment=list(bench.table.equipment))
    info = make_run_config(scenario_of({"homes": {}}), live=True).info
    table = equipment_table(GridStatus("g", None, None, None, [owner], None, []), info)
    assert [(*row[:3], *row[5:]) for row in table.rows] == [
        ("owner.battery", "running", "control", "set-point 20 kW", "3"),
        ("owner.pv", "running", "watch", "no limit", "0"),
        ("owner.homes", "running", "meter", "", ""),
    ]
