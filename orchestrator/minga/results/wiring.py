"""What a report needs to know of a network beside its results, which no CSV file has."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Wiring:
    """By the names of buses and lines. What is not known is absent."""

    sources: tuple[str, ...] = ()  # the slack buses
    kv: Mapping[str, float] = field(default_factory=dict)
    km: Mapping[str, float] = field(default_factory=dict)
    impedance: Mapping[str, float] = field(default_factory=dict)  # its magnitude, per unit
    transformers: frozenset[str] = frozenset()
    base_power: float = 0.0
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # merged into each bus
    internal: frozenset[str] = frozenset()  # points inside an element, such as a star point
