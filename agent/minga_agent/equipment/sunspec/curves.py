"""Load a droop into a device's firmware, by model 711 or 134. One already there is left alone."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from minga_agent.equipment.port import FrequencyWatt, Unsupported
from minga_agent.equipment.sunspec.models import Block, Model, Raw
from minga_agent.equipment.sunspec.ratings import Ratings
from minga_model.sunspec.layouts import LAYOUTS

SWITCHES = {711: "Ena", 134: "ModEna"}
ACTIVE = 1
"""711's first control cannot be written. It shows the settings in force."""
COMPLETED = 1
MOST_CURVES = 4
"""How many stored curves are searched for one that can be written."""
WIDEST = 5.0
"""Hz beyond the dead band at which a curve of points ends, if it has not reached 0 W."""


def curve_model(blocks: Mapping[int, Block], rated: Ratings) -> Model | None:
    """134 caps the power and does not add to a set-point, so it is of no use for a battery."""
    if rated.full_scale is None:
        return None
    droop, points = blocks.get(711), blocks.get(134)
    if droop and droop.has("Ena", "Db_SF", "K_SF") and (droop["NCtl"] or 0) > ACTIVE:
        return droop.model
    if points and rated.takes is None and points.has("ModEna", "Hz_SF", "W_SF"):
        return points.model if points["NCrv"] and (points["NPt"] or 0) >= 2 else None
    return None


class _Setting(NamedTuple):
    curve: Raw
    """Without the number of the stored curve."""
    switches: Raw


class CurveLoader:
    """`spend` is called before a curve is written, and raises if the budget forbids it."""

    def __init__(self, spend: Callable[[], None]) -> None:
        self._spend = spend
        self._before: _Setting | None = None

    async def load(self, model: Model, curve: FrequencyWatt, rated: Ratings) -> bool:
        block, number = await _writable_curve(model)
        switches = {"RvrtTms": 0} if block["RvrtTms"] else {}  # A droop should outlast its agent.
        if model.id == 711:
            wanted = _Setting(_droop(block, number, curve, rated), switches | {"Ena": 1})
        else:
            switches |= {"ActCrv": number, "ModEna": 1}
            wanted = _Setting(_points(block, number, curve, rated), switches)
        is_new = any(_missing(block, number, wanted))
        if is_new:
            self._spend()
        if self._before is None:
            self._before = _in_force(block, number, wanted) if is_new else _off(model)
        await _apply(block, number, wanted)
        return is_new

    async def unload(self, model: Model) -> bool:
        """Put back what the device had. A grid code's curve is never simply switched off."""
        if self._before is None:
            return False
        block, number = await _writable_curve(model)
        is_new = any(_missing(block, number, self._before))
        await _apply(block, number, self._before)
        self._before = None
        return is_new


def _off(model: Model) -> _Setting:
    return _Setting({}, {SWITCHES[model.id]: 0})


def _shown_in(block: Block, number: int) -> int:
    return ACTIVE if block.model.id == 711 else number


def _in_force(block: Block, number: int, like: _Setting) -> _Setting:
    """What the device now has in the points that a setting would change."""
    if not block[SWITCHES[block.model.id]]:
        return _off(block.model)
    curve = {name: block.raw(f"{name}[{_shown_in(block, number)}]") for name in like.curve}
    switches = {name: block.raw(name) for name in like.switches}
    return _Setting(
        *(
            {name: int(it) for name, it in raw.items() if it is not None}
            for raw in (curve, switches)
        )
    )


def _missing(block: Block, number: int, setting: _Setting) -> tuple[Raw, Raw]:
    shown = _numbered(setting.curve, _shown_in(block, number))
    return block.differing(shown), block.differing(setting.switches)


async def _apply(block: Block, number: int, setting: _Setting) -> None:
    model, (curve, switches) = block.model, _missing(block, number, setting)
    if curve:
        await model.set(_numbered(setting.curve, number))
    if curve and model.id == 711:
        active = _numbered(setting.curve, ACTIVE)
        await model.write({"AdptCtlReq": number})
        await model.confirm(lambda _: {"AdptCtlRslt": COMPLETED, **active}, active)
    elif curve:  # 134 may take up new points only when it is switched on again.
        switches = setting.switches
    if switches:
        await model.set(switches)


async def _writable_curve(model: Model) -> tuple[Block, int]:
    layout = LAYOUTS[model.id]
    stored = min((model.length - layout.length) // layout.group_length, MOST_CURVES)
    for number in range(ACTIVE + 1 if model.id == 711 else 1, stored + 1):
        block = await model.read([f"ReadOnly[{number}]"])
        if not block[f"ReadOnly[{number}]"]:
            return block, number
    raise Unsupported(f"{model.link} has no curve in model {model.id} that can be written")


def _numbered(raw: Raw, number: int) -> dict[str, int]:
    return {f"{name}[{number}]": value for name, value in raw.items()}


def _droop(block: Block, number: int, curve: FrequencyWatt, rated: Ratings) -> Raw:
    """K is the share of the nominal frequency that moves the whole power. More is gentler."""
    assert rated.full_scale is not None
    droop = rated.full_scale / curve.watts_per_hz / curve.nominal
    band = block.scaled(f"DbOf[{number}]", curve.dead_band, round)
    slope = max(block.scaled(f"KOf[{number}]", droop, math.ceil), 1)
    raw = {"DbOf": band, "DbUf": band, "KOf": slope, "KUf": slope}
    if block.has(f"RspTms[{number}]"):
        raw["RspTms"] = block.scaled(f"RspTms[{number}]", curve.response, round)
    if (least := block[f"PMin[{ACTIVE}]"]) is not None:
        charging = None if rated.takes is None else -100 * rated.takes / rated.full_scale
        raw["PMin"] = math.trunc(least if charging is None else charging)
    return raw


def _points(block: Block, number: int, curve: FrequencyWatt, rated: Ratings) -> Raw:
    """Full power up to the dead band's edge, and from there a straight line down."""
    full = block[f"WRef[{number}]"] or rated.full_scale
    assert full is not None
    edge = curve.nominal + curve.dead_band
    width = min(full / curve.watts_per_hz, WIDEST)
    hertz, power = f"Hz1[{number}]", f"W1[{number}]"
    first = block.scaled(hertz, edge, round)
    raw = {
        "ActPt": 2,
        "Hz1": first,
        "W1": block.scaled(power, 100),
        "Hz2": max(block.scaled(hertz, edge + width, math.ceil), first + 1),
        "W2": block.scaled(power, 100 * (1 - width * curve.watts_per_hz / full)),
    }
    optional = {"RmpPT1Tms": round(curve.response), "SnptW": 0}
    return raw | {name: it for name, it in optional.items() if block.has(f"{name}[{number}]")}
