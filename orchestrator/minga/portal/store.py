"""The portal's SQLite file. A transaction is on disk before anyone is told that it is done."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from minga.errors import InputError

STORE_NAME = "portal.sqlite"
VERSION = 1
APPLICATION_ID = int.from_bytes(b"MNGP")

Database = sqlite3.Connection

_TABLES = (
    "CREATE TABLE units (power_unit TEXT NOT NULL, currency TEXT NOT NULL)",
    """CREATE TABLE users (
        id INTEGER PRIMARY KEY, username TEXT NOT NULL UNIQUE, name TEXT NOT NULL,
        role TEXT NOT NULL CHECK (role IN ('customer', 'aggregator', 'operator')),
        password TEXT)""",
    """CREATE TABLE logins (
        token TEXT PRIMARY KEY, user INTEGER NOT NULL REFERENCES users,
        started REAL NOT NULL, seen REAL NOT NULL)""",
    "CREATE TABLE attempts (key TEXT NOT NULL, time REAL NOT NULL)",
    "CREATE INDEX attempts_by_key ON attempts (key, time)",
    """CREATE TABLE customers (
        id INTEGER PRIMARY KEY REFERENCES users, revision INTEGER NOT NULL DEFAULT 0,
        status TEXT NOT NULL DEFAULT 'waiting' CHECK (status IN ('waiting', 'active', 'suspended')),
        terms TEXT, fixed_cost REAL, load TEXT)""",
    """CREATE TABLE requests (
        id INTEGER PRIMARY KEY, day TEXT NOT NULL, powers TEXT NOT NULL,
        status TEXT NOT NULL DEFAULT 'requested' CHECK (status IN
            ('requested', 'calling', 'offered', 'accepted', 'rejected', 'cancelled')),
        revision INTEGER NOT NULL DEFAULT 0, needs_cover INTEGER NOT NULL DEFAULT 0,
        timed_out INTEGER NOT NULL DEFAULT 0,
        note TEXT NOT NULL DEFAULT '', offer TEXT, voltages TEXT)""",
    """CREATE UNIQUE INDEX one_request_a_day ON requests (day)
        WHERE status NOT IN ('rejected', 'cancelled')""",
    """CREATE TABLE calls (
        id INTEGER PRIMARY KEY, request INTEGER NOT NULL REFERENCES requests,
        customer INTEGER NOT NULL REFERENCES customers, bus TEXT, load TEXT,
        reduction TEXT NOT NULL, prices TEXT NOT NULL, fixed_cost REAL NOT NULL,
        status TEXT NOT NULL DEFAULT 'pending'
            CHECK (status IN ('pending', 'accepted', 'declined', 'withdrawn')))""",
    "CREATE INDEX calls_by_request ON calls (request)",
    "CREATE INDEX calls_by_customer ON calls (customer)",
    """CREATE TABLE audit (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, actor TEXT, address TEXT,
        action TEXT NOT NULL, subject TEXT, request INTEGER, detail TEXT NOT NULL)""",
    *(
        f"""CREATE TRIGGER audit_no_{change.lower()} BEFORE {change} ON audit
        BEGIN SELECT RAISE(ABORT, 'the audit trail only grows'); END"""
        for change in ("UPDATE", "DELETE")
    ),
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)


class Store:
    """Each transaction has a connection of its own, so any thread or process may start one."""

    def __init__(self, folder: Path) -> None:
        self.path = folder.absolute() / STORE_NAME
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not self.path.exists():  # only its owner may read it
                os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
            self._prepare()
        except (OSError, sqlite3.OperationalError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(
                f"Cannot use {self.path}: {reason}. Choose another folder with --data."
            ) from None
        except sqlite3.DatabaseError:
            raise self._foreign() from None

    @contextmanager
    def reading(self) -> Iterator[Database]:
        """One consistent view."""
        with closing(self._connect()) as database:
            database.execute("BEGIN")
            yield database

    @contextmanager
    def writing(self) -> Iterator[Database]:
        """One writer at a time, from its first read on. An error undoes all of it."""
        with closing(self._connect()) as database:
            database.execute("BEGIN IMMEDIATE")
            yield database
            database.execute("COMMIT")

    def _connect(self) -> Database:
        database = sqlite3.connect(self.path, isolation_level=None, timeout=20)
        try:
            database.row_factory = sqlite3.Row
            database.execute("PRAGMA synchronous = FULL")
            database.execute("PRAGMA foreign_keys = ON")
        except sqlite3.Error:
            database.close()
            raise
        return database

    def _prepare(self) -> None:
        with self.writing() as database:
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                for statement in _TABLES:
                    database.execute(statement)
            if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise self._foreign()
            if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise InputError(
                    f"{self.path} has version {version}, but this release of Minga reads version "
                    f"{VERSION}. Upgrade Minga."
                )
        with closing(self._connect()) as database:
            database.execute("PRAGMA journal_mode = WAL")

    def _foreign(self) -> InputError:
        return InputError(
            f"{self.path} is not a database of Minga's portal, or it is damaged. "
            "Restore a backup, or choose another folder with --data."
        )
