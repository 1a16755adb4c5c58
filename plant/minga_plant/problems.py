"""What the live plant's status says is wrong with the grid."""

from collections.abc import Mapping
from datetime import UTC, datetime

from minga_broker.messages.records import ProtectionAction
from minga_broker.wording import some_of
from minga_plant.equipment import PlantConfig
from minga_plant.grid import Grid
from minga_plant.inverters import TrippingPvUnit
from minga_plant.protection import Protection

ALARM = 0.05
"""Per-unit deviation past which the grid is said to be out of balance."""


def listed(findings: Mapping[str, list[str]]) -> list[str]:
    """A sentence for each finding that names anyone."""
    return [f"{what}: {some_of(names)}." for what, names in findings.items() if names]


def grid_problems(grid: Grid, protection: Protection, config: PlantConfig) -> list[str]:
    """What is tripped or shed, then a blackout or a great deviation."""
    units = grid.units.items()
    shed = f"Load shed on under-frequency, {protection.shed_power:.4g} {config.power_unit}"
    problems = listed(
        {
            "Tripped": [name for name, unit in units if unit.tripped],
            "PV tripped on frequency, in part or whole": [
                name for name, it in units if isinstance(it, TrippingPvUnit) and it.connected < 1
            ],
            shed: [name for name, load in grid.loads.items() if load.stages],
        }
    )
    if protection.blackout:
        problems.append(_describe(protection.blackout, config))
    elif abs(grid.deviation) > ALARM * config.settings.frequency:
        problems.append(f"Out of balance at {grid.frequency:.1f} Hz. Restore a unit or cut a load.")
    return problems


def _describe(blackout: ProtectionAction, config: PlantConfig) -> str:
    since = datetime.fromtimestamp(blackout.time, UTC)
    waits = config.settings.restoration == "next_interval"
    return (
        f"Blackout since {since:%Y-%m-%d %H:%M:%S} UTC: {blackout.cause}. To energise the grid, "
        f"restore a device that forms it{', or wait for the next interval' if waits else ''}."
    )
