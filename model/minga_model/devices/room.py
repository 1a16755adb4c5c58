"""Headroom and footroom: the power that set-points leave free for frequency control."""

from collections.abc import Sequence

from minga_model.devices.base import Band
from minga_model.profiles import PowerProfile, value_at


def less_room(limits: Band, headroom: PowerProfile, footroom: PowerProfile, interval: int) -> Band:
    """The limits less the room that is kept free. If both do not fit, headroom comes first."""
    low, high = limits
    high = max(high - value_at(headroom, interval), low)
    return min(low + value_at(footroom, interval), high), high


def rooms(bands: Sequence[Band], limits: Sequence[Band]) -> dict[str, tuple[float, ...]]:
    """The `footroom` and `headroom` that narrow the limits to the bands."""
    pairs = list(zip(bands, limits, strict=True))
    return {
        "footroom": tuple(max(band[0] - limit[0], 0.0) for band, limit in pairs),
        "headroom": tuple(max(limit[1] - band[1], 0.0) for band, limit in pairs),
    }
