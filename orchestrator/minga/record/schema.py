"""The ledger's tables: those of version 1, and what each later version changes."""

from sqlite3 import Connection
from typing import NamedTuple

VERSION = 5

VERSION_1 = """
CREATE TABLE run (info TEXT NOT NULL);
CREATE TABLE cursors (
    source TEXT NOT NULL, journal TEXT NOT NULL, number INTEGER NOT NULL,
    PRIMARY KEY (source, journal)
) WITHOUT ROWID;
CREATE TABLE gaps (
    source TEXT NOT NULL, journal TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
    reason TEXT NOT NULL,
    PRIMARY KEY (source, journal, first)
) WITHOUT ROWID;
CREATE TABLE outcomes (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, journal TEXT NOT NULL,
    outcome TEXT NOT NULL CHECK (outcome IN ('cleared', 'partial', 'held')),
    absent TEXT NOT NULL, reason TEXT, rounds INTEGER NOT NULL, seconds REAL NOT NULL, price REAL,
    fee REAL NOT NULL,
    PRIMARY KEY (interval, participant)
) WITHOUT ROWID;
CREATE TABLE dispatch (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, device TEXT NOT NULL,
    power REAL NOT NULL, unserved REAL NOT NULL, spilled REAL NOT NULL, soc REAL,
    curtailed REAL NOT NULL,
    PRIMARY KEY (interval, participant, device)
) WITHOUT ROWID;
CREATE TABLE metered (interval INTEGER NOT NULL PRIMARY KEY, deviation REAL);
CREATE TABLE readings (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, device TEXT NOT NULL,
    power REAL NOT NULL, unserved REAL NOT NULL, spilled REAL NOT NULL, soc REAL,
    curtailed REAL NOT NULL, regulation REAL NOT NULL, owed REAL NOT NULL,
    PRIMARY KEY (interval, participant, device)
) WITHOUT ROWID;
CREATE TABLE costs (
    interval INTEGER NOT NULL, participant TEXT NOT NULL,
    cost REAL NOT NULL, cost_alone REAL NOT NULL, worth REAL NOT NULL,
    unserved_alone REAL NOT NULL, generation_alone TEXT NOT NULL,
    PRIMARY KEY (interval, participant)
) WITHOUT ROWID;
CREATE TABLE microgrids (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, record TEXT NOT NULL,
    PRIMARY KEY (interval, participant)
);
CREATE TABLE contracts (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, peer TEXT NOT NULL,
    power REAL NOT NULL, price REAL NOT NULL, peer_journal TEXT NOT NULL,
    PRIMARY KEY (interval, participant, peer)
) WITHOUT ROWID;
CREATE TABLE verdicts (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, peer TEXT NOT NULL,
    journal TEXT NOT NULL, status TEXT NOT NULL CHECK (status IN ('confirmed', 'void')),
    PRIMARY KEY (interval, participant, peer, journal)
) WITHOUT ROWID;
CREATE TABLE convergence (
    interval INTEGER NOT NULL, participant TEXT NOT NULL,
    rounds TEXT NOT NULL, prices TEXT NOT NULL, mismatches TEXT NOT NULL,
    PRIMARY KEY (interval, participant)
);
CREATE TABLE studies (
    study TEXT NOT NULL, law TEXT NOT NULL,
    peak_deviation REAL, peak_time REAL, max_rocof REAL, final_deviation REAL, ripple REAL,
    curtailed_kwh REAL, failure TEXT,
    blackout_time REAL, shed_power REAL, shed_kwh REAL, unserved_kwh REAL,
    owed_to_pv REAL, owed_to_batteries REAL, actions_omitted INTEGER NOT NULL,
    PRIMARY KEY (study, law)
);
CREATE TABLE actions (
    study TEXT, law TEXT, time REAL NOT NULL, action TEXT NOT NULL, cause TEXT NOT NULL,
    frequency REAL NOT NULL, power REAL NOT NULL, device TEXT, stage INTEGER
);
CREATE TABLE samples (
    study TEXT NOT NULL, law TEXT NOT NULL, time REAL NOT NULL, journal TEXT NOT NULL,
    frequency REAL NOT NULL, powers TEXT NOT NULL,
    PRIMARY KEY (study, law, time)
);
CREATE TABLE grid (
    clock REAL NOT NULL PRIMARY KEY, frequency REAL NOT NULL,
    lowest REAL NOT NULL, highest REAL NOT NULL, powers TEXT NOT NULL,
    blackout_time REAL, shed_power REAL NOT NULL, shed_kwh REAL NOT NULL,
    unserved_kwh REAL NOT NULL, actions_omitted INTEGER NOT NULL
);
"""


