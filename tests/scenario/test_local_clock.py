"""Patterns and windows go by the clock on the wall, and dated files by their instants."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import minga
from minga.launch.buses import Brokers
from minga.launch.run_config import make_run_config
from minga.live.deployed import open_target
from minga.live.reload.agent import job_and_sources
from minga.scenario.local_time import as_live
from minga_model.devices.base import DeviceState
from minga_model.planning.devices import Horizon, requirements_of, resource_of
from minga_model.profiles import value_at
from minga_plant.equipment import PlantConfig
from minga_plant.grid import build_units
from support.deployed import deploy_fields

MADRID = "Europe/Madrid"
MACHINE = {"rating": 999, "inertia": "4s"}
GENSET = {"type": "generator", "max": 999, "marginal_cost": 0.2, "machine": MACHINE}
MONDAY = "2026-01-05 00:00"


def fields(devices, market, **more):
    participants = {"town": {"devices": devices}, "utility": {"devices": {"genset": GENSET}}}
    return {"market": {"interval": "1h"} | market, "participants": participants, **more}


def town_of(grid, folder=".", live=True):
    running = make_run_config(minga.parse_scenario(grid, folder), live)
    return running.public.for_agent("town", running.participants["town"])


def at(config, moment):
    elapsed = datetime.fromisoformat(moment).timestamp() - config.rules.origin
    return int(elapsed // config.rules.market.interval)


def load(rows):
    return {"type": "load", "power": list(range(rows))}


def demands(config, first, count, device="homes"):
    homes, first = config.participant.devices[device], at(config, first)
    return [-homes.limits_at(first + n)[0] for n in range(count)]


def test_a_short_day_skips_a_row_and_a_long_day_has_it_twice():
    town = town_of(fields({"homes": load(24)}, {"timezone": MADRID, "start": MONDAY}))
    assert demands(town, "2026-03-29T00:00+01:00", 24) == [0, 1, *range(3, 24), 0]
    assert demands(town, "2026-10-25T00:00+02:00", 26) == [0, 1, 2, *range(2, 24), 0]


@pytest.mark.parametrize("start", [MONDAY, "2026-07-06 00:00", "2026-01-04T23:00Z"])
def test_a_weekly_pattern_keeps_its_weekdays(start):
    town = town_of(fields({"homes": load(168)}, {"timezone": MADRID, "start": start}))
    assert demands(town, "2027-08-04T09:00+02:00", 1) == [2 * 24 + 9]  # a Wednesday
    assert demands(town, "2027-12-01T09:00+01:00", 1) == [2 * 24 + 9]


@pytest.mark.parametrize("minutes", [15, 40, 45, 90, 120])
@pytest.mark.parametrize(
    "zone", ["America/St_Johns", "Australia/Lord_Howe", "Asia/Kathmandu", "America/Santiago"]
)
def test_the_agent_its_plan_the_plant_and_the_audit_read_the_same_row(zone, minutes):
    rows = 1440 // minutes
    devices = {"homes": load(rows) | {"actual": [2 * n for n in range(rows)]}}
    devices["roof"] = {"type": "pv", "rating": 1000, "irradiance": list(range(rows))}
    market = {"timezone": zone, "interval": f"{minutes}min", "lookahead": "24h"}
    grid = fields(devices, market, plant={}, reserve={"up": list(range(rows))})
    scenario, town = minga.parse_scenario(grid), town_of(grid)
    plant = PlantConfig.model_validate_json(make_run_config(scenario, True).plant.model_dump_json())
    units = build_units(plant, 0.01, actuals=True)["town"]
    audited, own = as_live(scenario).participants["town"].devices, town.participant.devices
    first = at(town, "2026-01-01T00:00Z")
    for interval in range(first, first + 366 * rows, 97):
        middle = datetime.fromtimestamp((interval + 0.5) * minutes * 60, ZoneInfo(zone))
        row = (60 * middle.hour + middle.minute) // minutes
        assert own["homes"].limits_at(interval) == audited["homes"].limits_at(interval)
        assert own["homes"].limits_at(interval)[0] == units["homes"].limits(interval)[0] == -row
        assert units["homes"].actual.at(interval, row) == 2 * row
        assert units["roof"].limits(interval) == own["roof"].limits_at(interval)
    horizon = Horizon(range(interval, interval + 1), minutes * 60)
    assert resource_of("homes", own["homes"], horizon, town.reserve, None).low[0] == -row
    assert requirements_of(town.reserve, horizon).up[0] == row


def test_what_has_no_zone_or_no_whole_days_or_is_a_study_counts_intervals():
    zoned = {"timezone": MADRID, "start": MONDAY}
    plain = town_of(fields({"homes": load(24)}, {"start": "2026-01-05T00:00+01:00"}))
    study = town_of(fields({"homes": load(24)}, zoned), live=False)
    odd = town_of(fields({"homes": load(3)}, zoned))
    night = "2026-03-29T00:00+01:00"
    assert demands(plain, night, 24) == demands(study, night, 24) == list(range(24))
    assert demands(odd, night, 6) == [0, 1, 2] * 2


def write(file, first, hours, header="homes"):
    """By the wall clock of Madrid, with no offsets."""
    first = datetime.fromisoformat(first).astimezone(UTC)
    times = ((first + timedelta(hours=n)).astimezone(ZoneInfo(MADRID)) for n in range(hours))
    rows = (f"{time:%F %R},{n}\n" for n, time in enumerate(times))
    file.write_text(f"time,{header}\n" + "".join(rows))


def from_file(**settings):
    return {"type": "load", "power": {"file": "homes.csv", "column": "homes", **settings}}


def test_a_dated_file_keeps_its_instants_beside_a_pattern(tmp_path):
    write(tmp_path / "homes.csv", first := "2026-10-25T00:00+02:00", 48)
    daily = list(range(24)) * 2
    devices = {"homes": from_file() | {"actual": daily}, "mill": {"type": "load", "power": daily}}
    town = town_of(fields(devices, {"timezone": MADRID}, plant={}), tmp_path)
    assert demands(town, first, 48) == list(range(48))
    assert demands(town, first, 5, "mill") == [0, 1, 2, 2, 3]
    assert [value_at(town.participant.devices["homes"].actual, n) for n in range(5)] == [
        0,
        1,
        2,
        2,
        3,
    ]


def test_an_owners_typical_day_from_summer_holds_in_winter(tmp_path):
    grid = fields({"homes": load(24)}, {"timezone": MADRID, "start": MONDAY})
    deploy_fields(grid, tmp_path, brokers=["mqtt://127.0.0.1:1883"])
    write(tmp_path / "town/profiles.csv", "2026-07-01T00:00+02:00", 24, "homes.power")
    devices = tmp_path / "town/devices.yaml"
    devices.write_text(devices.read_text().replace("homes.power", "homes.power, repeat: true"))
    job, _ = job_and_sources(open_target(str(tmp_path / "town"), "agent"), Brokers(), [], None)
    town = job.public.for_agent("town", job.participants["town"])
    assert demands(town, "2026-08-01T09:00+02:00", 1) == [9]
    assert demands(town, "2026-12-01T09:00+01:00", 1) == [9]


def test_a_typical_day_may_not_hold_a_change_of_the_clocks(tmp_path):
    write(tmp_path / "homes.csv", "2026-10-25T00:00+02:00", 25)
    with pytest.raises(minga.ScenarioError, match=r"homes\.csv: the clocks change within it"):
        town_of(fields({"homes": from_file(repeat=True)}, {"timezone": MADRID}), tmp_path)


@pytest.mark.parametrize("minutes", [15, 40, 60])
@pytest.mark.parametrize(
    ("window", "noon", "hours"),
    [
        ("22:00-06:00", "2026-03-28T12:00+01:00", 7),
        ("22:00-06:00", "2026-10-24T12:00+02:00", 9),
        ("22:00-06:00", "2026-07-01T12:00+02:00", 8),
        ("02:00-03:00", "2026-03-28T12:00+01:00", 0),
        ("02:00-03:00", "2026-10-24T12:00+02:00", 2),
    ],
)
def test_a_window_lasts_as_long_as_the_wall_clock_makes_it(window, noon, hours, minutes):
    pump = {"type": "shiftable_load", "max": 2, "energy": 2, "window": window}
    market = {"timezone": MADRID, "start": MONDAY, "interval": f"{minutes}min"}
    town = town_of(fields({"pump": pump}, market))
    count, pump = 23 * 60 // minutes, town.participant.devices["pump"]
    assert sum(demands(town, noon, count, "pump")) * minutes / 60 == pytest.approx(2 * hours)
    state, energy, first = DeviceState(), 0.0, at(town, noon)
    for interval in range(first, first + count):  # it waits as long as it can
        power = pump.bid(interval, minutes / 60, state).high
        soc = pump.soc_after(pump.soc_at(interval, state), power, minutes / 60)
        state, energy = DeviceState(soc, elapsed=1), energy - power * minutes / 60
    needs = pump.energy_needs(first, count, None)
    assert [energy, sum(it.least for it in needs)] == pytest.approx([2 if hours else 0] * 2)


@pytest.mark.parametrize(
    ("zone", "remedy"),
    [("Madrid", "Did you mean 'Europe/Madrid'"), ("localtime", "Name one"), ("../x", "Name one")],
)
def test_an_unknown_zone_has_its_place_and_remedy(zone, remedy):
    with pytest.raises(minga.ScenarioError, match=rf"market\.timezone: .*{remedy}"):
        minga.parse_scenario(fields({"homes": load(24)}, {"timezone": zone}))
