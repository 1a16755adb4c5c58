"""Made-up markets of any size, for trying Minga at scale.

Of every ten participants two are generators, four loads, one a flexible load and three microgrids.
Every cost rises with power, so the optimum is a single point that a result can be compared with.
"""

import math
import os
import random
from pathlib import Path
from typing import Any

from minga.errors import InputError
from minga.scenario.load import parse_scenario
from minga.scenario.model import Scenario
from minga.scenario.writing import save_scenario

Fields = dict[str, Any]

MOST_PARTICIPANTS = 100_000
MOST_VALUES = 5_000_000
"""Participants times intervals, which keeps the file within what Minga reads."""
_KINDS = (
    *("generator", "load", "microgrid", "load", "flexible"),
    *("generator", "load", "microgrid", "load", "microgrid"),
)
_PEAK_HOUR = 19


def synthetic_market(
    participants: int,
    out: str | os.PathLike[str] | None = None,
    *,
    seed: int = 0,
    mesh: int | None = 6,
    intervals: int = 1,
    overwrite: bool = False,
) -> Scenario:
    """A made-up market on a mesh of that degree, or on a full graph if `mesh` is None.

    Intervals are hours, from noon. The same arguments give the same market in every release.
    With `out` it is also saved as a scenario file.
    """
    _check(participants, intervals)
    draw, digits = _Draw(seed, intervals), len(str(participants))
    members = {}
    for index in range(participants):
        kind = _KINDS[index % len(_KINDS)]
        members[f"{kind}{index + 1:0{digits}}"] = {"devices": getattr(draw, kind)()}
    graph = "full" if mesh is None else {"mesh": mesh, "seed": seed}
    fields = {
        "format": 1,
        "name": f"Synthetic market of {participants:,}",
        "power_unit": "kW",
        "currency": "USD",
        "market": {"interval": "1h", "graph": graph},
        "participants": members,
    }
    scenario = parse_scenario(fields)
    if out is not None:
        save_scenario(fields, Path(out), f"Every number is made up, from seed {seed}.", overwrite)
    return scenario


def _check(participants: int, intervals: int) -> None:
    if not 2 <= participants <= MOST_PARTICIPANTS:
        raise InputError(
            f"Cannot make a market of {participants:,}. "
            f"Ask for 2 to {MOST_PARTICIPANTS:,} participants."
        )
    if not 1 <= intervals <= (most := MOST_VALUES // participants):
        raise InputError(
            f"Cannot make {intervals:,} intervals for {participants:,} participants. "
            f"Ask for 1 to {most:,}."
        )


class _Draw:
    """Each kind of participant's devices, in kW and USD a kWh."""

    def __init__(self, seed: int, intervals: int) -> None:
        # Of `random`, only `random()` gives the same numbers in every version of Python.
        self._random = random.Random(seed).random
        hours = [(12 + interval) % 24 for interval in range(intervals)]
        self._demand = [0.75 + 0.25 * math.cos(math.tau * (h - _PEAK_HOUR) / 24) for h in hours]
        self._sun = [max(math.sin(math.tau * (hour - 6) / 24), 0.0) for hour in hours]

    def generator(self) -> Fields:
        size = self._between(150, 900)
        cost, rise = self._between(0.08, 0.3), self._between(0.05, 0.3)
        costs = {"marginal_cost": cost, "cost_slope": _rounded(rise / size)}
        return {"unit": {"type": "generator", "max": size, **costs}}

    def load(self) -> Fields:
        return {"load": {"type": "load", "power": _profile(self._between(20, 200), self._demand)}}

    def flexible(self) -> Fields:
        size, value = self._between(20, 200), self._between(0.25, 0.6)
        values = {"marginal_value": value, "value_slope": _rounded(value / size)}
        return {"pump": {"type": "flexible_load", "max": size, **values}}

    def microgrid(self) -> Fields:
        peak = self._between(20, 200)
        roof, store = (_rounded(peak * self._between(0.2, 0.8)) for _ in range(2))
        sun = {"available": _profile(roof * self._between(0.6, 0.98), self._sun)}
        limits = {"max_charge": store, "max_discharge": store}
        wishes = {"valuation": self._between(0.15, 0.35), "elasticity": _rounded(10 * store)}
        return {
            "load": {"type": "load", "power": _profile(peak, self._demand)},
            "pv": {"type": "pv", "rating": roof, **sun, "benefit": roof},
            "battery": {"type": "battery", **limits, **wishes},
        }

    def _between(self, least: float, most: float) -> float:
        """Evenly spread on a logarithmic scale."""
        return _rounded(least * math.pow(most / least, self._random()))


def _profile(peak: float, shape: list[float]) -> float | list[float]:
    values = [round(peak * share, 1) for share in shape]
    return values if len(values) > 1 else values[0]


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
