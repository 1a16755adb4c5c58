"""The bundled day, and the tutorial as it is written."""

import json
import re
import shlex
from pathlib import Path

import pytest

import minga
from support.processes import minga as command

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_the_bundled_day(tmp_path):
    results = minga.run("island-day", tmp_path, in_process=True)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["outcomes"] == {"cleared": 96, "partial": 0, "held": 0}
    assert list(summary["sources"]) == ["biomass", "solar", "diesel"]
    assert summary["diesel"]["saved_litres"] > 10 * summary["diesel"]["litres"] > 0
    assert min(row.gain for row in results.statements[:-1]) > 0
    charges = [row.soc for row in results.delivery if row.soc is not None]
    assert (min(charges), max(charges)) == pytest.approx((0.1, 1))
    assert results.study("feeder-trip", "none").blackout_time is not None
    assert results.study("feeder-trip", "damped").blackout_time is None
    assert results.study("steam-trip", "damped").shed_power > 0
    assert [row.stage for row in results.actions if row.law == "damped"] == [1, 2, 3]


def test_the_tutorial_prints_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "140")
    blocks = re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.S)
    printed = ""
    for kind, text in blocks[1:]:  # the first runs the bundled day
        if kind == "sh":
            for line in text.splitlines():
                done = command(*shlex.split(line)[1:])
                assert done.returncode == 0, done.stderr
                printed = " ".join(done.stdout.split())
        elif kind == "text":
            for line in text.splitlines():
                assert " ".join(line.split()) in printed
        else:
            with Path({"csv": "meters.csv", "yaml": "scenario.yaml"}[kind]).open("a") as file:
                file.write(text)
    assert (tmp_path / "trip" / "report.html").exists()
