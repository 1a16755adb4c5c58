"""Networks whose limits bind, each as the fields of a scenario with `market.network`.

The seeded feeders are made up. They have two intervals: the evening's load, then the noon's sun.
"""

import math
import random
from dataclasses import dataclass, field

import minga
from support.markets import flexible_load, generator, load

KV = 13.2
POWER_FACTOR = 0.95
BAND = 0.05


def three_bus(model="ac", **market):
    return _example("three-bus", model, market)


def ieee14(model="ac", **market):
    """Two lines are rated at about four fifths of what they carry in the free optimum."""
    fields = _example("ieee14-network", model, market)
    ratings = {("1", "2"): 30, ("7", "9"): 31}
    for line in fields["network"]["lines"]:
        if rating := ratings.get((line["from"], line["to"])):
            line["max_power"] = rating
    return fields


def _example(name, model, market):
    fields = minga.load_scenario(name).model_dump(mode="json", exclude_unset=True)
    fields["market"] |= {"network": model, **market}
    return fields


def baran_wu(model="ac", **market):
    """pandapower's `case33bw`, with five made-up sources, 0.95 to 1.05 pu and one rated line."""
    from pandapower.networks import case33bw

    net = case33bw()
    lines = [
        {"from": f"b{it.from_bus}", "to": f"b{it.to_bus}", "km": it.length_km}
        | {"r_ohm_per_km": it.r_ohm_per_km, "x_ohm_per_km": it.x_ohm_per_km}
        for it in net.line[net.line.in_service].itertuples()
    ]
    next(line for line in lines if line["to"] == "b22")["max_amperes"] = 35
    sites = {"grid": (0, {"unit": generator(6000, 0.08, 4e-6)})}
    for bus, cost in ((13, 0.13), (17, 0.15), (24, 0.14), (32, 0.12)):
        sites[f"genset{bus}"] = bus, {"unit": generator(600, cost, 1e-4)}
    sites["pv21"] = 21, {"pv": {"type": "pv", "rating": 400, "available": 250}}
    terminals = {}
    for it in net.load.itertuples():
        sites[f"load{it.bus}"] = it.bus, {"load": load(1000 * it.p_mw)}
        terminals[f"load{it.bus}.load"] = {"reactive": 1000 * it.q_mvar}
    network = _network(len(net.bus), float(net.bus.vn_kv[0]), lines) | {"devices": terminals}
    return _scenario("Baran and Wu's 33 buses", network, sites, {"network": model, **market})


def radial(seed, buses=None, model="ac", **market):
    """10 to 120 buses. On one bus the market would break both voltage limits and two ratings.

    Even seeds hang on a larger grid. Odd ones are islands, with waterworks that buy the sun at the
    head. A seed that ends in 9 has none, so there noon's price falls below 0 and no limit binds.
    """
    draw = random.Random(seed)
    feeder = _Feeder(draw, buses or draw.randint(10, 120))
    feeder.settle()
    lines = feeder.lines()
    sites = {"head": (0, feeder.head(is_island=seed % 2 == 1)), **feeder.sites}
    if seed % 2 and seed % 10 != 9:
        most = -1.5 * sum(min(each.real, 0) for each in feeder.noon)
        sites["waterworks"] = 0, {"pump": flexible_load(most, 0.12, 0.1 / most)}
    network = _network(feeder.size, KV, lines) | {"power_factor": POWER_FACTOR}
    return _scenario(f"Feeder {seed}", network, sites, {"network": model, **market})


def _network(size, kv, lines):
    buses = {f"b{bus}": {} for bus in range(size)}
    buses["b0"] = {"kv": kv, "slack": True, "voltage": 1.0}
    return {"buses": buses, "lines": lines, "min_voltage": 1 - BAND, "max_voltage": 1 + BAND}


def _scenario(name, network, sites, market):
    participants = {who: {"bus": f"b{bus}", "devices": own} for who, (bus, own) in sites.items()}
    heading = {"format": 1, "name": name, "power_unit": "kW", "currency": "USD"}
    market = {"interval": "1h", **market}
    return heading | {"market": market, "network": network, "participants": participants}


