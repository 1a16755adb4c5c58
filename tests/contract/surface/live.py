"""What a live grid shows of itself: metrics, health, status, logs and results."""

import json
import time
from functools import partial

from prometheus_client.parser import text_string_to_metric_families

from contract.grid import INTERVAL
from contract.pinning import Pin
from contract.surface.results import files_in
from contract.surface.types import json_keys
from support.deployed import Scraper
from support.processes import minga, wait_for

_FIXED_LABELS = ("bus", "fate", "outcome", "role", "status", "unit")
"""Their values come from fixed lists, which queries rely on."""


def observe(grid):
    """Run a stored grid until it has cleared anew. Gives two surfaces, by name."""
    grid.start().wait_for_cleared(after=int(time.time() / INTERVAL) - 1)
    metrics, status = list(metrics_of(grid)), list(status_of(grid))
    grid.stop()
    return {"metrics": metrics, "live": [*status, *_records(grid)]}


def metrics_of(grid, names=None):
    for name in names or grid.names:
        with Scraper.of(grid.processes, name) as scraper:
            if name == "plant":
                wait_for(partial(_has_set_points, scraper), "the plant's set-points")
            yield from json_keys("GET /health", json.loads(scraper.get("/health")[1]))
            families = list(text_string_to_metric_families(scraper.get("/metrics")[1]))
        for family in (each for each in families if each.name.startswith("minga")):
            for sample in family.samples:
                facts = [family.type, f"labels {' '.join(sorted(sample.labels))}"]
                facts += [f"{k}={v}" for k, v in sample.labels.items() if k in _FIXED_LABELS]
                yield Pin(sample.name, facts)


def _has_set_points(scraper):
    time.sleep(0.5)
    return any(sample.name == "minga_grid_curtailed_watts" for sample in scraper.samples())


def status_of(grid):
    def whole():
        found = json.loads(minga("status", grid.folder / "operator", "--json").stdout)
        seen = all(each["price"] is not None for each in found["participants"])
        return seen and found["price"] and found["frequency"] and found

    found = wait_for(whole, "everyone's status")
    for each in (*found["participants"], found["plant"]):
        each["counts"] = {}  # which there are depends on what has happened
    return json_keys("status --json", found)


def _records(grid):
    yield from json_keys(
        "--log-format json", json.loads(grid.processes.log("plant").split("\n")[0])
    )
    for pin in files_in(grid.results, "live"):
        if "summary.json " in pin.subject:  # whether a figure is null depends on the run
            pin = pin._replace(facts=["key"])
        if "actions.csv" not in pin.subject:  # a starved plant may shed load
            yield pin
