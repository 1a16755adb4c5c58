"""Hosts a site's real devices: one task and one link each, in a thread beside the market's."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Sequence

from minga_agent.equipment.adapters import adapter_on
from minga_agent.equipment.asset import Asset
from minga_agent.equipment.driver import Driver
from minga_agent.equipment.modbus.link import link_to
from minga_agent.equipment.port import Adapter, EquipmentError, Order, Unreachable
from minga_agent.equipment.site import RealSite

REVIEW_PERIOD = 0.2
LAST_ORDER_SECONDS = 6.0
"""For the fallback at a clean stop. The launcher ends a process that takes 10 s."""
SHORTEST_PAUSE = 0.1
"""Of a poll: even a device that answers slowly gets a rest."""

_log = logging.getLogger(__name__)


def adapter_for(asset: Asset) -> Adapter:
    """Its link refuses every write unless the owner has switched writing on."""
    connection, most = asset.connection, asset.rating * asset.watts
    return adapter_on(link_to(connection), connection, most, meter=asset.is_meter)


class Poller:
    """Carries readings from one adapter to the site, and orders back."""

    def __init__(
        self,
        site: RealSite,
        driver: Driver,
        adapter: Adapter,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._site, self._driver, self._adapter, self._clock = site, driver, adapter, clock
        self._name = driver.asset.name

    async def run(self) -> None:
        """Until cancelled or broken. Either way the device is left at its fallback."""
        period = self._driver.asset.connection.poll
        try:
            while True:
                began = time.monotonic()
                await self.poll()
                await asyncio.sleep(max(began + period - time.monotonic(), SHORTEST_PAUSE * period))
        finally:
            await self.leave()

    async def poll(self) -> None:
        try:
            self._driver.meet(await self._adapter.describe())
            reading = await self._adapter.read()
        except EquipmentError as error:
            self._site.missed(self._name, str(error), self._clock())
            return
        order = self._site.read(self._name, reading, self._clock())
        if order is not None and await self._write(order):
            await self._load_curve()
        self._driver.writes = self._adapter.writes

    async def leave(self) -> None:
        driver = self._driver
        try:
            if (order := self._site.leave(self._name, self._clock())) is not None:
                async with asyncio.timeout(LAST_ORDER_SECONDS):
                    await self._adapter.write(order)
        except (EquipmentError, TimeoutError) as error:
            why, end = str(error) or "It does not answer", driver.asset.without_agent(driver.can)[0]
            _log.warning("%s: its fallback was not written, so %s. %s", driver.label, end, why)
        finally:
            with contextlib.suppress(EquipmentError):
                await self._adapter.close()

    async def _write(self, order: Order) -> bool:
        try:
            self._driver.wrote(await self._adapter.write(order), self._clock())
        except EquipmentError as error:
            self._driver.write_failed(str(error))
            return False
        return True

    async def _load_curve(self) -> None:
        regulator = self._driver.regulator
        if (due := regulator.curve_due(self._clock())) is None:
            return
        try:
            regulator.curve_loaded(due[0], await self._adapter.load_curve(due[0]), self._clock())
        except Unreachable:
            regulator.doubt_curve()
        except EquipmentError as error:
            regulator.curve_failed(str(error), self._clock())


async def drive(sites: Sequence[RealSite]) -> None:
    """Poll every device until cancelled."""
    async with asyncio.TaskGroup() as owner:
        for site in sites:
            for driver in site.drivers.values():
                owner.create_task(Poller(site, driver, adapter_for(driver.asset)).run())
        while True:
            await asyncio.sleep(REVIEW_PERIOD)
            for site in sites:
                site.review(time.time())
