"""How a site shares its load before anyone controls it, and wherever orders leave it free."""

from collections.abc import Collection

from minga_model.bounds import clip
from minga_plant.balance import Balance
from minga_plant.forming import FormingBattery, Tie
from minga_plant.grid import Grid
from minga_plant.modbus.drives import Drive, Genset, Source
from minga_plant.units import Ballast, GridFormer, Unit

START_ABOVE, STOP_BELOW = 0.9, 0.7
"""Shares of the gensets' capacity at which one on standby is called, and let go again."""


def call_standby(grid: Grid, drives: Collection[Drive]) -> tuple[Genset, bool] | None:
    """Load-dependent start and stop: a genset on standby, and whether it is now to run."""
    sources = [each for each in drives if isinstance(each, Source)]
    gensets = [each for each in sources if isinstance(each, Genset) and each.can_be_called]
    if not (standby := [each for each in gensets if not each.served.running]):
        return None
    balance = _preferred(grid, [each for each in sources if each.unit.running])
    balance.fill([unit for unit in balance.powers if isinstance(unit, Tie)])
    load = sum(balance.powers.get(each.unit, 0.0) for each in gensets) - balance.surplus
    capacity = sum(each.capacity for each in gensets if each.orders.run)
    for each in standby:
        if not each.orders.run and load > START_ABOVE * capacity:
            return each, True
    for each in reversed(standby):
        is_spare = each.orders.run and load <= STOP_BELOW * (capacity - each.capacity)
        if is_spare and grid.formers != [each.unit]:
            return each, False
    return None


def share_load(grid: Grid, drives: Collection[Drive]) -> None:
    """Renewables give all that they may. Ties, gensets, then grid-forming batteries do the rest.

    Renewables are held back only by a surplus that nothing on line has room for.
    """
    sources = [each for each in drives if isinstance(each, Source) and each.unit.running]
    balance = _preferred(grid, sources)
    balance.fill([unit for unit in balance.powers if isinstance(unit, Tie)])
    gensets = [each.unit for each in sources if isinstance(each, Genset)]
    batteries = [each.unit for each in sources if isinstance(each.unit, FormingBattery)]
    if balance.surplus < 0:
        balance.fill(gensets)
    balance.fill(batteries)
    shares = dict(balance.powers)
    if balance.surplus > 0:
        shares |= _curtailed(balance, sources)
    for each in sources:
        each.share = shares[each.unit]


def _preferred(grid: Grid, sources: Collection[Source]) -> Balance:
    balance = Balance()
    balance.losses = grid.losses.power
    for unit in (unit for unit in grid.units.values() if unit.running):
        balance.limits[unit] = unit.low, unit.high
        is_regulating = isinstance(unit, GridFormer | Ballast)
        balance.powers[unit] = unit.set_point if is_regulating else unit.power
    for each in sources:
        low, high = balance.limits[each.unit] = each.window
        balance.powers[each.unit] = high if each.unit.is_renewable else clip(0.0, low, high)
    return balance


def _curtailed(balance: Balance, sources: Collection[Source]) -> dict[Unit, float]:
    """What forms the grid takes a surplus whatever its set-point, so its whole reach counts."""
    for each in sources:
        if isinstance(each.unit, GridFormer) and not isinstance(each, Genset):
            balance.limits[each.unit] = each.reach
    others = balance.powers.keys() - {each.unit for each in sources}
    balance.fill([unit for unit in balance.powers if isinstance(unit, FormingBattery | Ballast)])
    balance.fill([unit for unit in others if isinstance(unit, GridFormer)])
    renewables = [each.unit for each in sources if each.unit.is_renewable]
    balance.fill(renewables)
    return {unit: balance.powers[unit] for unit in renewables}