class _Step(NamedTuple):
    """What one version adds. A new column has its type, and what older rows hold."""

    columns: dict[str, dict[str, tuple[str, str]]]
    tables: tuple[str, ...]
    keys: dict[str, str]  # the tables whose primary key grows


_TO_2 = _Step(
    columns={
        "outcomes": {
            "reserve_up_price": ("REAL", "NULL"),
            "reserve_down_price": ("REAL", "NULL"),
            "plan": ("TEXT", "NULL"),
            "plan_from": ("INTEGER", "NULL"),
        },
        "dispatch": {
            "is_on": ("INTEGER", "NULL"),
            "started": ("INTEGER NOT NULL", "0"),
            "reserve_up": ("REAL", "NULL"),
            "reserve_down": ("REAL", "NULL"),
        },
        "costs": {"generators": ("TEXT NOT NULL", "'[]'"), "make_whole": ("INTEGER NOT NULL", "0")},
    },
    tables=(
        """plans (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, steps INTEGER NOT NULL,
    absent TEXT NOT NULL, reason TEXT, rounds INTEGER NOT NULL, seconds REAL NOT NULL,
    short TEXT NOT NULL, content BLOB NOT NULL,
    PRIMARY KEY (interval, participant)
)""",
    ),
    keys={},
)

_COUNT = "INTEGER NOT NULL", "0"

_TO_3 = _Step(
    columns={
        "cursors": {"starts": ("TEXT NOT NULL", "'[]'")},
        "outcomes": {"number": _COUNT, "revision": _COUNT},
        "contracts": {"revision": _COUNT},
        "grid": {"readings": ("INTEGER NOT NULL", "1")},
        "verdicts": {
            "revision": _COUNT,
            "number": _COUNT,
            "power": ("REAL", "NULL"),
            "price": ("REAL", "NULL"),
            "signature": ("BLOB", "NULL"),
            "peer_signature": ("BLOB", "NULL"),
            "is_proved": _COUNT,
        },
    },
    tables=(
        "thinning (by_default INTEGER NOT NULL, until REAL NOT NULL)",
        "signed_for (grid TEXT NOT NULL PRIMARY KEY)",
        """revisions (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, revision INTEGER NOT NULL,
    since REAL NOT NULL, absent TEXT NOT NULL, devices TEXT NOT NULL,
    PRIMARY KEY (interval, participant, revision)
)""",
        """ahead (
    interval INTEGER NOT NULL, source TEXT NOT NULL, PRIMARY KEY (interval, source)
) WITHOUT ROWID""",
        """withdrawn (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, journal TEXT NOT NULL,
    number INTEGER NOT NULL, reason TEXT NOT NULL, content TEXT NOT NULL,
    PRIMARY KEY (interval, participant, journal, number)
)""",
        """unbilled (
    interval INTEGER NOT NULL, seller TEXT NOT NULL, buyer TEXT NOT NULL,
    revision INTEGER NOT NULL, status TEXT NOT NULL,
    PRIMARY KEY (interval, seller, buyer, revision)
) WITHOUT ROWID""",
    ),
    keys={
        "contracts": "interval, participant, peer",
        "verdicts": "interval, participant, peer, journal",
    },
)

