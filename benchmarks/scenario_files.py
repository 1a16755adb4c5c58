"""How long profile files take to load: `python benchmarks/scenario_files.py`.

Each case is a participant table and one file of quarter-hours with day-first local times. Its
processor time is set against that of checking the same values given as lists.
"""

import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

from minga.scenario import parse_scenario

CASES = (("a week", 672, 50), ("a year", 35_040, 4), ("a year", 35_040, 50))
MOST_GROWTH = 1.5
"""Time for each value in the year of 50 participants, over that in their week."""


def write(path, count, members):
    start = datetime(2025, 1, 1)
    rows = [["Fecha", *(f"m{m}" for m in range(members))]]
    for n in range(count):
        values = ((n * 37 + m * 101) % 9973 / 100 for m in range(members))
        rows.append([start + timedelta(minutes=15 * n), *values])
    if path.suffix == ".csv":
        lines = ([f"{row[0]:%d/%m/%Y %H:%M}", *map(str, row[1:])] for row in rows[1:])
        path.write_text("\n".join(map(";".join, [rows[0], *lines])).replace(".", ","))
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)


def timed(fields, folder):
    began = time.process_time()
    scenario = parse_scenario(fields, folder)
    return scenario, time.process_time() - began


def measure(folder, name, count, members):
    write(folder / name, count, members)
    rows = "".join(f"p{m},load,m{m}\n" for m in range(members))
    (folder / "table.csv").write_text(f"participant,type,power\n{rows}")
    fields = {
        "market": {"price_cap": 1},
        "participant_tables": [{"file": "table.csv", "profiles": name}],
        "files": {name: {"timezone": "America/Bogota"}},
    }
    scenario, seconds = timed(fields, folder)
    assert scenario.intervals == count
    return seconds, timed(scenario.model_dump(mode="json", exclude_unset=True), folder)[1]


def main():
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in ("meters.csv", "meters.xlsx"):
            each = []
            for period, count, members in CASES:
                seconds, lists = measure(Path(folder), name, count, members)
                each.append(seconds / (count * members))
                print(
                    f"{name}, {period} of {members}: {seconds:.2f} s, {seconds / lists:.1f}× lists"
                )
            print(f"{name}: a value of the year takes {each[-1] / each[0]:.2f}× one of the week")
            missed |= each[-1] > MOST_GROWTH * each[0]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
