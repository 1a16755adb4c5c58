"""The one builder of linear and mixed-integer programs, and how they are handed to HiGHS."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from minga_dispatch.arrays import Array
from minga_dispatch.failures import UnsolvedError
from minga_dispatch.highs.running import new_solver

_Numbers = Array | Sequence[float]


class Bounds(NamedTuple):
    low: Array
    high: Array


@dataclass(frozen=True)
class LinearProgram:
    """x lies within `columns`, and `matrix`·x within `rows`. The costs are given at each solve."""

    matrix: sparse.csc_array
    columns: Bounds
    rows: Bounds
    is_integer: Array

    def fixing(self, values: Array) -> "LinearProgram":
        """The same, with each column fixed that has a number in `values`, and not NaN."""
        low, high = (np.where(np.isnan(values), bound, values) for bound in self.columns)
        return replace(self, columns=Bounds(low, high))

    def load(
        self, costs: Array, offset: float = 0.0, *, is_mixed: bool = False, **options: float
    ) -> highspy.Highs:
        """A solver that is ready to minimise. Unless `is_mixed`, integers may take fractions."""
        solver, matrix = new_solver(**options), self.matrix
        status = solver.passModel(  # type: ignore[call-overload]
            *(len(costs), matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise)),
            *(int(highspy.ObjSense.kMinimize), offset, costs, *self.columns, *self.rows),
            *(matrix.indptr, matrix.indices, matrix.data),
            (self.is_integer & is_mixed).astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise UnsolvedError("the numbers span too many orders of magnitude")
        return solver


@dataclass
class Builder:
    """Gathers columns and rows, one at a time or in blocks, and numbers them in that order."""

    width: int = 0
    height: int = 0
    _columns: list[tuple[_Numbers, _Numbers, Sequence[bool]]] = field(default_factory=list)
    _rows: list[tuple[_Numbers, _Numbers]] = field(default_factory=list)
    _entries: list[tuple[_Numbers, _Numbers, _Numbers]] = field(default_factory=list)

    def add_columns(self, low: _Numbers, high: _Numbers, is_integer: bool = False) -> int:
        """Gives the place of the first."""
        self._columns.append((low, high, [is_integer] * len(low)))
        self.width += len(low)
        return self.width - len(low)

    def add_rows(
        self, terms: Sequence[tuple[_Numbers, _Numbers]], low: _Numbers, high: _Numbers
    ) -> None:
        """Each term has a column and a factor for every row. Factors in one place add up."""
        places = np.arange(self.height, self.height + len(low))
        self._entries += ((places, columns, factors) for columns, factors in terms)
        self._rows.append((low, high))
        self.height += len(low)

    def add_row(self, factors: Mapping[int, float], low: float, high: float) -> None:
        """`factors` goes by column."""
        self._entries.append(([self.height] * len(factors), [*factors], [*factors.values()]))
        self._rows.append(([low], [high]))
        self.height += 1

    def copy(self) -> "Builder":
        return Builder(self.width, self.height, [*self._columns], [*self._rows], [*self._entries])

    def build(self) -> LinearProgram:
        rows, columns, factors = _joined(self._entries)
        matrix = sparse.csc_array((factors, (rows, columns)), (self.height, self.width), float)
        matrix.eliminate_zeros()
        low, high, is_integer = _joined(self._columns)
        return LinearProgram(matrix, Bounds(low, high), Bounds(*_joined(self._rows)), is_integer)


def _joined(blocks: Sequence[Sequence[_Numbers]]) -> list[Array]:
    return [np.concatenate(each) for each in zip(*blocks, strict=True)]
