"""What a participant knows when planning ends, and what it carries to the next plan."""

from dataclasses import dataclass, field, replace

import numpy as np

from minga_agent.lookahead.method.curves import Array


@dataclass(frozen=True)
class DeviceSchedule:
    """One device through the steps. `shed` and `spilled` are already taken off `power`."""

    on: Array
    power: Array
    reserve_up: Array
    reserve_down: Array
    shed: Array
    spilled: Array
    soc: Array | None = None  # at the end of each step
    stored_value: Array | None = None  # of one more unit of energy in its store


@dataclass(frozen=True)
class WarmStart:
    """Steps are the last axis of every array. Any values will do, but near ones save rounds."""

    products: tuple[str, ...]
    positions: dict[str, Array]  # by neighbour, and then by product
    prices: dict[str, Array]  # likewise
    outputs: dict[str, Array]  # by device
    on: dict[str, Array]  # by unit
    cold_rounds: int  # that the last plan without a warm start took
    wires: dict[str, Array] = field(default_factory=dict)  # the pair with the network's owner

    def shifted(self, by: int, steps: int) -> "WarmStart":
        """For a plan of `steps` that begins `by` steps later. New steps repeat the first ones."""

        def shift(arrays: dict[str, Array]) -> dict[str, Array]:
            taken = np.arange(steps) + by
            return {name: it.take(taken, axis=-1, mode="wrap") for name, it in arrays.items()}

        return replace(
            self,
            positions=shift(self.positions),
            prices=shift(self.prices),
            outputs=shift(self.outputs),
            on=shift(self.on),
            wires=shift(self.wires),
        )


@dataclass(frozen=True)
class PlanResult:
    """Schedules and prices are the participant's own. All else but `warm_start` is the grid's.

    A price is for a unit of power and an hour, or for the whole need of a service and an hour.
    """

    schedules: dict[str, DeviceSchedule]  # by device
    prices: dict[str, Array]  # by product
    short: dict[str, Array]  # by product, in its own unit; that of energy is the demand shed
    imbalance: Array  # the sum of all planned powers less the losses, in each step
    usual_price: float
    is_usable: bool  # else it is far from balance or from the wires' limits, or sheds needlessly
    warm_start: WarmStart
