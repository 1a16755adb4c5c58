"""A year of minutes from ten meters: `python benchmarks/meter_files.py`.

It is loaded as ten columns, and as one long column with `where`, each in a process of its own.
Processor time is also set against that of one bare pass of the `csv` module over the same file.
"""

import csv
import random
import resource
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

from minga.scenario import parse_scenario

METERS = [f"M-{n}" for n in range(1, 11)]
MINUTES = 365 * 24 * 60
MOST_SECONDS, MOST_BYTES = 20, 10**9


def write(folder):
    """Both files, and the energy in kWh that each holds."""
    chance, start, watt_minutes = random.Random(1), datetime(2025, 1, 1), 0
    with (folder / "wide.csv").open("w") as wide, (folder / "long.csv").open("w") as long:
        wide.write(f"time,{','.join(METERS)}\n")
        long.write("time,meter,kW\n")
        for minute in range(MINUTES):
            when = (start + timedelta(minutes=minute)).isoformat(" ", "minutes")
            watts = [int(chance.random() * 50_000) for _ in METERS]
            cells = [f"{each / 1000:.3f}" for each in watts]
            wide.write(f"{when},{','.join(cells)}\n")
            long.writelines(f"{when},{m},{cell}\n" for m, cell in zip(METERS, cells, strict=True))
            watt_minutes += sum(watts)
    return watt_minutes / 60_000


def measure(path, energy):
    began = time.process_time()
    with path.open() as file:
        sum(map(len, csv.reader(file)))
    bare = time.process_time() - began
    devices = {}
    for meter in METERS:
        pick = {"column": meter} if path.stem == "wide" else {"where": {"meter": meter}}
        devices[meter] = {"type": "load", "power": {"file": path.name, **pick}}
    fields = {
        "power_unit": "kW",
        "market": {"price_cap": 1, "interval": "15min"},
        "participants": {"town": {"devices": devices}},
    }
    began = time.process_time()
    loads = parse_scenario(fields, path.parent).participants["town"].devices.values()
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    assert abs(sum(sum(load.power) for load in loads) / 4 - energy) < 1e-3
    print(
        f"{path.name}, {path.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s, "
        f"{seconds / bare:.1f}× a bare pass, {peak / 1e6:.0f} MB at most"
    )
    return int(seconds > MOST_SECONDS or peak > MOST_BYTES)


def main():
    if len(sys.argv) == 3:
        return measure(Path(sys.argv[1]), float(sys.argv[2]))
    with tempfile.TemporaryDirectory() as folder:
        energy = write(Path(folder))
        paths = (str(Path(folder, name)) for name in ("wide.csv", "long.csv"))
        return max(subprocess.call([sys.executable, __file__, path, str(energy)]) for path in paths)


if __name__ == "__main__":
    sys.exit(main())
