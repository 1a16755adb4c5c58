"""One process for each participant, over real brokers."""

import math
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest

import minga
from minga.launch.run_config import make_run_config
from support.processes import tap
from support.right_values import assert_right, numbers
from support.tools import need_program


def short(name):
    """A bundled case, with its first study cut to 3 s."""
    fields = minga.load_scenario(name).model_dump(mode="json", exclude_unset=True)
    if plant := fields.get("plant"):
        plant["studies"] = {"load-drop": plant["studies"]["load-drop"] | {"duration": "3s"}}
    return minga.parse_scenario(fields)


@pytest.mark.parametrize("broker", ["mosquitto", "amqtt"])
@pytest.mark.parametrize("case", ["puerto-carreno", "ieee14"])
def test_both_brokers_give_the_right_values_and_those_of_one_process(case, broker, tmp_path):
    if broker == "mosquitto":
        need_program(broker)
    results = minga.run(short(case), tmp_path / "mqtt", broker=broker)
    assert_right(results, case)
    assert {trade.status for trade in results.trades} == {"confirmed"}
    assert len(results.studies) == (4 if case == "puerto-carreno" else 0)
    assert numbers(results) == numbers(minga.run(short(case), tmp_path / "one", in_process=True))


def test_relaxed_in_shared_processes_equals_one_process(tmp_path):
    results = minga.run("ieee14", tmp_path / "mqtt", method="relaxed", processes=2)
    assert_right(results, "ieee14", rel=5e-3)
    alone = minga.run("ieee14", tmp_path / "one", method="relaxed", in_process=True)
    assert numbers(results) == numbers(alone)


def test_runs_at_once_do_not_collide_even_on_one_broker(processes, tmp_path):
    url = processes.mosquitto()

    def run(demand, broker):
        participants = {
            "g": minga.Participant(devices={"unit": minga.Generator(max=9, cost_slope=1)}),
            "a": minga.Participant(devices={"load": minga.Load(power=[demand] * 30)}),
        }
        results = minga.run(
            minga.Scenario(participants=participants), tmp_path / str(demand), broker=broker
        )
        return [row.price for row in results.intervals]

    with ThreadPoolExecutor() as pool:
        prices = list(pool.map(run, [1, 2, 3, 4], [url, url, (), ()]))
    assert prices == [pytest.approx([demand] * 30, rel=1e-4) for demand in (1, 2, 3, 4)]


POWER_FIELDS = ("min", "max", "power", "available", "max_charge", "max_discharge")


def leaves(value):
    if isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from leaves(each)
    else:
        yield value


def test_no_cost_or_device_parameter_passes_between_participants(processes, tmp_path):
    """Each parameter is a number that nothing else would produce, so that it can be sought."""
    devices = {
        "works": {
            "steam": minga.Generator(min=0.137, max=5.531, marginal_cost=0.2113, cost_slope=0.0417)
        },
        "mill": {
            "motors": minga.FlexibleLoad(max=0.919, marginal_value=0.4771, value_slope=0.3109)
        },
        "town": {"houses": minga.Load(power=[0.8123, 1.3377])},
        "farm": {
            "roof": minga.PV(rating=0.3171, available=0.2719, benefit=0.3313),
            "cells": minga.Battery(
                max_charge=0.2141, max_discharge=0.2273, valuation=0.2617, elasticity=3.07
            ),
        },
        "dam": {"turbine": minga.Generator(max=1.093, marginal_cost=0.2207, cost_slope=0.0913)},
    }
    scenario = minga.Scenario(
        participants={n: minga.Participant(devices=d) for n, d in devices.items()}
    )
    dumps = [
        each.model_dump(exclude_defaults=True) for own in devices.values() for each in own.values()
    ]
    secrets = {*leaves(dumps), *(name for own in devices.values() for name in own)}
    heard = []
    url = processes.mosquitto()
    with tap(
        url, lambda topic, payload: heard.append((topic.split("/"), msgpack.unpackb(payload)))
    ):
        minga.run(scenario, tmp_path / "out", broker=url)
    between = [fields for topic, fields in heard if topic[2] not in ("record", "probe")]
    assert sum(fields["kind"] == "offer" for fields in between) > 300
    # The power on offer is the point of a message. It equals a limit when its sender sits at one
    # and offers to a single neighbour, so it is compared with everything but the limits.
    limits = {*leaves([[d.get(key) for key in POWER_FIELDS] for d in dumps])}
    assert not {abs(fields.get("power", 0)) for fields in between} & (secrets - limits)
    assert not {*leaves([fields | {"power": 0} for fields in between])} & secrets
    assert {key for fields in between for key in fields} <= {
        *("v", "kind", "interval", "absent", "round", "power", "price", "gain", "settled"),
        *("rules", "journal", "size", "is_answer", "state", "boot", "started", "clock", "rival"),
        *("after", "failure", "span", "history", "revision", "returned", "signature", "roster"),
        *("leapt", "is_charge"),
    }
    ends = {abs(end) for fields in between for end in fields.get("span") or () if end}
    assert ends
    assert all(4 * math.log2(end) == pytest.approx(round(4 * math.log2(end))) for end in ends)
    magnitudes = [
        f[key] for f in between if f["kind"] == "hello" for key in ("size", "price") if f[key]
    ]
    assert {each.hex().partition("p")[0] for each in magnitudes} == {"0x1.0000000000000"}


def test_each_process_is_handed_only_its_own_part():
    plan = make_run_config(minga.load_scenario("puerto-carreno"), live=False)
    handed = plan.public.for_agent("mg1", plan.participants["mg1"]).model_dump_json()
    assert '"valuation":0.26' in handed
    assert not any(text in handed for text in ('"valuation":0.36', "steam", '"cost_slope"'))
    for public in (plan.plant.model_dump_json(), plan.info.model_dump_json()):
        assert not any(word in public for word in ("cost", "valuation", "benefit", "elasticity"))
