"""A bus's connection, kept up: it reconnects, resubscribes, fails over and fails back."""

import asyncio
import contextlib
import logging
import random
import time
from collections import Counter
from collections.abc import Iterable, Sequence

from minga_broker.mqtt.backoff import Backoff
from minga_broker.mqtt.link import Address, Link
from minga_broker.mqtt.probe import LEAST_PACKET
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.mqtt.session import Deliver, Session

FAIL_BACK_SECONDS = 2.0
STEADY_SECONDS = 2.0
"""A connection lost sooner than this counts as a failed try, so that the waits go on growing."""
RECHECK_SECONDS = 10.0
"""How often a lasting connection proves that the broker's access rules still admit it."""

_log = logging.getLogger(__name__)


class Connection:
    """Uses the first of the bus's brokers that answers, so that all peers meet on the same one.

    With a `patience`, it raises `ConnectError` if it cannot connect at first, or later for that
    many seconds. Without, it tries for ever.
    """

    def __init__(
        self,
        name: str,
        link: Link,
        filters: Sequence[str],
        deliver: Deliver,
        patience: float | None,
    ) -> None:
        self.connected = asyncio.Event()
        self.counts: Counter[str] = Counter()
        self._name = name
        self._link = link
        self._filters = filters
        self._deliver = deliver
        self._patience = patience
        self._session: Session | None = None
        self._complaints: dict[Address, str] = {}
        self._needed: dict[Address, int] = {}  # the size of packet that each must prove to take

    @property
    def trouble(self) -> str | None:
        """Why there is no connection just now. From any thread."""
        if self.connected.is_set():
            return None
        complaints = self._complaints.copy().values()
        return _cannot_use(complaints) if complaints else "Connecting."

    @property
    def certificate_expiry(self) -> float | None:
        """When the certificate of the latest broker expires, in seconds since 1970."""
        return None if self._session is None else self._session.certificate_expiry

    def publish(self, messages: list[tuple[str, bytes]]) -> None:
        """Send in one write, if connected. Nothing is kept for later: the protocols ask again."""
        sent = self._session is not None and self._session.publish(messages)
        self.counts["sent" if sent else "unsent"] += len(messages)

    def listen_to(self, filters: Sequence[str]) -> None:
        """Add those that are new, for this session and every later one."""
        known = set(self._filters)
        if more := [each for each in filters if each not in known]:
            self._filters = [*self._filters, *more]
            if self._session is not None and not self._session.lost.is_set():
                self._session.listen_to(more)

    async def run(self) -> None:
        """Until cancelled."""
        backoff = Backoff(0.05, 2.0, random.Random())
        try:
            while True:
                self._session = await self._connect(backoff)
                self.connected.set()
                since = time.monotonic()
                await self._stay(self._session)
                self.connected.clear()
                self._needed[self._session.address] = self._session.needed
                _log.warning("%s: lost the broker at %s", self._name, self._session.address)
                if time.monotonic() - since > STEADY_SECONDS:
                    backoff.reset()
                await asyncio.sleep(backoff.next())
        finally:
            if self._session is not None:
                self._session.close()

    async def _connect(self, backoff: Backoff) -> Session:
        since = time.monotonic()
        while (session := await self._first_to_answer(self._link.addresses)) is None:
            if self._patience is not None and (
                self._session is None or time.monotonic() - since > self._patience
            ):
                raise ConnectError(self.trouble)
            await asyncio.sleep(backoff.next())
        return session

    async def _stay(self, session: Session) -> None:
        """Return when the connection is lost. Meanwhile move to a preferred broker if it can."""
        while not session.lost.is_set():
            preferred = self._link.addresses[: self._link.addresses.index(session.address)]
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(FAIL_BACK_SECONDS if preferred else RECHECK_SECONDS):
                    await session.lost.wait()
            if better := await self._first_to_answer(preferred):
                session.close()
                session = self._session = better
            elif self._patience is None:
                session.recheck(3.5 * RECHECK_SECONDS)

    async def _first_to_answer(self, addresses: Sequence[Address]) -> Session | None:
        for address in addresses:
            needed = self._needed.get(address, LEAST_PACKET)
            session = Session(self._name, self._link, address, self._deliver, needed)
            try:
                await session.open(filters := self._filters)
            except ConnectError as error:
                if self._complaints.get(address) != str(error) and self._patience is None:
                    _log.warning("%s: cannot use the broker at %s. Trying on.", self._name, error)
                self._complaints[address] = str(error)
                self._needed[address] = session.needed
            else:
                session.listen_to(self._filters[len(filters) :])  # those added meanwhile
                self._complaints.pop(address, None)
                self.counts["reconnects"] += self._session is not None
                _log.info("%s: connected to %s", self._name, address)
                return session
        return None


async def usable_broker(name: str, link: Link) -> Address:
    """The first of the brokers that admits `name`. Raises `ConnectError` if none does."""
    complaints = []
    for address in link.addresses:
        session = Session(name, link, address, lambda _: None)
        try:
            await session.open(())
        except ConnectError as error:
            complaints.append(str(error))
        else:
            session.close()
            return address
    raise ConnectError(_cannot_use(complaints))


def _cannot_use(complaints: Iterable[str]) -> str:
    return f"Cannot use the broker at {'; '.join(complaints)}."
