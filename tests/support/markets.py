"""Markets for tests: random ones, and a way to clear any with the production cores."""

import random
from dataclasses import dataclass

from minga_agent.journal.base import MemoryJournal
from minga_agent.market.config import AgentConfig
from minga_agent.market.participant import Participant
from minga_agent.market.rules import make_rules
from minga_agent.market.settings import Market
from minga_agent.timetable import Timetable
from minga_agent.trading.trader import Trader
from minga_broker.runtime.local import run_locally


def generator(max, marginal_cost=0, cost_slope=0, **more):
    costs = {"marginal_cost": marginal_cost, "cost_slope": cost_slope}
    return {"type": "generator", "max": max, **costs, **more}


def load(power):
    return {"type": "load", "power": power}


def flexible_load(max, marginal_value, value_slope=0, **more):
    values = {"marginal_value": marginal_value, "value_slope": value_slope}
    return {"type": "flexible_load", "max": max, **values, **more}


def pv(rating, benefit, **more):
    return {"type": "pv", "rating": rating, "benefit": benefit, **more}


def battery(rating, valuation, elasticity, **more):
    limits = {"max_charge": rating, "max_discharge": rating}
    return {"type": "battery", **limits, "valuation": valuation, "elasticity": elasticity, **more}


@dataclass
class Case:
    """`devices` is a list for each participant. `market` is the section of that name."""

    devices: dict
    market: dict | None = None
    preferences: dict | None = None
    intervals: int = 1

    def __post_init__(self):
        self.participants = {
            name: Participant(
                devices={f"d{index}": device for index, device in enumerate(own)},
                preferences=(self.preferences or {}).get(name, {}),
            )
            for name, own in self.devices.items()
        }
        everyone = {name: each.devices.values() for name, each in self.participants.items()}
        self.rules = make_rules(Market(**self.market or {}), everyone, "MW", "USD")

    def configs(self, live=False):
        intervals = None if live else self.intervals
        return [
            AgentConfig(name=name, participant=participant, rules=self.rules, intervals=intervals)
            for name, participant in self.participants.items()
        ]

    def clear(self):
        """For each interval, each participant's outcome."""
        journals = {name: MemoryJournal(name) for name in self.participants}
        tables = {name: Timetable() for name in self.participants}
        traders = [Trader(b, journals[b.name], tables[b.name], b.name) for b in self.configs()]
        run_locally([traders], lambda: all(table.complete for table in tables.values()))
        assert all(journal.all_confirmed for journal in journals.values())
        outcomes = {name: journal.newest(self.intervals) for name, journal in journals.items()}
        return [{name: own[i] for name, own in outcomes.items()} for i in range(self.intervals)]


def net_power(outcome):
    return sum(device.power for device in outcome.devices)


def random_devices(seed, count=None, demand=None):
    """3 to 29 participants, at prices of 1e-3 to 1e6 and powers of 1e-3 to 1e3.

    Fixed demand is `demand` times what the generators can give.
    """
    draw = random.Random(seed)
    price, power = 10 ** draw.uniform(-3, 6), 10 ** draw.uniform(-3, 3)
    count = count or draw.randint(3, 29)

    def sized():
        size = power * 10 ** draw.uniform(-0.7, 0.7)
        slope = 0 if draw.random() < 0.2 else price * draw.uniform(0.1, 1.5) / size
        return size, slope

    def a_generator():
        size, slope = sized()
        least = size * draw.uniform(0, 0.15) if draw.random() < 0.2 else 0
        return [generator(size, price * draw.uniform(0.3, 1.5), slope, min=least)]

    def a_load():
        return [load(sized()[0])]

    def a_flexible_load():
        size, slope = sized()
        return [flexible_load(size, price * draw.uniform(1, 3), slope)]

    def a_microgrid():
        size = sized()[0] / 3
        elasticity = size / price * draw.uniform(1, 8)
        sun = pv(size, size * price * draw.uniform(0.5, 3), available=size * draw.random())
        return [*a_load(), sun, battery(size, price * draw.uniform(0.7, 1.8), elasticity)]

    kinds = [a_generator, a_load, a_flexible_load, a_microgrid]
    makers = [a_generator, a_load, *draw.choices(kinds, [3, 2, 2, 3], k=count - 2)]
    devices = {f"p{index:02}": make() for index, make in enumerate(makers)}
    everything = [device for own in devices.values() for device in own]
    loads = [device for device in everything if device["type"] == "load"]
    supply = sum(device["max"] for device in everything if device["type"] == "generator")
    scale = (demand or draw.uniform(0.3, 0.9)) * supply / sum(each["power"] for each in loads)
    for each in loads:
        each["power"] *= scale
    return devices


def case_of(scenario, without=(), **market):
    """A scenario's market alone, with some fields of its devices left at their defaults."""
    dropped = {"machine", "commitment", "inverter", *without}
    devices = {
        name: [device.model_dump(exclude=dropped) for device in participant.devices.values()]
        for name, participant in scenario.participants.items()
    }
    return Case(devices, scenario.market.model_dump() | market, intervals=scenario.intervals)
