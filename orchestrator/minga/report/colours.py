"""One colour for each participant, law, device type and outcome, the same in every chart."""

from collections import Counter
from collections.abc import Iterable
from itertools import cycle

from minga.results.model import Results
from minga.results.totals import UNNAMED, is_diesel

INK = "#1f2933"
MUTED = "#66727f"
GRID = "#e9edf1"
GREY = "#aab2bb"
ACCENT = "#0b6e6e"

OUTCOMES = {"cleared": "#3f9a73", "partial": "#e3a21a", "held": "#c9372c"}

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
_LAWS = {"none": "#7b8794", "droop": "#7b4fc9", "price": "#e8890c", "damped": ACCENT}
PALETTE = (
    *("#2f6fb3", "#e0683c", "#4ba05a", "#b8529e", "#d9a520", "#38a9c4", "#8c613c", "#6f62c9"),
    *("#c73e4e", "#8fae36", "#1d4468", "#f09fae", "#2a7f72", "#f2b27a", "#93bde6", "#5c3a63"),
)
_NAMED_AMONG_MANY = 10


class Cast:
    """The participants that charts name. With too many, the smallest are drawn as one."""

    def __init__(self, results: Results) -> None:
        names = list(results.info.participants)
        if len(names) > len(PALETTE):
            largest = _largest(results, _NAMED_AMONG_MANY)
            names = [name for name in names if name in largest]
        self.colours = dict(zip(names, PALETTE, strict=False))
        self.unnamed = len(results.info.participants) - len(names)

    @property
    def note(self) -> str:
        if not self.unnamed:
            return ""
        return (
            f"The {len(self.colours)} largest participants are named, and the other "
            f"{self.unnamed:,} are drawn together."
        )

    def group(self, participant: str) -> str | None:
        """The participant itself, or None for all the unnamed."""
        return participant if participant in self.colours else None

    def name(self, group: str | None) -> str:
        return f"{self.unnamed:,} others" if group is None else group

    def colour(self, group: str | None) -> str:
        return self.colours.get(group or "", GREY)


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


def _largest(results: Results, count: int) -> set[str]:
    sizes: dict[str, float] = dict.fromkeys(results.info.participants, 0.0)
    for row in results.dispatch:
        sizes[row.participant] += abs(row.power)
    return {name for name, _ in Counter(sizes).most_common(count)}
