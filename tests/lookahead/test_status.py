"""What `minga status` and the metrics say of a plan."""

import io
import time

from rich.console import Console

from minga.live.status import GridStatus, ProcessStatus
from minga.live.status_table import print_status
from minga_broker.core import RECORDER
from minga_broker.messages.outlook import STEPS_AHEAD, DeviceOutlook, Outlook
from minga_broker.messages.records import Planned
from minga_broker.metrics.market import MarketMeter
from results.journals import ended, run_info

NOTHING_AHEAD = [None] * len(STEPS_AHEAD)


def printed(plan, price=0.3, **outlooks):
    seen = [ProcessStatus(name, True, price=price, plan=it) for name, it in outlooks.items()]
    status = GridStatus("grid", None, price, None, seen, None, [], plan)
    console = Console(file=io.StringIO(), width=200)
    print_status(status, run_info(live=True), console)
    return " ".join(console.file.getvalue().split())


def outlook(status="current", *devices, short=()):
    now = time.time()
    return Outlook(status, now, [*devices], now, now + 60, 9, 1.0, [*short])


def test_it_shows_each_units_next_switch_and_each_batterys_charge():
    unit = DeviceOutlook("[b]old", False, time.time() + 9, 90, 89, NOTHING_AHEAD, NOTHING_AHEAD)
    bank = DeviceOutlook("bank", None, None, -5, -6, NOTHING_AHEAD, [0.42, *NOTHING_AHEAD[1:]])
    load = DeviceOutlook("homes", None, None, -85, -83, NOTHING_AHEAD, NOTHING_AHEAD)
    said = printed("current", mill=outlook("current", unit, bank, load))
    assert "mill.[b]old off starts" in said
    assert "mill.bank -5.00 -6.00 42" in said
    assert "The powers are of the interval from" in said
    assert "homes" not in said


def test_it_says_whose_plan_is_old_and_what_that_lacks():
    said = printed("kept", mill=outlook("kept", short=["up", "forming"]), town=outlook())
    assert "The last plan is kept" in said
    assert "That is so for mill." in said
    assert "lacks upward reserve and something to form the grid" in said


def test_a_price_of_0_is_printed_as_0():
    said = printed("current", price=-2e-9, mill=outlook())
    assert "last price 0 USD/MWh" in said
    assert "0000002" not in said


def test_the_metric_gives_free_reserve_a_price_of_0():
    meter = MarketMeter("mill", [], 1.0, "kW", "USD", ())
    plan = Planned("j", 0, 0, (), None, 9, 1, 0.3, [0.0], [2e-9], [0.02], [], [])
    outcome = ended(price=0.0, reserve_up_price=2e-9, reserve_down_price=0.02)
    meter.observe(None, [(RECORDER, plan), (RECORDER, outcome)])
    prices = (it for it in meter.read(0) if it.metric.name == "minga_market_reserve_price")
    assert {it.labels["direction"]: it.value for it in prices} == {"up": 0, "down": 0.02}
