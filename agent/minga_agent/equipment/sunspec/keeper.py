"""Keep one control at its order with the fewest writes.

- The device is read first, so a limit that has lapsed or was lost in a restart is put back.
- The timer is set and read back before the value is written. No order goes out unguarded.
- Volatile points are written when they differ, and at half of the revert time.
- Settings are written only when they differ, and within a budget.
"""

import math
from collections.abc import Callable

from minga_agent.equipment.modbus.budget import Budget
from minga_agent.equipment.port import EquipmentError, NotAccepted, Refused
from minga_agent.equipment.sunspec.controls import Control
from minga_agent.equipment.sunspec.models import Block, Raw

LONGEST_REVERT = 28_800
"""Eight hours, which fits the older models' 16 bits."""
RETRY_AFTER = 30.0
"""Seconds before a write that the device turned down is sent again."""


class Rebuffs:
    """Remembers a write that was turned down, so that it is not repeated at every poll."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._last: tuple[object, float, str] | None = None

    def check(self, wish: object) -> None:
        if self._last and self._last[0] == wish and self._clock() < self._last[1]:
            raise NotAccepted(self._last[2])

    def note(self, wish: object, error: EquipmentError) -> None:
        self._last = (wish, self._clock() + RETRY_AFTER, str(error))


class Keeper:
    def __init__(self, budget: Budget, clock: Callable[[], float]) -> None:
        self.engaged = False
        """Whether the device may still hold an order from this keeper."""
        self._budget = budget
        self._clock = clock
        self._rebuffs = Rebuffs(clock)
        self._refreshed = -math.inf

    async def hold(
        self, control: Control, watts: float, revert: float | None, fallback: float | None
    ) -> float:
        """Hold a power, and return it as the device shows it."""
        timed = revert is not None and control.timer is not None
        seconds = min(max(math.ceil(revert or 0), 1), LONGEST_REVERT) if timed else 0
        block = await control.model.read()
        volatile = control.volatile(block, watts)
        set_up = await self._set_up(control, block, control.settings(block, seconds, fallback))
        now = self._clock()
        is_due = set_up or (timed and now - self._refreshed >= seconds / 2)
        wrong = block.differing(volatile)
        if not (is_due or wrong):
            return control.watts(block)
        whole = is_due or control.latches or control.switch in wrong
        self.engaged = True
        shown = await self._send(
            control, volatile if whole else wrong, lambda fresh: control.volatile(fresh, watts)
        )
        if whole:
            self._refreshed = now
        return control.watts(shown)

    async def lift(self, control: Control) -> None:
        """An order of our own is lifted even if the device does not show it."""
        block = await control.model.read()
        if self.engaged or block[control.switch]:
            await self._send(control, control.lifted(block), control.lifted)
        self.engaged = False

    async def _set_up(self, control: Control, block: Block, settings: Raw) -> bool:
        wrong = block.differing(settings)
        if not wrong:
            return False
        if wrong == {control.timer: 0} and not self._budget.allows(self._clock()):
            return False  # A timer left running must not keep a last order from the device.
        self._rebuffs.check(wrong)
        model = control.model
        self._budget.spend(self._clock(), f"{next(iter(wrong))} of {model.link}")
        if "WSetMod" in wrong and block[control.switch]:
            await self.lift(control)  # Else the new mode would bring an old value to life.
        await self._send(control, wrong, lambda _: wrong)
        return True

    async def _send(self, control: Control, raw: Raw, wanted: Callable[[Block], Raw]) -> Block:
        self._rebuffs.check(raw)
        try:
            await control.model.write(raw)
            return await control.model.confirm(wanted, None)
        except (Refused, NotAccepted) as error:
            self._rebuffs.note(raw, error)
            raise
