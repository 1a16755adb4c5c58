"""What a month of a live grid stores, whole and thinned: `python benchmarks/storage.py`.

The bundled grid `live` is deployed with keys, and runs on loopback until it has signed and metered
three intervals. Those rows are then repeated as quarter-hours, and its samples once a second.
One ledger keeps all, as the first release did. The recorder's own code thins the other, hour by
hour. Last, a month is billed from a ledger of that month alone, and from one of years.
It needs Mosquitto.
"""

import argparse
import contextlib
import re
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import minga
from minga.api import report_on
from minga.deploy.hosts import DeployOptions, deploy
from minga.output.writing import write_csv
from minga.record.database import LEDGER_NAME, snapshot, stored_info
from minga.record.ledger import Ledger
from minga.record.thinning import Thinner
from minga.results.files import CSV_FILES
from minga.results.period import PeriodChoice

START = int(datetime(2025, 6, 1, tzinfo=UTC).timestamp())
MONTH = "2025-06"
QUARTER_HOUR, HOUR, DAY = 900, 3600, 86400
PATTERN = 3
MOST_SHARE = 0.1
BY_INTERVAL = (
    *("outcomes", "dispatch", "contracts", "verdicts"),
    *("costs", "convergence", "metered", "readings"),
)
COMMANDS = {"broker": "broker", "plant": "plant", "recorder": "record"}


def record_briefly(folder):
    """Give the ledger of a real grid, and the first of its whole intervals."""
    fields = minga.load_scenario("live").model_dump(mode="json", exclude_unset=True)
    fields["market"] = {"interval": "6s", "live": {"patience": "2s"}}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        order = DeployOptions(brokers=[f"127.0.0.1:{probe.getsockname()[1]}"], metrics="off")
    deploy(minga.parse_scenario(fields), folder, order)
    ledger, deadline = folder / "recorder" / "results" / LEDGER_NAME, time.monotonic() + 300
    with contextlib.ExitStack() as running:
        for name in (*COMMANDS, *fields["participants"]):
            command = [sys.executable, "-m", "minga", COMMANDS.get(name, "agent"), folder / name]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            running.callback(running.enter_context(subprocess.Popen(command, **quiet)).terminate)
        while (first := whole_intervals(ledger)) is None:
            if time.monotonic() > deadline:
                sys.exit("The grid cleared no three intervals in a row. Is Mosquitto installed?")
            time.sleep(2)
    return ledger, first


def whole_intervals(ledger):
    with contextlib.suppress(minga.InputError):
        results = minga.read_results(ledger)
        accounted = {row.interval for row in results.costs}
        good = {row.interval for row in results.intervals if row.outcome == "cleared"}
        good = {it for it in good if it + 1 in accounted}
        return min((it for it in good if good >= set(range(it, it + PATTERN))), default=None)
    return None


class Repeater:
    """A new ledger that is filled with the rows of a short one."""

    def __init__(self, folder, short, first):
        self.ledger, self._first = folder / LEDGER_NAME, first
        with snapshot(short) as database:
            info = stored_info(database, short).model_copy(update={"interval": QUARTER_HOUR})
        self.info = info
        Ledger(self.ledger, info).close()
        self.database = database = sqlite3.connect(self.ledger, isolation_level=None)
        database.execute("PRAGMA synchronous = OFF")
        database.execute("ATTACH ? AS short", (str(short),))
        database.execute(
            "CREATE TEMP TABLE seconds AS SELECT row_number() OVER (ORDER BY clock) - 1 AS place, *"
            " FROM short.grid WHERE lowest > 0"
        )
        database.execute("CREATE INDEX temp.places ON seconds (place)")

    def add_intervals(self, since, until):
        for table in BY_INTERVAL:
            columns = self._columns(table, "interval", "n")
            self._insert(
                f"{table} SELECT {columns} FROM steps CROSS JOIN short.{table}"
                f" ON interval = {self._first} + n % {PATTERN}",
                since // QUARTER_HOUR,
                until // QUARTER_HOUR,
            )

    def add_samples(self, since, until):
        columns = self._columns("grid", "clock", "n + clock - CAST(clock AS INTEGER)")
        self._insert(
            f"grid SELECT {columns} FROM steps CROSS JOIN seconds"
            " ON place = n % (SELECT max(place) + 1 FROM seconds)",
            since,
            until,
        )

    def add_past(self, years):
        """Earlier intervals, and a sample for each earlier minute, as thinning leaves them."""
        since = START - years * 365 * DAY
        self.add_intervals(since, START)
        columns = self._columns("grid", "clock", "n * 60")
        rows = f"grid SELECT {columns} FROM steps CROSS JOIN seconds ON place = 0"
        self._insert(rows, since // 60, START // 60)

    def megabytes(self):
        self.database.execute("PRAGMA main.wal_checkpoint(TRUNCATE)")
        return self.ledger.stat().st_size / 1e6

    def _columns(self, table, name, value):
        names = [row[1] for row in self.database.execute(f"PRAGMA main.table_info({table})")]
        return re.sub(rf"\b{name}\b", value, ", ".join(names))

    def _insert(self, rows, first, end):
        steps = "steps (n) AS (SELECT ? UNION ALL SELECT n + 1 FROM steps WHERE n + 1 < ?)"
        self.database.execute(f"WITH RECURSIVE {steps} INSERT INTO main.{rows}", (first, end))


def fill(repeater, days, is_thinned):
    """Give the megabytes of the ledger and of grid.csv."""
    thinner = Thinner(repeater.database, repeater.ledger.parent, repeater.info)
    for since in range(START, START + days * DAY, HOUR):
        repeater.add_intervals(since, since + HOUR)
        repeater.add_samples(since, since + HOUR)
        while is_thinned and thinner.go_on(HOUR):
            pass
    table = next(it for it in CSV_FILES if it.name == "grid.csv")
    path = repeater.ledger.with_name(table.name)
    write_csv(path, table.rows(minga.read_results(repeater.ledger)))
    return repeater.megabytes(), path.stat().st_size / 1e6


def seconds_to_bill(folder):
    before = time.process_time()
    report_on(folder, None, PeriodChoice(MONTH))
    return time.process_time() - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--years", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        short = record_briefly(Path(scratch, "grid"))
        whole, thinned = (Repeater(Path(scratch, name), *short) for name in ("whole", "thinned"))
        print(f"{given.days} days    ledger MB  grid.csv MB", flush=True)
        new = fill(thinned, given.days, is_thinned=True)
        print("thinned {:12.1f} {:12.1f}".format(*new), flush=True)
        old = fill(whole, given.days, is_thinned=False)
        print("whole   {:12.1f} {:12.1f}".format(*old))
        shares = [after / before for after, before in zip(new, old, strict=True)]
        print("share   {:12.3f} {:12.3f} (at most {})".format(*shares, MOST_SHARE), flush=True)
        folder = thinned.ledger.parent
        alone = min(seconds_to_bill(folder), seconds_to_bill(folder))  # the first loads libraries
        thinned.add_past(given.years)
        print(
            f"Billing the month takes {alone:.1f} s of processor time, and "
            f"{seconds_to_bill(folder):.1f} s with {given.years} years before it, in a ledger of "
            f"{thinned.megabytes():,.0f} MB."
        )
    return int(max(shares) > MOST_SHARE)


if __name__ == "__main__":
    sys.exit(main())
