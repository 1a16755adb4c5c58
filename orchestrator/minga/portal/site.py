"""One portal: its folder, its rules, its network and its clock."""

import shutil
import threading
import time
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from argon2 import PasswordHasher
from pydantic import AfterValidator, Field

from minga.demand_response.document import document_in, validated
from minga.demand_response.programme import Programme
from minga.demand_response.voltages import Network
from minga.demand_response.wall_clock import hours_of
from minga.errors import InputError
from minga.portal.store import Store
from minga.scenario.prepare import Preparation
from minga.tabular.settings import zone_named
from minga_broker.schema import Duration, PositiveDuration

PROGRAMME_NAME = "programme.yaml"


def _known_zone(name: str) -> str:
    zone_named(name)
    return name


class Rules(Programme):
    """A programme, and what only a portal needs."""

    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """Decides when a day is over. The computer's own if absent."""
    answer_notice: Annotated[Duration, Field(le=7 * 86400)] = 3600.0
    """How long before a request's first hour its calls are to be answered."""
    login_idle: PositiveDuration = 3600.0
    """A login ends after so long unused."""
    login_lifetime: PositiveDuration = 12 * 3600.0
    """A login ends after so long in any case."""
    time_limit: PositiveDuration = 30.0
    """Of each search for a cover."""


class Site:
    """Makes the folder's database and its programme file if they are not there."""

    def __init__(
        self,
        folder: Path,
        hasher: PasswordHasher | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.store, self.hasher, self.now = Store(folder), hasher or PasswordHasher(), clock
        self.rules, self.network = _read_programme(folder / PROGRAMME_NAME)
        self.buses = self.network.buses if self.network else ()
        self.solving = threading.Lock()
        self.hashing = threading.Semaphore(2)  # each hash takes 64 MiB
        self._zone = zone_named(self.rules.timezone) if self.rules.timezone else None
        self._pin_units(folder / PROGRAMME_NAME)

    def local(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment).astimezone(self._zone)

    def today(self) -> date:
        return self.local(self.now()).date()

    def instant(self, day: date, hour: int) -> float:
        """When the clock first shows that hour."""
        return datetime(day.year, day.month, day.day, hour, tzinfo=self._zone).timestamp()

    def hours_of(self, day: date) -> list[int]:
        """Those that the clock shows, which are 23 or 25 on the day that it changes."""
        return hours_of(day, lambda moment: moment.astimezone(self._zone))

    def _pin_units(self, file: Path) -> None:
        """Stored numbers would silently mean something else."""
        units = self.rules.power_unit, self.rules.currency
        with self.store.writing() as database:
            old = database.execute("SELECT * FROM units").fetchone()
            used = "SELECT 1 FROM requests UNION SELECT 1 FROM customers WHERE terms NOT NULL"
            if old and tuple(old) != units and database.execute(used).fetchone():
                raise InputError(
                    f"{file}: this portal's records are in {old[0]} and {old[1]}. Put power_unit "
                    "and currency back, or start a new portal in another folder."
                )
            database.execute("DELETE FROM units")
            database.execute("INSERT INTO units VALUES (?, ?)", units)


def _read_programme(file: Path) -> tuple[Rules, Network | None]:
    if not file.exists():
        shutil.copyfile(Path(__file__).with_name(PROGRAMME_NAME), file)
    with document_in(file) as document:
        rules = validated(document, Rules, Preparation(file.parent))
        return rules, Network(rules, file.parent) if rules.network else None
