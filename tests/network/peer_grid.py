"""A town behind a line that is too small, cleared by the production cores with no ledger."""

import minga
from minga.launch.run_config import make_run_config
from minga.network.process import assemble_network
from minga_agent.journal.base import MemoryJournal
from minga_agent.process import assemble
from minga_broker.runtime.local import run_locally
from support.markets import generator, load


def valley(model="dc", town=100, genset=80, slack="a", **market):
    """The line carries 60 kW. `mill` is a load on the cheap side of it."""
    sites = {
        "head": ("a", generator(300, 0.15, 2e-4)),
        "mill": ("a", load(40)),
        "genset": ("b", generator(genset, 0.3, 1e-3)),
        "town": ("b", load(town)),
    }
    line = {"from": "a", "to": "b", "r": 0.02, "x": 0.04, "max_power": 60}
    buses = {"a": {}, "b": {}} | {slack: {"slack": True, "voltage": 1.0}}
    return {
        "power_unit": "kW",
        "market": {"interval": "10s", "network": model, **market},
        "network": {"base_power": 100, "buses": buses, "lines": [line]},
        "participants": {
            name: {"bus": bus, "devices": {"d": device}} for name, (bus, device) in sites.items()
        },
    }


def clear(fields):
    """Each interval's outcomes, by name."""
    scenario = minga.parse_scenario(fields)
    config = make_run_config(scenario, live=False)
    journals = {name: MemoryJournal(name) for name in config.public.rules.members}
    cores = [
        assemble(config.public.for_agent(name, own), journals[name]).trader
        for name, own in config.participants.items()
    ]
    cores.append(assemble_network(config.network, journals["@network"]).trader)
    last = scenario.intervals - 1
    run_locally([cores], lambda: all(it.outcome(last) for it in journals.values()))
    return [{name: it.outcome(at) for name, it in journals.items()} for at in range(last + 1)]


def powers(outcomes):
    return {name: it.devices[0].power for name, it in outcomes.items() if it.devices}
