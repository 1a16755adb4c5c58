"""A run beside other ways of running the same site. Figures are totals over all its intervals."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Operation:
    """One way of running a site. `cost` and `litres` allow for the charge left at the end."""

    name: str
    cost: float  # fuel, no-load, starts, wear and imports, less exports
    litres: float | None  # of diesel. None with no diesel, or if one does not say what it burns
    spent: float  # `cost` without the allowance
    burnt: float | None  # `litres` without it
    charge_left: float  # energy that storage can give at the end, less that at the start
    unserved: float
    curtailed: float
    spilled: float
    starts: int
    generator_hours: float
    short_of_reserve: int | None = None  # intervals, for a baseline
    losses: float | None = None  # energy lost in the wires, under `market.network`
    beyond_limits: int | None = None  # intervals that break one of their limits, likewise


@dataclass(frozen=True, slots=True)
class Baselines:
    """What the site would otherwise do."""

    load_following: Operation
    diesel_only: Operation | None  # None if no generator burns a fuel that is not renewable


@dataclass(frozen=True, slots=True)
class Alternatives:
    """A run, and what it is measured against. `notes` says what is missing or odd, and why."""

    run: Operation | None = None
    central_plan: Operation | None = None
    load_following: Operation | None = None
    diesel_only: Operation | None = None
    gap: float | None = None  # the run's cost over the central plan's, as a share of the latter
    is_gap_proven: bool = False  # else the plan is only the best found within the time limit
    notes: tuple[str, ...] = ()
    follows_plan: bool = False  # the run did: one that was given, or its own under a lookahead

    @property
    def operations(self) -> tuple[Operation, ...]:
        """Those that there are."""
        each = self.run, self.central_plan, self.load_following, self.diesel_only
        return tuple(it for it in each if it is not None)
