"""One colour for each participant, law, device type and outcome, the same in every chart."""

from collections.abc import Iterable
from itertools import cycle

from minga.results.model import Results
from minga.results.totals import UNNAMED, is_diesel

INK = "#1f2933"
MUTED = "#5f6b78"
GRID = "#e9edf1"
GREY = "#aab2bb"
ACCENT = "#0b6e6e"
PURPLE = "#7b4fc9"
ORANGE = "#e8890c"
BAD = "#c9372c"

OUTCOMES = {"cleared": "#3f9a73", "partial": "#e3a21a", "held": BAD}

DEVICE_TYPES = {
    "generator": ("Generators", "#7a6a5c"),
    "pv": ("PV", "#f0be3a"),
    "battery": ("Batteries", "#4aa8a0"),
    "flexible_load": ("Flexible loads", "#b7aed6"),
    "load": ("Loads", "#9fb0c3"),
    "losses": ("Losses", "#d98c8c"),
    "other": ("Other devices", GREY),
}

_SOURCES = {"solar": DEVICE_TYPES["pv"][1], UNNAMED: DEVICE_TYPES["generator"][1]}
_SOURCES |= {"biomass": "#6a9f4b", "biomasa": "#6a9f4b", "hydro": "#3f7fc4", "wind": "#8fc6e8"}
_DIESEL = "#4b4f57"
_OTHER_SOURCES = ("#a4683a", "#7d62b8", "#d07a9c", "#2a7f72", "#a3a83a", "#1d4468")
_LAWS = {"none": "#7b8794", "droop": PURPLE, "price": ORANGE, "damped": ACCENT}
PALETTE = (
    *("#2f6fb3", "#e0683c", "#4ba05a", "#b8529e", "#d9a520", "#38a9c4", "#8c613c", "#6f62c9"),
    *("#5c3a63", "#8fae36", "#1d4468", "#f09fae", "#2a7f72", "#f2b27a", "#93bde6", "#b5a48a"),
)
"""None is red, which stands for what went wrong."""


def device_type(results: Results, participant: str, device: str) -> str:
    """A key of `DEVICE_TYPES`."""
    kind = results.info.type_of(participant, device)
    return kind if kind in DEVICE_TYPES else "other"


def source_colours(sources: Iterable[str]) -> dict[str, str]:
    spare = cycle(_OTHER_SOURCES)
    return {
        name: _DIESEL if is_diesel(name) else _SOURCES.get(name) or next(spare) for name in sources
    }


def law_colours(laws: Iterable[str]) -> dict[str, str]:
    return {
        law: _LAWS.get(law, PALETTE[place % len(PALETTE)])
        for place, law in enumerate(dict.fromkeys(laws))
    }


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
