"""What a live grid shows besides when its network trades: more metrics, and more in its status."""

import time

from contract.grid import INTERVAL, Grid
from contract.stored import SAMPLES, copy
from contract.surface.live import metrics_of, status_of


def network(processes):
    """The stored grid goes on from its journals and its ledger."""
    grid = Grid(processes, copy(SAMPLES / "4/network", processes.folder)).start()
    grid.wait_for_cleared(after=int(time.time() / INTERVAL) - 1, count=2)  # the line binds in one
    shown = metrics_of(grid, ["network", "village"])
    pins = [it for it in shown if "_network_" in it.subject or "_part" in it.subject]
    # Whether a figure is null, and which counts there are, depends on the moment.
    status = (it for it in status_of(grid) if ".counts." not in it.subject)
    pins += [it._replace(facts=["key"]) for it in status if "network" in it.subject]
    grid.stop()
    return pins
