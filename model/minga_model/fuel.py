"""What a generator runs on, and what burning it costs."""

import unicodedata
from itertools import pairwise
from typing import NamedTuple

from minga_model.cost import Cost, Kink
from minga_model.datasheet import Points, convex_hull, slopes

LEAST_LITRES_A_KWH, MOST_LITRES_A_KWH = 0.15, 0.6
"""No engine at full power burns less, or more."""

_RENEWABLE_FUELS = {
    *("biomass", "biogas", "hydro", "wind", "solar", "geothermal"),
    *("biomasa", "hidro", "hidraulica", "eolica", "geotermica"),
}


class Fuel(NamedTuple):
    """What one device says that it runs on."""

    name: str | None = None
    is_renewable: bool | None = None
    rate: float | None = None  # litres for each unit of energy, if that does not vary

    @property
    def counts_as_renewable(self) -> bool:
        if self.is_renewable is not None:
            return self.is_renewable
        plain = unicodedata.normalize("NFKD", self.name or "").encode("ascii", "ignore")
        return plain.decode().lower() in _RENEWABLE_FUELS


def fuel_cost(points: Points, price: float) -> Cost:
    """From powers and litres an hour. A bid must be convex, so any dent is smoothed out."""
    hull = convex_hull(points)
    rates = slopes(hull)
    kinks = tuple(
        Kink(power, price * (after - before))
        for (power, _), (before, after) in zip(hull[1:], pairwise(rates), strict=False)
    )
    return Cost(price * rates[0], 0.0, price * hull[0][1], kinks)
