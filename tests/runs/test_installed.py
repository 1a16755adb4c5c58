"""Minga as a user gets it: from a wheel, outside the checkout, with no extra and no Mosquitto."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

HIDE_MOSQUITTO = """
import shutil
which = shutil.which
shutil.which = lambda name, **options: None if name == "mosquitto" else which(name, **options)
"""


def test_the_demo_runs_from_a_wheel(tmp_path):
    def run(*command):
        clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        done = subprocess.run(
            command, cwd=tmp_path, env=clean, capture_output=True, encoding="utf-8", check=False
        )
        assert done.returncode == 0, done.stderr
        return done

    run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)  # the wheel is made from the sdist
    run(sys.executable, "-m", "venv", "--without-pip", "home")
    (wheel,) = tmp_path.glob("dist/*.whl")
    pip = sys.executable, "-m", "pip", "--python", "home/bin/python"
    run(*pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", wheel)
    (site,) = tmp_path.glob("home/lib/*/site-packages")
    (site / "hide_mosquitto.py").write_text(HIDE_MOSQUITTO)
    (site / "hide_mosquitto.pth").write_text("import hide_mosquitto\n")

    done = run("home/bin/minga", "demo")
    assert "Started embedded amqtt" in done.stderr
    report = Path(done.stdout.splitlines()[-1].removeprefix("Report: "))
    assert report.parent == tmp_path / "minga-demo"
    summary = json.loads((report.parent / "summary.json").read_text())
    assert (summary["status"], len(summary["studies"])) == ("done", 4)
    assert "Plotly" in report.read_text(encoding="utf-8")
    assert (
        "participants"
        in run("home/bin/minga", "init", "mine").stdout
        + run("home/bin/minga", "check", "mine/scenario.yaml").stdout
    )
