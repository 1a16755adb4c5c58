"""What every device does in a negotiation."""

from abc import ABC, abstractmethod

import numpy as np

from minga_agent.lookahead.method.coupling import Coupling
from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.products import ENERGY, Products
from minga_agent.lookahead.method.response import Ask, Response
from minga_agent.lookahead.method.result import DeviceSchedule
from minga_model.planning.problem import Resource, Unit


class Bidder(ABC):
    """A lane is one attempt at a plan. `outputs` is by named product, lane and step."""

    def __init__(self, device: Unit | Resource, products: Products) -> None:
        self.device = device
        self.outputs = np.zeros((len(products.names), 1, products.problem.periods))
        self.coupling: Coupling | None = None
        self._response = Response(device, products)
        self._products, self._hours = products, products.problem.hours

    @abstractmethod
    def answer(self, ask: Ask) -> None:
        """Move `outputs` to the best for this ask."""

    @abstractmethod
    def costs(self) -> Array:
        """The cost of each lane, as a sum over steps of costs for an hour."""

    def keep(self, lanes: Array) -> None:
        """Go on with these lanes, which may repeat."""
        self.outputs = self.outputs[:, lanes]
        if self.coupling:
            self.coupling.keep(lanes)

    def schedule(self) -> DeviceSchedule:
        """That of the first lane."""
        outputs = self.outputs[:, 0]
        none = np.zeros(outputs.shape[1])
        places = self._response.up, self._response.down
        up, down = (none if place is None else outputs[place] for place in places)
        return DeviceSchedule(none == 0, outputs[ENERGY], up, down, none, none)

    def unused(self) -> Array:
        """Power that it could evidently add in each step of the first lane."""
        return np.zeros(self.outputs.shape[2])