@dataclass
class _Feeder:
    """Each bus but the head has a line from its parent. Sizes follow from linear voltage drops."""

    draw: random.Random
    size: int
    sites: dict = field(default_factory=dict)

    def __post_init__(self):
        draw, buses = self.draw, range(1, self.size)
        self.parent = {
            bus: bus - 1 if draw.random() < 0.7 else draw.randrange(bus) for bus in buses
        }
        self.km = {bus: draw.uniform(0.3, 1.7) for bus in buses}
        self.ohms = {bus: (draw.uniform(0.3, 1.2), draw.uniform(0.3, 0.45)) for bus in buses}
        self.evening, self.noon = [0j] * self.size, [0j] * self.size  # drawn with no limits

    def settle(self):
        draw, buses = self.draw, list(self.parent)
        for bus in draw.sample(buses, round(0.7 * len(buses))):
            peak = draw.uniform(10, 80)
            powers = [peak, peak * draw.uniform(0.2, 0.5)]
            self._add(f"home{bus}", bus, "load", load(powers), powers)
        for bus in draw.sample(buses, max(len(buses) // 12, 1)):
            most, value = draw.uniform(20, 80), draw.uniform(0.3, 0.6)
            pump = flexible_load(most, value, draw.uniform(0.1, 0.3) * value / most)
            self._add(f"pump{bus}", bus, "pump", pump, [most, most])
        stretch = draw.uniform(1.3, 1.8) * BAND / max(self._drops(self.evening))
        self.km = {bus: km * stretch for bus, km in self.km.items()}
        far = sorted(buses, key=self._drops(self.evening).__getitem__, reverse=True)
        self._add_gensets(far)
        self._add_sun({far[0], *draw.sample(buses, max(len(buses) // 5, 2))})

    def _add(self, name, bus, label, device, drawn):
        self.sites.setdefault(name, (bus, {}))[1][label] = device
        reactive = 1j * math.tan(math.acos(POWER_FACTOR)) * (drawn[1] > 0)
        self.evening[bus] += drawn[0] * (1 + reactive)
        self.noon[bus] += drawn[1] * (1 + reactive)

    def _add_gensets(self, far):
        """Each is dearer than the head, so it runs only for a limit. Some feeders have too few."""
        draw, demand = self.draw, sum(self.evening).real
        places = {far[0], *draw.sample(far[: 2 * len(far) // 3], max(len(far) // 12, 1))}
        for bus in sorted(places):
            most, cost = demand * draw.uniform(0.3, 0.7) / len(places), draw.uniform(0.24, 0.36)
            unit = generator(most, cost, draw.uniform(0.1, 0.5) * cost / most)
            self._add(f"genset{bus}", bus, "unit", unit, [0, 0])

    def _add_sun(self, places):
        """Half of it is on the roofs of homes, and the rest has owners of its own."""
        draw = self.draw
        shares = [draw.uniform(0.3, 1.7) * (bus in places) for bus in range(self.size)]
        rise, sag = self._drops(shares), self._drops(self.noon)
        aim = draw.uniform(1.3, 1.8) * BAND
        scale = min((aim + down) / up for up, down in zip(rise, sag, strict=True) if up)
        for bus in sorted(places):
            sun, is_roof = scale * shares[bus], f"home{bus}" in self.sites and draw.random() < 0.5
            panels = {"type": "pv", "rating": 1.1 * sun, "available": [0, sun]}
            self._add(f"home{bus}" if is_roof else f"solar{bus}", bus, "pv", panels, [0, -sun])

    def head(self, is_island):
        most = 1.5 * max(sum(self.evening).real, -sum(self.noon).real)
        if is_island:
            return {"unit": generator(most, 0.16, 0.06 / most)}
        limits = {"max_import": most, "max_export": most}
        return {"tie": {"type": "grid_tie", **limits, "import_price": 0.18, "export_price": 0.07}}

    def lines(self):
        """All are rated. One is too small for the evening, and one for the noon."""
        draw, evening, noon = self.draw, self._flows(self.evening), self._flows(self.noon)
        kva = {
            bus: max(abs(evening[bus]), abs(noon[bus]), 20) * draw.uniform(1.2, 2)
            for bus in self.parent
        }
        for own, other, sign in ((evening, noon, 1), (noon, evening, -1)):
            fuller = [bus for bus in kva if sign * own[bus].real > max(abs(other[bus]), 20)]
            if fuller:
                bus = draw.choice(fuller)
                kva[bus] = abs(own[bus]) * draw.uniform(0.5, 0.8)
        return [
            {"from": f"b{parent}", "to": f"b{bus}", "km": self.km[bus]}
            | dict(zip(("r_ohm_per_km", "x_ohm_per_km"), self.ohms[bus], strict=True))
            | {"max_amperes": kva[bus] / (math.sqrt(3) * KV)}
            for bus, parent in self.parent.items()
        ]

    def _flows(self, drawn):
        flows = list(drawn)
        for bus in reversed(self.parent):
            flows[self.parent[bus]] += flows[bus]
        return flows

    def _drops(self, drawn):
        flows, drops = self._flows(drawn), [0.0] * self.size
        for bus, parent in self.parent.items():
            impedance = complex(*self.ohms[bus]) * self.km[bus] / (1000 * KV**2)
            drops[bus] = drops[parent] + (impedance * complex(flows[bus]).conjugate()).real
        return drops
