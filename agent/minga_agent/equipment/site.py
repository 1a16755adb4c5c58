"""A participant's real devices together. Like any core it does no I/O, and reads no clock.

It shares nothing with the market side but the timetable, so it outlives the market's bus.
"""

import logging
import math
from collections.abc import Mapping

from minga_agent.equipment.asset import Asset
from minga_agent.equipment.driver import Driver
from minga_agent.equipment.energy import Integrator
from minga_agent.equipment.genset import Relief
from minga_agent.equipment.outlook import Outlook, agreed_until
from minga_agent.equipment.port import Order, Reading
from minga_agent.equipment.standing import latest_of, outage_of, problem_of, state_of, status_of
from minga_agent.market.config import AgentConfig
from minga_agent.market.schedule import Schedule
from minga_agent.measured import IntervalEnergy
from minga_agent.timetable import Timetable
from minga_model.devices.base import Device

LEAST_CHARGE = 0.02
"""Above `soc_min`: a battery with less is not trusted to carry the grid."""
MOST_INTERVALS_BEHIND = 8
"""Past these, the clock has been set or the process was frozen."""

_log = logging.getLogger(__name__)


class RealSite:
    """Its host calls `read` or `missed` after each poll, and `review` a few times a second."""

    def __init__(self, config: AgentConfig, timetable: Timetable, now: float) -> None:
        self.name = config.name
        self._timetable, self._brief = timetable, config.control
        self._schedule = schedule = Schedule.of(config.rules, None)
        self._plans_a_former = config.rules.needs_forming
        devices = config.participant.devices
        others_sell = any(
            role != "buyer" for name, role in config.rules.roles.items() if name != config.name
        )
        self.drivers = {
            name: Driver(
                config.name,
                Asset(name, device, device.connection, config.rules.power_unit),
                now,
                lone=not others_sell and _is_lone(name, devices),
            )
            for name, device in devices.items()
            if device.connection
        }
        self._meters = {
            name: Integrator(schedule, it.asset.stale_after) for name, it in self.drivers.items()
        }
        self._open = schedule.interval_at(now)  # the first whose energy is still to be posted
        self._agreed_until = -math.inf
        self._told: dict[str, tuple[str, str | None]] = {}
        self.review(now)

    def read(self, name: str, reading: Reading, now: float) -> Order | None:
        """Take a device's reading, and give the order to write to it, if any."""
        driver, outlook = self.drivers[name], self._outlook(now)
        self._meters[name].add(driver.take(reading, now))
        return driver.decide(outlook, self._relief(name, outlook, now), now)

    def missed(self, name: str, error: str, now: float) -> None:
        self.drivers[name].miss(error, now)

    def leave(self, name: str, now: float) -> Order | None:
        """A device's last order. Another generator may be stopping too, and so relieves none."""
        return self.drivers[name].leave(self._relief(name, None, now), now)

    def review(self, now: float) -> None:
        """Tell the market side how the devices stand, and what they gave in intervals now over."""
        latest = {name: latest_of(driver, now) for name, driver in self.drivers.items()}
        self._timetable.latest = latest
        self._timetable.equipment = tuple(
            status_of(driver, latest[name], now) for name, driver in self.drivers.items()
        )
        for driver in self.drivers.values():
            self._log_change(driver, now)
        self._close_intervals(now)

    def _outlook(self, now: float) -> Outlook:
        table = self._timetable
        points = sorted(table.recent(), key=lambda it: it.start)
        point = next((it for it in reversed(points) if it.start <= now), None)
        if self._agreed_until > now + self._schedule.length:  # the clock was set back
            self._agreed_until = -math.inf
        until = agreed_until(points, self._schedule, now)
        self._agreed_until = max(self._agreed_until, -math.inf if until is None else until)
        if point and (tuning := table.tuning) and tuning[0] <= point.interval:
            self._brief = tuning[1]
        coming = [it for it in points if it.start > now]
        return Outlook(point, coming, table.next_starts, self._agreed_until, self._brief)

    def _relief(self, name: str, outlook: Outlook | None, now: float) -> Relief:
        device = self.drivers[name].asset.device
        if not device.traits.is_generator:
            return Relief()
        spares = [
            spare
            for other, driver in self.drivers.items()
            if other != name and (spare := _spare(driver, outlook, now)) is not None
        ]
        is_planned = bool(outlook and self._plans_a_former and outlook.is_cleared(now))
        return Relief(sum(spares) if spares else None, is_planned)

    def _close_intervals(self, now: float) -> None:
        current = self._schedule.interval_at(now)
        if not 0 <= current - self._open <= MOST_INTERVALS_BEHIND + self._longest_wait:
            self._open = current
            for meter in self._meters.values():
                meter.forget()
        while self._open < current:
            if not all(meter.is_past(self._open, now) for meter in self._meters.values()):
                return
            devices = {
                name: meter.close(self._open, outage_of(self.drivers[name], now))
                for name, meter in self._meters.items()
            }
            if self._open >= 0:
                self._timetable.energies.append(IntervalEnergy(self._open, devices))
            self._open += 1

    @property
    def _longest_wait(self) -> float:
        """For a reading, in intervals."""
        return max(it.asset.stale_after for it in self.drivers.values()) / self._schedule.length

    def _log_change(self, driver: Driver, now: float) -> None:
        """A problem is logged when it appears, and not each time that a figure in it moves."""
        state, problem = state_of(driver, now), problem_of(driver, now)
        kind = problem and problem[:24]
        was_state, was_kind = self._told.get(driver.label, ("connecting", None))
        self._told[driver.label] = state, kind
        if state != was_state:
            _log.info("%s: its state is now %s.", driver.label, state.replace("_", " "))
        if kind and kind != was_kind and not (driver.fallen_back and "fallback" in kind):
            _log.warning("%s: %s", driver.label, problem)


def _is_lone(name: str, devices: Mapping[str, Device]) -> bool:
    others = (it for other, it in devices.items() if other != name)
    is_alone = not any(it.forms_grid or it.traits.is_generator for it in others)
    return devices[name].traits.is_generator and is_alone


def _spare(driver: Driver, outlook: Outlook | None, now: float) -> float | None:
    """What more a device could give, if it is seen to form the grid and is to go on doing so."""
    asset, condition = driver.asset, driver.condition
    device, power = asset.device, condition.power
    if power is None or state_of(driver, now) != "running":
        return None
    if device.traits.is_generator:
        point = outlook.point if outlook else None
        is_leaving = driver.fallen_back or point is None
        stays = asset.connection.fallback != "stop" if is_leaving else _stays_on(asset, outlook)
        return asset.rating - power if stays or not driver.controls else None
    if not device.forms_grid:
        return None
    if (store := device.store) and (condition.soc or 0.0) <= store.soc_min + LEAST_CHARGE:
        return None
    if device.traits.is_tie and condition.frequency is None:
        return None
    most = device.limits_at(outlook.point.interval if outlook and outlook.point else 0)[1]
    return most - power if most > 0 else None


def _stays_on(asset: Asset, outlook: Outlook | None) -> bool:
    return bool(outlook and outlook.point and outlook.point.on.get(asset.name, True))
