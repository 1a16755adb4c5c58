"""One colour for each participant, law, device type and outcome, the same in every chart."""

from collections.abc import Iterable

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

_LAWS = {"none": "#7b8794", "droop": PURPLE, "price": ORANGE, "damped": ACCENT}
PALETTE = (
    *("#2f6fb3", "#e0683c", "#4ba05a", "#b8529e", "#d9a520", "#38a9c4", "#8c613c", "#6f62c9"),
    *("#5c3a63", "#8fae36", "#1d4468", "#f09fae", "#2a7f72", "#f2b27a", "#93bde6", "#b5a48a"),
)
"""None is red, which stands for what went wrong."""


def law_colours(laws: Iterable[str]) -> dict[str, str]:
    return {
        law: _LAWS.get(law, PALETTE[place % len(PALETTE)])
        for place, law in enumerate(dict.fromkeys(laws))
    }


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