_TO_4 = _Step(
    columns={},
    tables=(
        """charges (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, peer TEXT NOT NULL,
    revision INTEGER NOT NULL, power REAL NOT NULL, price REAL NOT NULL,
    peer_journal TEXT NOT NULL, losses REAL NOT NULL, energy REAL, bus TEXT,
    is_kept INTEGER NOT NULL,
    PRIMARY KEY (interval, participant, peer, revision)
) WITHOUT ROWID""",
        """charge_verdicts (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, peer TEXT NOT NULL,
    journal TEXT NOT NULL, revision INTEGER NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('confirmed', 'void')), number INTEGER NOT NULL,
    power REAL, price REAL, signature BLOB, peer_signature BLOB, is_proved INTEGER NOT NULL,
    PRIMARY KEY (interval, participant, peer, journal, revision)
) WITHOUT ROWID""",
        """unbilled_charges (
    interval INTEGER NOT NULL, seller TEXT NOT NULL, buyer TEXT NOT NULL,
    revision INTEGER NOT NULL, status TEXT NOT NULL,
    PRIMARY KEY (interval, seller, buyer, revision)
) WITHOUT ROWID""",
        """wires (
    interval INTEGER NOT NULL PRIMARY KEY, participant TEXT NOT NULL,
    losses REAL NOT NULL, latest_losses REAL NOT NULL, energy REAL,
    lowest_voltage REAL, lowest_bus TEXT, highest_voltage REAL, highest_bus TEXT,
    loading REAL, line TEXT, binding BLOB NOT NULL, buses BLOB NOT NULL, lines BLOB NOT NULL
)""",
    ),
    keys={},
)

_TO_5 = _Step(
    columns={},
    tables=(
        """modes (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, device TEXT NOT NULL, mode TEXT NOT NULL,
    PRIMARY KEY (interval, participant, device)
) WITHOUT ROWID""",
        """own_meters (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, journal TEXT NOT NULL,
    number INTEGER NOT NULL, terms BLOB NOT NULL,
    PRIMARY KEY (interval, participant)
)""",
        """own_readings (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, device TEXT NOT NULL,
    power REAL, coverage REAL NOT NULL, out TEXT, soc REAL, running REAL, starts INTEGER,
    limited INTEGER NOT NULL, regulation REAL NOT NULL, owed REAL NOT NULL,
    PRIMARY KEY (interval, participant, device)
) WITHOUT ROWID""",
    ),
    keys={},
)

_STEPS = {2: _TO_2, 3: _TO_3, 4: _TO_4, 5: _TO_5}

_THIN_IF_NEW = """
INSERT INTO thinning SELECT NOT EXISTS (SELECT 1 FROM cursors), 0
WHERE NOT EXISTS (SELECT 1 FROM thinning)
"""


def upgrade(database: Connection) -> None:
    """Bring a ledger that is open for writing to this version, all at once."""
    if steps := _steps_after(version_of(database)):
        with database:
            database.execute("BEGIN IMMEDIATE")
            for step in steps:
                _take(database, step)
            database.execute(_THIN_IF_NEW)
            database.execute(f"PRAGMA user_version = {VERSION}")


def current_columns(database: Connection) -> dict[str, str]:
    """For each table of an older ledger, the columns that show it as this version has it.

    The tables that it lacks are made as temporary ones, so that no file changes.
    """
    columns: dict[str, str] = {}
    for step in _steps_after(version_of(database)):
        for table in step.tables:
            database.execute(f"CREATE TEMP TABLE {table}")
        for table, added in step.columns.items():
            defaults = (f"{default} AS {name}" for name, (_, default) in added.items())
            columns[table] = ", ".join((columns.get(table, "*"), *defaults))
    return columns


def version_of(database: Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _steps_after(version: int) -> list[_Step]:
    return [step for number, step in _STEPS.items() if number > version]


def _take(database: Connection, step: _Step) -> None:
    for table, added in step.columns.items():
        for name, (kind, default) in added.items():
            database.execute(f"ALTER TABLE {table} ADD COLUMN {name} {kind} DEFAULT {default}")
    for table in step.tables:
        database.execute(f"CREATE TABLE {table}")
    for table, key in step.keys.items():
        _add_revision_to_key(database, table, key)


def _add_revision_to_key(database: Connection, table: str, key: str) -> None:
    """SQLite cannot change a key in place.

    The table gets row ids, since SQLite 3.40 finds false damage in one that has none and whose
    key does not come first.
    """
    query = "SELECT sql FROM sqlite_master WHERE name = ?"
    (definition,) = database.execute(query, (table,)).fetchone()
    database.execute(f"ALTER TABLE {table} RENAME TO earlier")
    definition = definition.replace(f"KEY ({key})", f"KEY ({key}, revision)")
    database.execute(definition.removesuffix(" WITHOUT ROWID"))
    database.execute(f"INSERT INTO {table} SELECT * FROM earlier")
    database.execute("DROP TABLE earlier")
