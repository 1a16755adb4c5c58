"""Power, frequency, charge and state, from whichever models a device has.

Energy counters are never read: some show 0 at dawn, so the site adds up power itself.
"""

from collections.abc import Mapping

from minga_agent.equipment.port import Reading, Refused, State
from minga_agent.equipment.sunspec.models import Block, Model

INVERTERS = (701, 103, 102, 101, 113, 112, 111)
METERS = (203, 204, 202, 201, 213, 214, 212, 211)
CHARGE_POINTS = {713: "SoC", 802: "SoC", 124: "ChaState"}

STATES = (
    State.STOPPED,
    State.ASLEEP,
    State.STARTING,
    State.RUNNING,
    State.RUNNING,  # throttled
    State.STOPPING,
    State.FAULT,
    State.STOPPED,  # on standby
)
"""By 701's `InvSt`. The older models' `St` counts the same states from 1."""
STANDBY = 7
LOCAL = 1
BATTERY_FAULT = 99


def stores_energy(block: Block) -> bool:
    """Devices with no battery have these models too: 124 left empty, or 713 with all at 0."""
    if block.model.id == 124:
        return bool(block["WChaMax"] or block["ChaState"])
    return block.model.id == 802 or bool(block["WHRtg"] or block["SoC"])


class Sensors:
    """The models that a poll reads, each kind with the best first."""

    def __init__(self, blocks: Mapping[int, Block], sign: int, meter: bool) -> None:
        inverters = [blocks[each].model for each in INVERTERS if each in blocks]
        meters = [blocks[each].model for each in METERS if each in blocks]
        # An inverter may carry its site's meter. That never stands in for the inverter at night.
        self.is_meter = bool(meters) and (meter or not inverters)
        self.has_spare_meter = bool(meters) and not self.is_meter
        self.power = meters if self.is_meter else inverters
        others = {} if self.is_meter else blocks
        self.charge = [b.model for n in CHARGE_POINTS if (b := others.get(n)) and stores_energy(b)]
        self._modes = [b.model for n in (715, 802) if (b := others.get(n))]
        self._sign = sign

    async def read(self) -> Reading:
        watts, frequency, state = await self._electrical()
        blocks = {model.id: await _try(model) for model in self._modes}
        for block in filter(None, blocks.values()):
            state = _overruled(state, block)
        charge = await self._charge(blocks)
        return Reading(
            None if watts is None else self._sign * watts + 0.0, frequency, charge, state
        )

    async def _electrical(self) -> tuple[float | None, float | None, State | None]:
        """From the first model that gives a power, or else the first that answers."""
        answers = []
        for model in self.power:
            try:
                answers.append(self._measured(await model.read(_measures(model))))
            except Refused:
                if not answers and model is self.power[-1]:
                    raise
                continue
            if answers[-1][0] is not None:
                return answers[-1]
        return answers[0] if answers else (None, None, None)

    def _measured(self, block: Block) -> tuple[float | None, float | None, State | None]:
        watts, hertz = block["W"], block["Hz"]
        frequency = hertz if hertz is not None and hertz > 0 else None
        if self.is_meter:
            return watts, frequency, None if watts is None else State.RUNNING
        state = self._state(block)
        if state in (None, State.RUNNING) and frequency is None and not watts:
            # One that has no point for Hz, and says that it runs at 0 W, is only idle.
            is_idle = state is State.RUNNING and watts == 0 and hertz is None
            state = state if is_idle else State.ASLEEP
        return watts, frequency, state

    def _state(self, block: Block) -> State | None:
        is_new = block.model.id == 701
        code = block["InvSt" if is_new else "St"]
        if code is None:
            on = block["St"] if is_new else None
            return None if on is None else State.RUNNING if on else State.STOPPED
        index = int(code) - (0 if is_new else 1)
        if index == STANDBY and self.charge:  # A battery on standby only waits for an order.
            return State.RUNNING
        return STATES[index] if 0 <= index < len(STATES) else None

    async def _charge(self, known: Mapping[int, Block | None]) -> float | None:
        for model in self.charge:
            block = known[model.id] if model.id in known else await _try(model)
            percent = None if block is None else block[CHARGE_POINTS[model.id]]
            if percent is not None and 0 <= percent <= 100:
                return percent / 100
        return None


def _measures(model: Model) -> tuple[str, ...]:
    states = () if model.id in METERS else ("St", "InvSt") if model.id == 701 else ("St",)
    return ("W", "Hz", *states)


def _overruled(state: State | None, block: Block) -> State | None:
    if state is State.FAULT or (block.model.id == 802 and block["State"] == BATTERY_FAULT):
        return State.FAULT
    return State.MANUAL if block["LocRemCtl"] == LOCAL else state


async def _try(model: Model) -> Block | None:
    try:
        return await model.read()
    except Refused:
        return None
