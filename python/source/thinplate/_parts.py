"""Value columns that are fitted apart: those with different gaps, or each with a smoothing of its own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import NDArray

from . import _engine
from ._checks import Floats
from ._evaluator import Evaluator, Work

Rows = slice | NDArray[np.intp]


class Part(NamedTuple):
    """One spline, and where its numbers lie among all the values. Pickles name it."""

    rows: NDArray[np.intp]
    columns: list[int]
    evaluator: Evaluator


class Parts:
    """Several splines in the place of one `Evaluator`. A column without one gives NaN. Pickles name this class."""

    def __init__(self, sites: Floats, values: Floats, parts: list[Part]) -> None:
        self.sites, self.values, self.parts = sites.copy(), values.copy(), parts
        (self.rows, self.dimension), self.columns = sites.shape, values.shape[1]
        self.covariates = parts[0].evaluator.covariates

    def by_column(self, work: Work, count: int, depth: int = 1) -> NDArray[Any]:
        """The result of some work on every spline, of shape (count, columns, depth)."""
        first = self.parts[0].evaluator.by_column(work, count, depth)
        joined = np.full((count, self.columns, depth), np.nan, first.dtype)
        for index, part in enumerate(self.parts):
            joined[:, part.columns] = part.evaluator.by_column(work, count, depth) if index else first
        return joined

    def by_row(self, work: Work) -> NDArray[Any]:
        """The same for a number at each site and column. It is NaN in the gaps."""
        joined = np.full((self.rows, self.columns), np.nan)
        for part in self.parts:
            joined[part.rows[:, None], part.columns] = part.evaluator.by_row(work)
        return joined


def fit(
    sites: Floats, values: Floats, fit_rows: Callable[[Rows, Floats], _engine.Spline], *, each: bool, gaps: bool
) -> tuple[Evaluator | Parts, list[str]]:
    """Fits together the columns that can be, and gives the warnings. With `gaps`, NaN is a missing value."""
    is_known = ~np.isnan(values) if gaps else np.ones(values.shape, bool)
    if is_known.all() and (not each or values.shape[1] == 1):
        spline = fit_rows(slice(None), values)
        return Evaluator(spline), spline.warnings()
    groups: dict[bytes | int, list[int]] = {}
    for column, known in enumerate(is_known.T):
        groups.setdefault(column if each else known.tobytes(), []).append(column)
    parts, warnings = [], []
    for columns in groups.values():
        rows = np.flatnonzero(is_known[:, columns[0]])
        place = f"column {columns[0]}" + (", counting only its rows with values" if len(rows) < len(sites) else "")
        try:
            if not rows.size:
                raise _engine.DegenerateError("it has no values")
            spline = fit_rows(rows, values[rows[:, None], columns])
        except _engine.DegenerateError as error:
            if len(rows) == len(sites):
                raise
            warnings.append(f"columns {columns} cannot be fitted, and give NaN: {error}")
        except (ValueError, LinAlgError) as error:
            raise type(error)(f"{place}: {error}") from None
        else:
            parts.append(Part(rows, columns, Evaluator(spline)))
            warnings += [f"{place}: {text}" for text in spline.warnings()]
    if not parts:
        raise _engine.DegenerateError(f"no column has enough values: {warnings[0]}")
    return Parts(sites, values, parts), warnings
