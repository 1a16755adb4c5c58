"""A made-up island on real equipment, written as the journals that its two owners would keep.

The set burns 8 litres an hour and 0.25 a kWh at 1 USD a litre, and a start costs 2 USD. The
battery holds 100 kWh and loses nothing. Intervals are an hour long, and power is in kW.
"""

from typing import NamedTuple

from minga_agent.device_terms import device_terms
from minga_broker.messages.records import DevicePower, OwnMeters, OwnReading
from minga_model.devices.battery import Battery
from minga_model.devices.generator import Generator
from results.journals import ended, recorded, run_info, verdict

FIRST, PRICE = 490_000, 0.25
GENSET = Generator.model_validate(
    {
        **{"min": 20, "max": 100, "fuel_price": 1, "commitment": {"start_cost": 2}},
        "fuel_curve": {"25%": 14.25, "100%": 33},
    }
)
BATTERY = Battery(max_charge=50, max_discharge=50, capacity=100)
OWNERS = {
    "utility": {"genset": "generator", "battery": "battery"},
    "town": {"pv": "pv", "homes": "load"},
}
INFO = run_info(live=True, interval=3600, power_unit="kW", participants=OWNERS)


class Powers(NamedTuple):
    genset: float | None
    battery: float | None
    pv: float | None
    homes: float | None


BY_HAND = [
    (Powers(0, -20, 60, -40), Powers(20, -30, 50, -40)),
    (Powers(0, 40, 0, -40), Powers(50, 0, 0, -50)),
    (Powers(0, 50, 0, -50), Powers(62, 0, 0, -60)),
]
"""Minga's set-points and the meters, hour by hour, as in docs/savings.md."""


def journals(hours=BY_HAND, controlled=(), battery=BATTERY):
    """An hour whose meters are None has no report of them."""
    found, soc = {name: [] for name in OWNERS}, 0.5
    for n, (agreed, metered) in enumerate(hours, FIRST):
        soc = battery.store.after(soc, (metered and metered.battery) or 0.0, 1.0)
        for owner, peer in (("utility", "town"), ("town", "utility")):
            modes = {it: _mode(it, controlled) for it in OWNERS[owner]}
            points = {it: _point(it, getattr(agreed, it)) for it in modes}
            sold = (agreed.genset + agreed.battery) * (1 if owner == "utility" else -1)
            found[owner] += [
                ended(n, points, {peer: (sold, PRICE)}, price=PRICE, modes=modes),
                verdict(peer, interval=n),
            ]
            if metered:
                readings = [_reading(it, modes[it], getattr(metered, it), soc) for it in modes]
                devices = {"genset": GENSET, "battery": battery} if owner == "utility" else {}
                found[owner].append(OwnMeters("j", 0, n, readings, device_terms(devices, n)))
    return found


def reports(entries):
    return [it for it in entries if isinstance(it, OwnMeters)]


def site(folder, hours=BY_HAND, **changes):
    return recorded(folder, INFO, journals(hours, **changes))


def _mode(device, controlled):
    return "metered" if device == "homes" else "controlled" if device in controlled else "watched"


def _point(device, power):
    return DevicePower(device, power, on=power > 0 if device == "genset" else None)


def _reading(device, mode, power, soc):
    coverage = float(power is not None)
    return OwnReading(device, mode, power, coverage, soc=soc if device == "battery" else None)
