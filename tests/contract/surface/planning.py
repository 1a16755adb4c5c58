"""What a live grid shows besides when it plans ahead: more metrics, and a plan in its status."""

import time

import yaml

import minga
from contract.grid import STORED_PORT, Grid
from contract.stored import NEWEST
from contract.surface.live import metrics_of, status_of
from minga.deploy.hosts import DeployOptions, deploy
from support.deployed import Scraper
from support.processes import wait_for

_LAST_TO_COME = {"minga_plan_next_switch_seconds", "minga_plan_deviation_watts"}


def planning(processes):
    folder = processes.folder / "planning"
    order = DeployOptions(brokers=[f"127.0.0.1:{STORED_PORT}"], metrics="127.0.0.1:0")
    deploy(_scenario(), folder, order)
    grid = Grid(processes, folder).start()
    grid.wait_for_cleared()
    with Scraper.of(processes, "utility") as scraper:

        def follows_plan():
            time.sleep(0.5)
            return {sample.name for sample in scraper.samples()} >= _LAST_TO_COME

        wait_for(follows_plan, "a plan that is followed", 120)
    pins = [it for it in metrics_of(grid) if "_plan_" in it.subject or "_reserve_" in it.subject]
    # Whether a figure is null depends on the moment.
    pins += [it._replace(facts=["key"]) for it in status_of(grid) if "plan." in it.subject]
    grid.stop()
    return pins


def _scenario():
    """That of the stored grid, with a second generator that is needed in every other interval."""
    fields = yaml.safe_load((NEWEST / "scenario" / "live.yaml").read_bytes())
    fields["market"]["lookahead"] = "20s"
    units = fields["participants"]["utility"]["devices"]
    units["genset"]["max"] = 150
    units["peaker"] = {"type": "generator", "max": 100, "marginal_cost": 0.5, "fixed_cost": 5}
    units["peaker"]["commitment"] = {}
    return minga.parse_scenario(fields)
