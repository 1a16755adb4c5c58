"""Meters, and the server that scrapers come to."""

from types import SimpleNamespace

import pytest

from minga_broker.core import RECORDER, CoreError
from minga_broker.messages.field import Schedule, SetPoints, Tick
from minga_broker.messages.market import Presence
from minga_broker.messages.records import (
    Contract,
    DevicePower,
    GridSample,
    IntervalEnded,
    Progress,
    Replay,
)
from minga_broker.metrics.grid import GridMeter
from minga_broker.metrics.market import MarketMeter
from minga_broker.metrics.meter import Metering
from minga_broker.metrics.monitor import Monitor
from minga_broker.metrics.server import serving
from support.deployed import Scraper
from support.processes import wait_for

GRID = 'a "grid"\\'


def sample(lowest, highest, powers=None):
    return RECORDER, GridSample("j", 1, 100.0, 50.0, lowest, highest, powers or {})


def read(meter, name):
    return {tuple(r.labels.values()): r.value for r in meter.read(0) if r.metric.name == name}


@pytest.fixture
def plant():
    meter = GridMeter(50.0, "kW", {})
    monitor = SimpleNamespace(role="plant", grid=GRID, read=meter.read)
    with serving(monitor, "127.0.0.1", or_any_port=False) as endpoint:
        yield meter, endpoint.port


def extremes(scraper, query=""):
    values = {
        each.name: each.value for each in scraper.samples(query) if each.labels == {"grid": GRID}
    }
    return tuple(values[f"minga_grid_{end}_frequency_hertz"] for end in ("lowest", "highest"))


def test_two_scrapers_at_their_own_pace_each_get_their_own_extremes(plant):
    meter, port = plant
    with Scraper(port) as quick, Scraper(port) as slow:
        meter.observe(None, [sample(48.0, 50.0)])
        assert extremes(quick) == extremes(slow) == (48.0, 50.0)
        meter.observe(None, [sample(49.9, 50.7), sample(49.5, 50.1)])
        assert extremes(quick) == (49.5, 50.7)
        meter.observe(None, [sample(49.2, 50.0)])
        assert extremes(quick) == (49.2, 50.0)
        meter.observe(None, [("@all", Tick("j", 0, 1, 100.0, 50.05))])
        assert extremes(quick) == (50.05, 50.05)
        assert extremes(slow) == (49.2, 50.7)
        assert extremes(slow, "?window=1h") == (48.0, 50.7)
    with Scraper(port) as newcomer:
        assert extremes(newcomer) == (48.0, 50.7)
        assert [newcomer.get(path)[0] for path in ("/metrics?window=9", "/")] == [400, 404]


def test_curtailment_follows_the_running_interval_and_a_replay_is_no_news():
    meter = GridMeter(50.0, "kW", {"a.b": {"roof": float}})
    points = [SetPoints(n, 30.0 * (n - 1), {"roof": 3.0}, {}) for n in (3, 4, 5)]
    meter.observe(("a.b", Schedule(points)), [sample(50, 50, {"a.b.roof": 2.5})])
    meter.observe((RECORDER, Replay("j", 0)), [sample(1, 99, {"a.b.roof": 0.0})])
    assert read(meter, "minga_grid_curtailed_watts") == {("a.b", "roof"): 1500}
    assert read(meter, "minga_grid_set_point_watts") == {("a.b", "roof"): 3000}
    assert read(meter, "minga_grid_lowest_frequency_hertz") == {(): 50}


def test_a_participants_figures_and_peers():
    meter = MarketMeter("a", ["b", "c", "d"], 60.0, "MW", "COP", batteries=["cells"])
    for sender, state in (("b", "active"), ("c", "active"), ("c", "left"), ("stranger", "active")):
        meter.observe((sender, Presence(state, "boot", 0.0, 0.0, "j")), [])
    assert read(meter, "minga_peer_up") == {("a", "b"): 1, ("a", "c"): 0, ("a", "d"): 0}
    devices = [DevicePower("load", -1.0, unserved=0.25), DevicePower("cells", 3.0, soc=0.4)]
    devices.append(DevicePower("pump", -0.5, soc=0.7))  # a shiftable load, and its progress
    for buyer in ("b", "c"):
        contracts = [Contract(buyer, 2.5, 7.0, "j"), Contract("d", -0.5, 7.0, "j")]
        rest = (), None, 12, 0.5, 7.0, devices, contracts, Progress([], [], [])
        meter.observe(None, [(RECORDER, IntervalEnded("j", 1, 0, "partial", *rest))])
    assert read(meter, "minga_market_trade_watts") == {("a", "b"): 0, ("a", "c"): 2.5e6}
    assert read(meter, "minga_market_price") == {("a", "COP/MWh"): 7}
    assert read(meter, "minga_market_unserved_watts") == {("a",): 250e3}
    assert read(meter, "minga_market_state_of_charge_ratio") == {("a", "cells"): 0.4}
    assert read(meter, "minga_market_outcome")["a", "partial"] == 1


def test_a_port_that_is_taken_is_an_error_only_if_it_was_insisted_on(plant):
    monitor, taken = Monitor(Metering("agent", GRID), hosts=[]), f"127.0.0.1:{plant[1]}"
    with pytest.raises(CoreError, match="--metrics off"), serving(monitor, taken, False):
        pass
    with serving(monitor, taken, or_any_port=True) as other, Scraper(other.port) as scraper:
        assert scraper.health() == (503, ["Starting."])


def test_a_live_launch_serves_metrics_when_asked(processes, monkeypatch):
    monkeypatch.setenv("MINGA_METRICS", "127.0.0.1")
    processes.start("run", "run", "live", "--live", "--processes", 1)
    wait_for(lambda: processes.log("run").count("serves metrics") == 3, "three processes")
    with Scraper.of(processes, "run") as scraper:
        wait_for(lambda: scraper.health() == (200, []), "it to connect")
        assert "minga_bus_connected" in {each.name for each in scraper.samples()}
    processes.stop("run")
