"""A connection to a larger grid."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import model_validator

from minga_broker.schema import NonNegative
from minga_model.cost import Cost, Kink
from minga_model.devices.base import Band, Device, PlannedOperation, Traits
from minga_model.devices.checks import require_on_or_off
from minga_model.devices.room import less_room, rooms
from minga_model.equipment import TieData
from minga_model.profiles import PowerProfile, Profile, require_order, value_at, values_of


class GridTie(Device):
    """It imports at one tariff and exports at another. An import is positive."""

    traits = Traits("Grid ties", "#5c3a63", "tie", source="grid", aliases=("red", "interconexion"))

    type: Literal["grid_tie"] = "grid_tie"
    max_import: NonNegative
    """Greatest power from the larger grid."""
    max_export: NonNegative = 0.0
    """Greatest power to it, given positive."""
    import_price: Profile
    """What each unit imported costs."""
    export_price: Profile = 0.0
    """What each unit exported earns. It is no more than `import_price`."""
    available: PowerProfile = 1.0
    """1 in the intervals in which the larger grid is there, and 0 in its outages."""
    headroom: PowerProfile = 0.0
    """Power under its greatest that set-points leave free for frequency control."""
    footroom: PowerProfile = 0.0
    """Likewise over its least."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_on_or_off(self.available, "a grid tie", "To limit its power, lower max_import")
        if self.max_export:
            require_order(self, "export_price", "import_price")
        return self

    def is_on_line(self, interval: int) -> bool:
        return bool(value_at(self.available, interval))

    def limits_at(self, interval: int) -> Band:
        if not self.is_on_line(interval):
            return 0.0, 0.0
        return less_room(self._range, self.headroom, self.footroom, interval)

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        bought = value_at(self.import_price, interval)
        sold = value_at(self.export_price, interval) if self.max_export else bought
        return Cost(sold, kinks=(Kink(0.0, bought - sold),) if bought > sold else ())

    @property
    def largest_power(self) -> float:
        return max(self.max_import, self.max_export)

    @property
    def highest_price(self) -> float:
        return max(values_of(self.import_price))

    @property
    def cheapest_price(self) -> float | None:
        return min((price for price in values_of(self.import_price) if price > 0), default=None)

    def equipment(self, seed: str = "") -> TieData:
        return TieData(
            max_import=self.max_import, max_export=self.max_export, available=self.available
        )

    @property
    def forms_grid(self) -> bool:
        return True

    def following(self, plan: PlannedOperation) -> Self:
        changes = rooms(plan.bands, [self._range] * len(plan.bands))
        return self.model_copy(update=changes)

    def remarks(self, address: str, power_unit: str) -> Iterator[str]:
        if any(values_of(self.export_price)) and not self.max_export:
            yield f"{address} has an export_price, but exports nothing. Give it a max_export"

    @property
    def _range(self) -> Band:
        return 0.0 - self.max_export, self.max_import
