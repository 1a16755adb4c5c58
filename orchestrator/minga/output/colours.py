"""One colour for each participant, law, device type and outcome, the same in every chart."""

from collections.abc import Iterable
from typing import get_args

from minga_model.devices.base import Category
from minga_model.devices.registry import TYPES, traits_of

INK = "#1f2933"
MUTED = "#5f6b78"
GRID = "#e9edf1"
GREY = "#aab2bb"
ACCENT = "#0b6e6e"
PURPLE = "#7b4fc9"
ORANGE = "#e8890c"
BAD = "#c9372c"

OUTCOMES = {"cleared": "#3f9a73", "partial": "#e3a21a", "held": BAD}

_STACKING = get_args(Category)
_TRAITS = {name: traits_of(name) for name in (*TYPES, "losses", "other")}
DEVICE_TYPES = {
    name: (traits.title, traits.colour)
    for name, traits in sorted(
        _TRAITS.items(), key=lambda item: (_STACKING.index(item[1].category), item[1].is_fixed)
    )
}
"""Titles and colours, in the order in which charts stack them."""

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
