"""A linear program whose variables and constraints each come one to a period."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Union

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.highs.linear import Builder, LinearProgram

Numbers = Array | float
Operand = Union["Linear", Array, float]

Rule = Literal[
    "balance", "reserve_up", "reserve_down", "largest_unit", "inertia",
    "ramp_up", "ramp_down", "must_run", "charge", "forming",
]  # fmt: skip
"""The constraints that sound data can make impossible."""


@dataclass(frozen=True)
class Linear:
    """For each period, a constant plus each term's factor times its column."""

    constant: Array
    terms: tuple[tuple[Array, Array], ...] = ()

    __array_ufunc__ = None  # so that `array * linear` comes here

    def __add__(self, other: Operand) -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.constant + other.constant, self.terms + other.terms)
        return Linear(self.constant + other, self.terms)

    def __sub__(self, other: Operand) -> "Linear":
        return self + other * -1.0

    def __mul__(self, factor: Numbers) -> "Linear":
        terms = tuple((columns, factors * factor) for columns, factors in self.terms)
        return Linear(self.constant * factor, terms)

    def ago(self, periods: int, outside: float = 0.0) -> "Linear":
        """Its value so many periods earlier, or later if negative."""
        source = np.arange(len(self.constant)) - periods
        inside = (source >= 0) & (source < len(source))
        source = np.where(inside, source, 0)
        terms = tuple((cols[source], factors[source] * inside) for cols, factors in self.terms)
        return Linear(np.where(inside, self.constant[source], outside), terms)

    def over(self, first: int, end: int) -> "Linear":
        """The sum of its values from `first` periods ago until just before `end` periods ago."""
        size = len(self.constant)
        return total((self.ago(periods) for periods in range(first, min(end, size))), size)

    def value(self, solution: Array) -> Array:
        return sum((factors * solution[cols] for cols, factors in self.terms), self.constant)


def total(parts: Iterable[Linear], periods: int) -> Linear:
    listed = list(parts)
    constant = sum((part.constant for part in listed), np.zeros(periods))
    return Linear(constant, tuple(term for part in listed for term in part.terms))


class Columns(NamedTuple):
    low: Array
    high: Array
    is_integer: bool


class Rows(NamedTuple):
    """`expression` is 0, or at most 0. The solver sees it divided by `size`."""

    expression: Linear
    is_equation: bool
    size: float
    rule: Rule | None
    device: str


@dataclass
class Program:
    """The solver sees powers divided by `base`, so that W and MW are equally well scaled.

    `preferences` are small costs that choose among dispatches of equal cost. `penalised` are
    the variables that cost about the price cap.
    """

    periods: int
    base: float
    columns: list[Columns] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    costs: list[Linear] = field(default_factory=list)
    preferences: list[Linear] = field(default_factory=list)
    penalised: list[Linear] = field(default_factory=list)

    def constant(self, values: Numbers) -> Linear:
        return Linear(np.zeros(self.periods) + values)

    def sum(self, parts: Iterable[Linear]) -> Linear:
        return total(parts, self.periods)

    def power(self, low: Numbers, high: Numbers) -> Linear:
        return self.number(low / self.base, high / self.base) * self.base

    def last_resort(self, most: Numbers, cost: float) -> Linear:
        """A power or an energy that is given up at this cost."""
        self.penalised.append(self.power(0.0, most))
        self.costs.append(self.penalised[-1] * cost)
        return self.penalised[-1]

    def binary(self, low: Numbers = 0.0, high: Numbers = 1.0) -> Linear:
        return self.number(low, high, is_integer=True)

    def number(self, low: Numbers, high: Numbers, *, is_integer: bool = False) -> Linear:
        zeros, places = np.zeros(self.periods), self._next(self.columns)
        self.columns.append(Columns(zeros + low, zeros + high, is_integer))
        return Linear(zeros, ((places, zeros + 1),))

    def at_most(
        self,
        left: Linear,
        right: Operand,
        rule: Rule | None = None,
        device: str = "",
        size: float | None = None,
    ) -> Array:
        """Adds a constraint, and gives the places of its rows."""
        return self._add(Rows(left - right, False, size or self.base, rule, device))

    def equal(
        self,
        left: Linear,
        right: Operand,
        rule: Rule | None = None,
        device: str = "",
        size: float | None = None,
    ) -> Array:
        return self._add(Rows(left - right, True, size or self.base, rule, device))

    def build(self) -> LinearProgram:
        builder = Builder()
        for columns in self.columns:
            builder.add_columns(*columns)
        for expression, is_equation, size, *_ in self.rows:
            most = -expression.constant / size
            least = most if is_equation else np.full(self.periods, -np.inf)
            terms = [(columns, factors / size) for columns, factors in expression.terms]
            builder.add_rows(terms, least, most)
        return builder.build()

    def _add(self, rows: Rows) -> Array:
        places = self._next(self.rows)
        self.rows.append(rows)
        return places

    def _next(self, blocks: list[Columns] | list[Rows]) -> Array:
        return np.arange(self.periods) + len(blocks) * self.periods
