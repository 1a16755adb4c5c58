"""The wires through many periods as one operator sees them, who knows every device.

Each device stands as a participant of its own, so its reactive power follows its own power.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.opf.case import Case
from minga_dispatch.wires.linear import Linear, linearise
from minga_dispatch.wires.model import Reactive, Wires, WiresModel
from minga_dispatch.wires.state import BROKEN


@dataclass(frozen=True)
class DeviceWires:
    """The arrays have a row for each period, and a column for each device in `buses`."""

    case: Case  # its buses and branches
    model: WiresModel
    buses: dict[str, str]  # by device
    reactive: Reactive
    regulates: Array  # whether it can hold a voltage, if it is on
    anchors: tuple[str, ...]  # the slack buses' sources, which hold theirs even while they are off
    _built: dict[bytes, Wires] = field(default_factory=dict, compare=False, repr=False)

    def since(self, first: int) -> "DeviceWires":
        reactive = Reactive(*(each[first:] for each in self.reactive))
        return replace(self, reactive=reactive, regulates=self.regulates[first:])

    def around(self, period: int, power: Array, off: Collection[str] = ()) -> Linear:
        """The power flow of one period, as a linear model with one step."""
        on = np.array([name not in off for name in self.buses])
        reactive = Reactive(self.reactive.fixed[period] * on, self.reactive.ratio[period])
        return linearise(self._wires(self.regulates[period] & on), power, reactive)

    def holders(self, period: int) -> list[str]:
        """The sources without which the buses would hold other voltages, if all were off."""
        names, able = list(self.buses), self.regulates[period]
        bare, places = self._wires(able & False), np.arange(len(names))
        return [names[at] for at in places[able] if self._wires(places == at) is not bare]

    def _wires(self, holding: Array) -> Wires:
        """Equal wires are one object."""
        if (key := holding.tobytes()) not in self._built:
            others = (name for name, holds in zip(self.buses, holding, strict=True) if holds)
            holders = list(dict.fromkeys([*self.anchors, *others]))
            wires = Wires.connect(self.case, self.model, self.buses, holders)
            self._built[key] = next((it for it in self._built.values() if it == wires), wires)
        return self._built[key]


def is_beyond_limits(flow: Linear) -> bool:
    return not flow.solved.all() or bool((flow.excess > BROKEN).any())
