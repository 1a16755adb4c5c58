"""The colours of a run's devices and sources of energy."""

from collections.abc import Iterable
from itertools import cycle

from minga.output.colours import DEVICE_TYPES
from minga.results.model import Results
from minga.results.totals import UNNAMED, is_diesel

_SOURCES = {"solar": DEVICE_TYPES["pv"][1], UNNAMED: DEVICE_TYPES["generator"][1]}
_SOURCES |= {"biomass": "#6a9f4b", "biomasa": "#6a9f4b", "hydro": "#3f7fc4", "wind": "#8fc6e8"}
_SOURCES["grid"] = DEVICE_TYPES["grid_tie"][1]
_DIESEL = "#4b4f57"
_OTHER_SOURCES = ("#a4683a", "#7d62b8", "#d07a9c", "#2a7f72", "#a3a83a", "#1d4468")


def device_type(results: Results, participant: str, device: str) -> str:
    """A key of `DEVICE_TYPES`."""
    kind = results.info.type_of(participant, device)
    return kind if kind in DEVICE_TYPES else "other"


def source_colours(sources: Iterable[str]) -> dict[str, str]:
    spare = cycle(_OTHER_SOURCES)
    return {
        name: _DIESEL if is_diesel(name) else _SOURCES.get(name) or next(spare) for name in sources
    }
