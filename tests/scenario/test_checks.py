import pickle

import pytest
from pydantic import ValidationError

from minga.scenario import (
    Generator,
    Load,
    Participant,
    Scenario,
    ScenarioError,
    load_scenario,
    parse_scenario,
    with_method,
)

GAINS = load_scenario("ieee14").market.relaxed.model_dump()
UNIT = {
    "type": "generator",
    "max": 5,
    "marginal_cost": 2,
    "machine": {"rating": 5, "inertia": "4s"},
}
LOAD = {"type": "load", "power": [1, 2]}
BUSES = {"base_power": 1, "buses": {"north": {}, "south": {}}}


def grid(unit=UNIT, town=None, bus=None, **sections):
    participants = {
        "utility": {"devices": {"unit": unit}, "bus": bus},
        "town": {"devices": {"load": LOAD}, "bus": bus} | (town or {}),
        "farm": {"devices": {"load": LOAD}, "bus": bus},
    }
    return {"participants": participants} | sections


def pairs(*more, **market):
    return grid(market={"graph": [["utility", "town"], *more]} | market)


def study(**fields):
    return grid(plant={"studies": {"s": fields}})


def event(device, at="1s"):
    return {"at": at, "device": device, "change": 1}


def line(one, other):
    return grid(bus="north", network=BUSES | {"lines": [{"from": one, "to": other, "x": 0.1}]})


FARM = ["utility", "farm"]
CASES = [
    ({"participants": {}}, "participants", "no participants"),
    (grid(UNIT | {"max": [5, 5, 5]}), "unit.max", "length is 3, but that of town.load.power is 2"),
    (grid(UNIT | {"marginal_cost": 0}), "market.price_cap", "Set market.price_cap"),
    (pairs(FARM, ["utility", "twon"]), "graph[2][1]", "Did you mean 'town'?"),
    (pairs(FARM, ["town", "utility"]), "graph[2]", "paired twice"),
    (pairs(FARM, ["farm", "farm"]), "graph[2]", "with itself"),
    (pairs(), "participants.farm", "in no pair"),
    (pairs(["town", "farm"]), "graph[1]", "market.pass_on: true"),
    (grid(town={"preferences": {"utilty": 1}}), "utilty", "Did you mean 'utility'?"),
    (grid(town={"preferences": {"town": 1}}), "preferences.town", "itself"),
    (grid(market={"method": "relaxed"}), "market.relaxed", "needs gains"),
    (pairs(FARM, method="relaxed", relaxed=GAINS), "market.graph", "full graph only"),
    (grid(market={"method": "relaxed", "relaxed": GAINS, "fee": 1}), "market.fee", "no fees"),
    (
        grid(town={"preferences": {"utility": 1}}, market={"method": "relaxed", "relaxed": GAINS}),
        "town.preferences",
        "no preferences",
    ),
    (grid(market={"live": {"lead": "16min"}}), "live.lead", "longer than the interval of 15min"),
    (grid(market={"live": {"patience": "5min"}}), "live.patience", "not under the lead of 5min"),
    (study(interval=2), "s.interval", "the last is 1"),
    (study(duration="5s", events=[event("town.load", "6s")]), "studies.s", "study's end"),
    (study(events=[event("town.laod")]), "events[0].device", "Did you mean 'town.load'?"),
    (study(events=[event("twn.load")]), "events[0].device", "Did you mean 'town'?"),
    (study(events=[event("utility.unit")]), "events[0].change", "is a generator"),
    (grid(UNIT | {"machine": None}, plant={}), "plant", "inertia"),
    (grid(UNIT | {"max": [5, 6]}), "unit.max", "above its machine's rating"),
    (grid(events=[event("town.load")]), "events", "only the spot mechanism"),
    (grid(market={"mechanism": "spot"}, events=[event("load")]), "device", "participant.device"),
    (line("north", "suoth"), "lines[0].to", "Did you mean 'south'?"),
    (line("north", "north"), "lines[0]", "to itself"),
    (grid(town={"bus": "north"}), "town.bus", "no network"),
    (grid(town={"bus": None}, bus="north", network=BUSES), "town.bus", "none of its buses"),
    (grid(town={"devices": {"\xf1": LOAD, "n\u0303": LOAD}}), "town.devices", "accents"),
    (grid(format=2, novelty=1), "format", "Upgrade Minga"),
]


@pytest.mark.parametrize(("data", "path", "words"), CASES)
def test_one_mistake_gives_one_fault(data, path, words):
    with pytest.raises(ScenarioError) as caught:
        parse_scenario(data)
    (fault,) = caught.value.faults
    assert fault.path.endswith(path)
    assert words in str(fault)
    assert fault.remedy


@pytest.mark.parametrize(("data", "path", "words"), CASES)
def test_the_model_makes_the_same_checks(data, path, words):
    with pytest.raises((ScenarioError, ValidationError)) as caught:
        Scenario(**data)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    "data",
    [
        grid(market={"price_cap": 2.1}),
        pairs(FARM, ["town", "farm"]),
        pairs(["town", "farm"], pass_on=True),
        grid(market={"live": {"lead": "15min", "patience": "14min"}}),
        study(interval=1, events=[{"at": "1s", "device": "utility.unit", "trip": True}]),
        line("north", "south"),
    ],
)
def test_what_is_allowed(data):
    assert parse_scenario(data) == Scenario(**data)


def test_building_in_python():
    scenario = Scenario(
        name="Two",
        participants={
            "a.b": Participant(devices={"g": Generator(max=5, marginal_cost=3)}),
            "c": Participant(devices={"l": Load(power=[1, 2, 3])}),
        },
    )
    assert (scenario.intervals, scenario.price_cap) == (3, 60)


def test_with_method_checks_again():
    relaxed = with_method(load_scenario("demo"), "relaxed")
    assert relaxed.market.method == "relaxed"
    assert with_method(relaxed, "adaptive") == load_scenario("demo")
    with pytest.raises(ScenarioError, match="needs gains"):
        with_method(load_scenario("three-bus"), "relaxed")
    with pytest.raises(ScenarioError, match="Did you mean 'relaxed'"):
        with_method(relaxed, "relax")


def test_the_error_crosses_processes():
    with pytest.raises(ScenarioError) as caught:
        parse_scenario(pairs())
    assert pickle.loads(pickle.dumps(caught.value)).faults == caught.value.faults
