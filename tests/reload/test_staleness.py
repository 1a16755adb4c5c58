"""Which profiles are called stale, when, and in what words. Time is made up."""

from datetime import UTC, datetime, timedelta

import pytest
import yaml

import minga
from minga.deploy.reading import read_json
from minga.launch.buses import Brokers
from minga.launch.run_config import make_run_config
from minga.live.deployed import open_target
from minga.live.reload.agent import job_and_sources
from minga.live.reload.hangup import Hangups
from minga.live.reload.plant import plant_news
from minga_agent.health import Health
from minga_agent.staleness import Staleness, findings
from minga_model.profiles import value_at
from minga_plant.equipment import PlantConfig
from minga_plant.grid import build_units
from support.deployed import deploy_fields, live_fields
from support.processes import minga as command
from support.processes import wait_for

FIRST = datetime(2025, 3, 1, tzinfo=UTC)
GENSET = {"devices": {"genset": {"type": "generator", "max": 99, "marginal_cost": 0.2}}}


def write(file, first=FIRST, hours=48, form="%Y-%m-%d %H:%M", header="homes"):
    rows = (f"{first + timedelta(hours=n):{form}},{n + 1}\n" for n in range(hours))
    file.write_text(f"time,{header}\n" + "".join(rows))


def fields(folder, market=(), settings=(), **more):
    power = {"file": str(folder / "march.csv"), "column": "homes", **dict(settings)}
    town = {"devices": {"homes": {"type": "load", "power": power}}}
    market = {"interval": "1h", **dict(market)}
    return {"market": market, "participants": {"town": town, "utility": GENSET}, **more}


def config_of(fields, live=True):
    running = make_run_config(minga.parse_scenario(fields), live)
    return running.public.for_agent("town", running.participants["town"])


def said(config, hours):
    now = FIRST.timestamp() + 3600 * hours
    return " ".join(each.text for each in findings(config.participant, config.rules, now))


@pytest.mark.parametrize(
    ("market", "hours", "words"),
    [
        ({}, -100, None),  # the market has not begun
        ({}, 30, None),
        ({}, 40, "run out soon, at 2025-03-03 00:00+00:00"),
        ({}, 48, "ran out at 2025-03-03 00:00+00:00"),
        ({"lookahead": "24h"}, 23.5, None),
        (
            {"lookahead": "24h"},
            24,
            "run out at 2025-03-03 00:00+00:00, within the lookahead of 24h",
        ),
        ({"timezone": "Asia/Kolkata"}, 43, "ran out at 2025-03-03 00:00+05:30"),
    ],
)
def test_a_dated_file_is_named_with_its_device_date_and_remedy(tmp_path, market, hours, words):
    write(tmp_path / "march.csv")
    text = said(config_of(fields(tmp_path, market)), hours)
    if words is None:
        assert text == ""
    else:
        assert all(it in text for it in ("homes in march.csv", words, "Save a newer file"))
        assert str(tmp_path) not in text


@pytest.mark.parametrize(
    ("form", "settings"), [("%H:%M", {}), ("%d", {"time": "none"}), ("%F %R", {"repeat": True})]
)
def test_a_pattern_is_never_stale(tmp_path, form, settings):
    write(tmp_path / "march.csv", hours=24, form=form)
    assert said(config_of(fields(tmp_path, settings=settings)), 10_000) == ""


def test_a_horizon_is_blamed_for_what_it_cuts(tmp_path):
    write(tmp_path / "march.csv")
    text = said(config_of(fields(tmp_path, horizon="1d")), 30)
    assert "ran out at 2025-03-02 00:00+00:00" in text
    assert "horizon" in text


def test_each_stage_is_logged_once_and_a_study_hears_of_none(tmp_path, caplog):
    write(tmp_path / "march.csv")
    staleness = Staleness(health := Health("town"))
    staleness.review(config_of(fields(tmp_path), live=False), FIRST.timestamp() + 1e7)
    config, counts = config_of(fields(tmp_path)), []
    for hours in range(60):
        staleness.review(config, FIRST.timestamp() + 3600 * hours)
        counts.append((health.counts["profiles_ending"], health.counts["profiles_stale"]))
    assert list(dict.fromkeys(counts)) == [(0, 0), (1, 0), (0, 1)]
    soon, over = caplog.messages
    assert "run out soon" in soon
    assert [f"town: {each}" for each in health.problems] == [over]


def test_a_scenario_that_is_saved_and_loaded_keeps_its_dates(tmp_path):
    write(tmp_path / "march.csv")
    saved = minga.parse_scenario(fields(tmp_path)).model_dump_json()
    assert "march.csv ran out" in said(config_of(yaml.safe_load(saved)), 50)


def test_a_deployed_plant_takes_a_new_file_on_request_and_refuses_a_bad_one(tmp_path, caplog):
    def deploy(power):
        grid = live_fields()
        grid["participants"]["mg1"]["devices"]["load"]["power"] = power
        deploy_fields(grid, tmp_path, brokers=["mqtt://127.0.0.1:1883"])

    def demand():
        forecasts.renew("mg1", 0, units)
        return -units["load"].limits(0)[0]

    deploy(1)
    file, hangups = tmp_path / "plant/plant.json", Hangups()
    units = build_units(read_json(file, PlantConfig), 0.01, actuals=True)["mg1"]
    with plant_news(open_target(str(file.parent), "plant"), hangups) as (forecasts, _):
        file.write_text("{")
        hangups.ask()
        wait_for(lambda: "plant.json is damaged" in caplog.text, "the refusal")
        assert demand() == 1
        deploy(2)
        hangups.ask()
        wait_for(lambda: demand() == 2, "the new demand")


def deployed_town(folder):
    job, _ = job_and_sources(open_target(str(folder / "town"), "agent"), Brokers(), [], None)
    return job.public.for_agent("town", job.participants["town"])


@pytest.mark.parametrize("first_hour", [0, 1])
def test_a_deployed_folder_keeps_the_dates_of_its_forecast_alone(tmp_path, first_hour):
    write(tmp_path / "march.csv", FIRST + timedelta(hours=first_hour))
    grid = fields(tmp_path, settings={"stamps": "start"})
    grid["participants"]["town"]["devices"]["mill"] = {"type": "load", "power": [1, 2] * 24}
    deploy_fields(grid, tmp_path / "out", brokers=["mqtt://127.0.0.1:1883"])
    town = deployed_town(tmp_path / "out")
    assert town.participant.devices["homes"].power == tuple(range(1, 49))
    assert f"of homes in profiles.csv ran out at 2025-03-03 0{first_hour}:00" in said(town, 50)


def test_an_owners_file_that_begins_too_late_is_named_and_a_check_warns(tmp_path):
    write(tmp_path / "march.csv")
    deploy_fields(fields(tmp_path), out := tmp_path / "out", brokers=["mqtt://127.0.0.1:1883"])
    write(out / "town/profiles.csv", FIRST + timedelta(days=3), header="homes.power")
    town = deployed_town(out)
    assert "begin only at 2025-03-04 00:00+00:00" in said(town, 60)
    assert (said(town, 72), value_at(town.participant.devices["homes"].power, 72)) == ("", 1)
    done = command("agent", out / "town", "--check")
    assert (done.returncode, "profiles.csv ran out at 2025-03-06" in done.stderr) == (0, True)
