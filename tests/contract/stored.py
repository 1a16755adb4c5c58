"""The stored samples. Each numbered folder is one set, and tests only ever open copies."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

SAMPLES = Path(__file__).with_name("samples")
SETS = sorted(SAMPLES.glob("[0-9]*"), key=lambda folder: int(folder.name))
NEWEST = SETS[-1]

every_set = pytest.mark.parametrize("samples", SETS, ids=lambda folder: f"set-{folder.name}")


def copy(sample, folder):
    """Git keeps no permissions, and Minga reads no password that other users can."""
    copied = shutil.copytree(sample, folder / sample.name)
    for file in copied.rglob("*"):
        file.chmod(0o700 if file.is_dir() else 0o600)
    return copied


def query(file, statement):
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def assert_holds(now, stored, place="the sample"):
    """All that was stored is still there. A later release may add keys."""
    if isinstance(stored, dict):
        assert stored.keys() <= now.keys(), f"{place} has lost {stored.keys() - now.keys()}"
        for key, value in stored.items():
            assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(now) == len(stored), place
        for index, value in enumerate(stored):
            assert_holds(now[index], value, f"{place}[{index}]")
    else:
        is_figure = isinstance(stored, float)
        assert now == (pytest.approx(stored, rel=1e-9, abs=1e-9) if is_figure else stored), place


def make_newer(file):
    """Raise a file's version by one, and give its new content."""
    if file.suffix in (".sqlite", ".journal"):
        ((version,),) = query(file, "PRAGMA user_version")
        query(file, f"PRAGMA user_version = {version + 1}")
    else:
        pattern, content = rb'(\bformat"?: ?)(\d+)', file.read_bytes()
        newer = re.sub(pattern, lambda it: b"%b%d" % (it[1], int(it[2]) + 1), content, count=1)
        assert newer != content, f"{file.name} states no format"
        file.write_bytes(newer)
    return file.read_bytes()
