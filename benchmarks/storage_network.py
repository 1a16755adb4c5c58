"""What a month of a large feeder stores: `python benchmarks/storage_network.py`.

One interval of a made-up feeder is negotiated in one process. Its rows are given signatures of
random bytes, as a deployed grid's have, and are repeated as quarter-hours. The sizes of two days
are scaled to 30, and one day is billed.
"""

import argparse
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import minga

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.feeders import radial

GROUPS = {
    "Trades": ("contracts", "verdicts"),
    "Charges": ("charges", "charge_verdicts"),
    "State of the wires": ("wires",),
    "Set-points and costs": ("outcomes", "dispatch", "costs"),
}
SIZES = """
SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY tbl_name
"""


def repeat(database, intervals):
    """Interval 0 stands for all of them."""
    signed = "signature = randomblob(64), peer_signature = randomblob(64)"
    for table in ("verdicts", "charge_verdicts"):
        database.execute(f"UPDATE {table} SET {signed}")
    for table in (it for tables in GROUPS.values() for it in tables):
        rows = database.execute(f"SELECT * FROM {table} WHERE interval = 0").fetchall()
        database.execute(f"DELETE FROM {table}")
        insert = f"INSERT INTO {table} VALUES (?{',?' * (len(rows[0]) - 1)})"
        database.executemany(insert, ((n, *row[1:]) for n in range(intervals) for row in rows))
    database.execute("UPDATE run SET info = json_set(info, '$.intervals', ?)", (intervals,))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buses", type=int, default=120)
    parser.add_argument("--days", type=int, default=2, help="how many are written")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scenario = minga.parse_scenario(radial(0, options.buses))
        short = minga.run(scenario, folder, in_process=True)
        print(f"{options.buses} buses, {len(short.info.owners)} participants. For 30 days:")
        with closing(sqlite3.connect(short.ledger)) as database, database:
            repeat(database, 96 * options.days)
            sizes = dict(database.execute(SIZES))
        for title, tables in GROUPS.items():
            size = sum(sizes[it] for it in tables)
            month = size * 30 / options.days / 1e6
            print(f"{title:22}{month:8.0f} MB{100 * size / sum(sizes.values()):6.1f} %")
        print(f"An interval has {sum(it.interval == 0 for it in short.trades):,} trades.")
        started = time.process_time()
        day = minga.read_results(folder, end=96)
        assert abs(sum(it.total for it in day.statements)) < 1e-6
        print(f"Billing one day took {time.process_time() - started:.1f} s of processor time.")


if __name__ == "__main__":
    main()
