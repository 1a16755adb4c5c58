"""Made-up runs, written as the journals that their participants and plant would keep."""

import math

from minga.audit.reading import read_results
from minga.record.ledger import LEDGER_NAME, Ledger, RunInfo
from minga_broker.core import PLANT
from minga_broker.messages.records import (
    Contract,
    DevicePower,
    GridSample,
    IntervalEnded,
    Progress,
    StudyEnded,
    StudySamples,
    Verdict,
)

AWKWARD = ["=cmd()", "</script><script>x=1", "Subestación 1", "[/bold]'); DROP", '<b>%{y}, "$x$"']


def run_info(**changes):
    fields = {
        "name": "Island",
        "power_unit": "MW",
        "currency": "USD",
        "interval": 900,
        "method": "adaptive",
        "participants": {"mill": {"unit": "generator"}, "town": {"load": "load"}},
        "intervals": None if changes.get("live") else 1,
        "rules": "digest",
    }
    return RunInfo(**fields | changes)


def ended(interval=0, devices=None, trades=None, journal="j", number=0, **changes):
    """`devices` maps names to powers, and `trades` peers to a power and a price."""
    fields = {
        "outcome": "cleared",
        "absent": (),
        "reason": None,
        "rounds": 3,
        "seconds": 0.5,
        "price": 10.0,
        "progress": Progress([1, 2, 3], [4.0, 9.0, 10.0], [1.0, 0.01, 0.0001]),
    }
    return IntervalEnded(
        journal,
        number,
        interval,
        devices=[
            power if isinstance(power, DevicePower) else DevicePower(name, power)
            for name, power in (devices or {}).items()
        ],
        contracts=[Contract(peer, *deal, "j") for peer, deal in (trades or {}).items()],
        **fields | changes,
    )


def held(interval=0, reason="nobody answered", **changes):
    return ended(interval, outcome="held", reason=reason, price=None, **changes)


def verdict(peer, status="confirmed", interval=0, journal="j"):
    return Verdict(journal, 0, interval, peer, status)


def samples(times, study="trip", law="none", journal="j", hertz=60.0):
    return StudySamples(
        journal, 0, study, law, times, [hertz] * len(times), {"mill.unit": [1.0] * len(times)}
    )


def add(ledger, source, *entries):
    """Number entries as their journal would, and hand them to the ledger."""
    for entry in entries:
        entry.number = ledger.cursor(source, entry.journal) + 1
        ledger.add(source, entry)


def recorded(folder, info, journals):
    """The results of a run in which each source kept the given entries."""
    with Ledger(folder / LEDGER_NAME, info) as ledger:
        for source, entries in journals.items():
            add(ledger, source, *entries)
    return read_results(folder)


def village(folder, names=("mill", "farm", "town"), intervals=range(3), laws=(), **changes):
    """The first participant sells to all the others, and each law meets one event."""
    seller, *buyers = names
    devices = {seller: {"unit": "generator"}}
    devices |= {name: {"load": "load", "pv": "pv"} for name in buyers}
    info = run_info(
        participants=devices,
        intervals=None if changes.get("live") else len(intervals),
        nominal_frequency=60,
        laws=laws,
        **{"studies": ("trip",) if laws else ()} | changes,
    )
    journals = {name: [] for name in names} | {PLANT: list(_plant_entries(info))}
    for interval in intervals:
        price = 10 + 2 * math.sin(interval / 15)
        needs = {name: (1 + place % 7) * price / 10 for place, name in enumerate(buyers)}
        sales = {name: (need, price) for name, need in needs.items()}
        journals[seller].append(ended(interval, {"unit": sum(needs.values())}, sales, price=price))
        for name, need in needs.items():
            powers, purchase = {"load": -need - 0.5, "pv": 0.5}, {seller: (-need, price)}
            journals[name].append(ended(interval, powers, purchase, price=price))
            journals[name].append(verdict(seller, interval=interval))
    return recorded(folder, info, journals)


def _plant_entries(info):
    devices = [f"{owner}.{name}" for owner, owned in info.participants.items() for name in owned]
    times = [step / 10 for step in range(101)]
    for place, (study, law) in enumerate(info.study_runs):
        peak = 1 / (place + 1)
        swing = [peak * time * math.exp(1 - time) for time in times]
        powers = {name: [1 - value for value in swing] for name in devices}
        yield StudySamples("j", 0, study, law, times, [60 + value for value in swing], powers)
        yield StudyEnded("j", 0, study, law, peak, 1.0, 2.5 * peak, 0.001, 0.0, 0.25)
    for second in (*range(60), *range(200, 260)) if info.live else ():
        hertz = 60 + 0.1 * math.sin(second / 5)
        yield GridSample(
            "j", 0, 1.8e9 + second, hertz, hertz - 0.02, hertz + 0.02, {devices[0]: 1.0}
        )
