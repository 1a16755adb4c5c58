"""One real device's core: a reading goes in, and the order to write comes out. It does no I/O.

Invariants:
- No order comes out unless the owner has switched writing on. In watch mode it is only logged.
- Nothing is written to a device that is faulted, asleep or in manual, but to call off a start.
- An order follows the market until `fallback_after` past the last agreed interval, and only while
  the device's readings are fresh. Otherwise it is the fallback.
- An agent that has just started waits as long for its market before it writes the fallback.
"""

import logging
from dataclasses import replace

from minga_agent.equipment.asset import Asset
from minga_agent.equipment.condition import Condition
from minga_agent.equipment.curtailment import Curtailment
from minga_agent.equipment.energy import Sample
from minga_agent.equipment.genset import Duty, Genset, Relief
from minga_agent.equipment.outlook import Outlook
from minga_agent.equipment.port import Abilities, Nameplate, Order, Reading
from minga_agent.equipment.regulation import Regulator
from minga_agent.timetable import OperatingPoint

IDLE = 1e-3
"""Of its rating: less counts as 0, since a market leaves small residuals."""
WRITES_REFUSED = 3
"""After so many failures in a row the market cannot count on a device."""

_log = logging.getLogger(__name__)


class Driver:
    """A `lone` generator is all that could form the grid, so it follows the load."""

    def __init__(self, owner: str, asset: Asset, now: float, lone: bool = False) -> None:
        self.asset, self.label = asset, f"{owner}.{asset.name}"
        self.condition = Condition(asset)
        self.genset, self.regulator = Genset(asset, self.condition), Regulator(asset)
        self.nameplate: Nameplate | None = None
        self.writes = self.failed_writes = 0
        self.order_text: str | None = None
        self.in_force: Order | None = None  # as the device last showed it
        self.fallen_back: str | None = None  # why
        self.write_error: str | None = None
        self._started, self._lone = now, lone
        self._curtailment = Curtailment(asset)
        self._failures = 0
        self._elapsed = 0.0
        self._plain: Order | None = None  # the market's last order, without the law's part
        self._has_ordered = False
        self._unlimited = 0.0  # a renewable's power before the law last began to curtail it

    @property
    def can(self) -> Abilities:
        return self.nameplate.can if self.nameplate else Abilities()

    @property
    def controls(self) -> bool:
        """Whether orders are written. Until the device has answered, the owner's word counts."""
        is_able = self.nameplate is None or self.asset.is_controllable(self.can)
        may_write = self.asset.connection.write and not self.asset.is_meter
        return may_write and is_able and not self.is_mistaken

    @property
    def is_mistaken(self) -> bool:
        """Whether a battery answers in another's place. A limit or a stop could end its island."""
        is_battery = self.nameplate is not None and self.nameplate.kind == "battery"
        return is_battery and not self.asset.device.traits.is_storage

    @property
    def is_refusing(self) -> bool:
        return self._failures >= WRITES_REFUSED

    @property
    def is_limited(self) -> bool:
        """Whether Minga's order, and not the weather, sets a renewable's power."""
        return self._curtailment.is_binding

    def meet(self, nameplate: Nameplate) -> None:
        if nameplate == self.nameplate:
            return
        self.nameplate = nameplate
        what = " ".join(filter(None, (nameplate.maker, nameplate.model))) or "a device"
        mode = "reading" if self.asset.is_meter else "controlling" if self.controls else "watching"
        _log.info("%s: %s %s at %s.", self.label, mode, what, self.asset.connection.where)
        for note in nameplate.notes:
            _log.info("%s: %s", self.label, note)
        if self.controls:
            end, is_as_stated = self.asset.without_agent(self.can)
            level = logging.INFO if is_as_stated else logging.WARNING
            caveat = "" if is_as_stated else " Only a living agent can bring it to its fallback."
            _log.log(level, "%s: if the agent dies, %s.%s", self.label, end, caveat)

    def take(self, reading: Reading, now: float) -> Sample:
        condition, regulator = self.condition, self.regulator
        if not condition.is_fresh(now) or condition.state(now) in ("asleep", "fault"):
            regulator.doubt_curve()
        condition.take(reading, now, self.is_limited)
        self._curtailment.take(condition.power, self.in_force, now)
        self._elapsed = regulator.timer.read(condition.power, now)
        state = condition.power, condition.soc, condition.runs(now), self.is_limited
        return Sample(now, *state, self.in_force is not None, regulator.change, regulator.premium)

    def miss(self, error: str, now: float) -> None:
        self.condition.miss(error)
        if not self.condition.is_fresh(now):
            self._drop()

    def decide(self, outlook: Outlook, relief: Relief, now: float) -> Order | None:
        """The order to write after a reading, if any."""
        if self.asset.is_meter:
            return None
        state = self.condition.state(now)
        if state in ("fault", "manual", "asleep") and not self._ends_a_start(state):
            self.genset.leave_alone()
            self._drop()
            return None
        wait = self.asset.connection.fallback_after
        if state == "stale":
            return self._fall_back("its readings are stale", relief, now)
        if outlook.point is not None and now <= outlook.agreed_until + wait:
            return self._follow(outlook, outlook.point, relief, now)
        if self._plain is None and abs(now - self._started) <= wait:
            return None
        return self._fall_back("the market has agreed nothing for this time", relief, now)

    def leave(self, relief: Relief, now: float) -> Order | None:
        """The last order of a clean stop. A device that was never ordered is left as it is."""
        if not self._has_ordered or self.condition.state(now) in ("fault", "manual", "asleep"):
            return None
        order = self._fall_back("the agent is stopping", relief, now, is_last=True)
        # A timer that can only lift an order would undo the fallback.
        return order if order is None or self.can.stored_fallback else replace(order, revert=None)

    def wrote(self, order: Order, now: float) -> None:
        self.in_force, self.write_error, self._failures = order, None, 0
        if order.set_point is not None and self.regulator.where in ("agent", "refused"):
            self.regulator.timer.ordered(
                self.condition.power, order.set_point / self.asset.watts, now
            )

    def write_failed(self, error: str) -> None:
        self.write_error = error
        self.failed_writes += 1
        self._failures += 1

    def _ends_a_start(self, state: str) -> bool:
        return state == "fault" and (self.genset.is_starting or self.genset.has_failed)

    def _drop(self) -> None:
        self.in_force = self.order_text = None
        self.regulator.let_go()

    def _follow(
        self, outlook: Outlook, point: OperatingPoint, relief: Relief, now: float
    ) -> Order | None:
        asset, traits = self.asset, self.asset.device.traits
        self.fallen_back = None
        if traits.is_generator:
            duty = self._duty(outlook, point, relief, now)
        else:
            duty = Duty(self._within_charge(self._share_of(point)), None)
        self._plain = order = self._announced(duty)
        if not self.controls:
            return None
        self._has_ordered = True
        regulated = self._regulated(outlook, point, now)
        return order if regulated is None else asset.order(regulated, self.can)

    def _regulated(self, outlook: Outlook, point: OperatingPoint, now: float) -> float | None:
        """A renewable that runs free is curtailed from what it gave, and not from its forecast."""
        regulator = self.regulator
        if not regulator.change:
            self._unlimited = self.condition.power or 0.0
        regulator.follow(point, outlook.brief, self.can.curve)
        power = regulator.answer(self.condition.frequency, self._elapsed, now)
        if power is None or not self._runs_free(point):
            return self._within_charge(power)
        return max(self._unlimited + regulator.change, 0.0) if regulator.change < 0 else None

    def _runs_free(self, point: OperatingPoint) -> bool:
        asset = self.asset
        is_curtailed = point.curtailed.get(asset.name, 0.0) > IDLE * asset.rating
        return asset.device.traits.is_renewable and not is_curtailed

    def _share_of(self, point: OperatingPoint) -> float | None:
        """A renewable is limited only if it is curtailed. Else a forecast would cap the weather."""
        asset = self.asset
        power, least = point.powers.get(asset.name, 0.0), IDLE * asset.rating
        if not self._runs_free(point):
            return power
        if asset.fallback_power is None:
            return None if asset.takes_a_limit(self._usable) else asset.rating
        forecast = point.devices.get(asset.name, asset.device).limits_at(point.interval)[1]
        was_out = power <= least < forecast
        return asset.fallback_power if was_out else asset.rating  # which keeps the timer running

    def _within_charge(self, power: float | None) -> float | None:
        store, soc = self.asset.device.store, self.condition.soc
        if power is None or store is None or soc is None:
            return power
        is_spent = soc <= store.soc_min if power > 0 else soc >= store.soc_max
        return 0.0 if is_spent else power

    def _duty(self, outlook: Outlook, point: OperatingPoint, relief: Relief, now: float) -> Duty:
        asset, genset = self.asset, self.genset
        wanted = outlook.wants_on(asset.name, asset.connection.start_within, now)
        power = (
            point.powers.get(asset.name, 0.0) if asset.name in point.on else asset.fallback_power
        )
        power = None if self._lone else power
        if not (self.controls and self.can.start):
            return Duty(None if wanted is False else power, wanted)
        if wanted:
            return genset.start(power, now)
        if wanted is False:
            return genset.stop(relief, point.interval, now)
        withdrawn = False if genset.has_failed or genset.is_starting else None
        genset.leave_alone()
        return Duty(power, None if self.condition.runs(now) else withdrawn)

    def _fall_back(
        self, why: str, relief: Relief, now: float, is_last: bool = False
    ) -> Order | None:
        asset, fallback = self.asset, self.asset.connection.fallback
        self.regulator.let_go()
        if not self.controls:
            self.order_text = None
            return None
        if why != self.fallen_back:
            level = logging.INFO if is_last else logging.WARNING
            _log.log(level, "%s: going to its fallback, since %s.", self.label, why)
        self.fallen_back, self._has_ordered = why, True
        if fallback == "hold":
            return self._held()
        if fallback == "run":
            return self._announced(self.genset.start(None, now))
        if fallback == "stop":  # there is no time to unload it, and no market to take the load
            return self._announced(Duty(None, self.genset.stop(relief, -1, now).run))
        self.genset.leave_alone()
        return self._announced(Duty(self._within_charge(asset.fallback_power), None))

    def _held(self) -> Order | None:
        """The market's last power, without the law's part. It starts and stops nothing."""
        self.genset.leave_alone()
        if (order := self._plain) is None:
            return None
        if self.asset.device.traits.is_generator and not order.run:  # it was being unloaded
            return self._announced(Duty(None, None))
        if order.set_point is not None:
            power = self._within_charge(order.set_point / self.asset.watts)
            return self._announced(Duty(power, None))
        return order if order.run is None else replace(order, run=None)

    @property
    def _usable(self) -> Abilities:
        """One that can take no order is watched as if it could take any."""
        is_able = self.asset.is_controllable(self.can)
        return self.can if is_able else Abilities(set_point=True, limit=True, start=True)

    def _announced(self, duty: Duty) -> Order:
        order = self.asset.order(duty.power, self._usable, duty.run)
        if (text := self.asset.describe(order)) != self.order_text:
            self.order_text = text
            verb = "ordering" if self.controls else "watching only. It would order"
            _log.info("%s: %s: %s.", self.label, verb, text)
        return order
