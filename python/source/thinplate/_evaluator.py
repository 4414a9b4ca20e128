"""A spline with the engine's evaluator of it. Pickles name this module and this class, so both must stay."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._checks import Floats

Work = Callable[["Evaluator"], NDArray[Any]]
_NO_COVARIATES = np.empty((0, 0))


def with_gaps(queries: Floats, evaluate: Callable[[Floats], Floats], width: int) -> Floats:
    """A row of this width for each query, which is NaN where the query has one."""
    try:
        # The engine refuses a NaN. Looking for one first would double the time of a single query.
        return evaluate(queries).reshape(len(queries), width)
    except ValueError:
        is_gap = np.asarray(np.isnan(queries).any(axis=1))
        if not is_gap.any():
            raise
    # Another query stands in for them, so that messages still name the right rows.
    stand_in = 0.0 if is_gap.all() else queries[np.argmin(is_gap)]
    samples = evaluate(np.where(is_gap[:, None], stand_in, queries)).reshape(len(queries), width)
    samples[is_gap] = np.nan
    return samples


class Evaluator:
    """A spline, its counts, and the evaluator that keeps its plan."""

    def __init__(self, spline: _engine.Spline) -> None:
        self.spline, self.engine = spline, _engine.Evaluator(spline)
        self.rows, self.dimension, self.columns = spline.counts()
        self.covariates = spline.covariates()

    def __reduce__(self) -> tuple[type["Evaluator"], tuple[_engine.Spline]]:
        return Evaluator, (self.spline,)

    def points(
        self,
        queries: Floats,
        tolerance: float,
        gradient: bool = False,
        on_gpu: bool = False,
        covariates: Floats = _NO_COVARIATES,
    ) -> Floats:
        """A row for each query: its values, or else its gradients."""
        width = self.columns * (1 + gradient * self.dimension)
        samples = with_gaps(
            queries, lambda own: self.engine.points(own, covariates, gradient, tolerance, on_gpu), width
        )
        return samples[:, self.columns * gradient :]

    def standard_errors(self, queries: Floats, covariates: Floats) -> Floats:
        """A row for each query."""
        return with_gaps(queries, lambda own: self.engine.errors_at(own, covariates), self.columns)

    def by_column(self, work: Work, count: int, depth: int = 1) -> NDArray[Any]:
        """The result of some work, of shape (count, columns, depth). `Parts` does the same for several splines."""
        return work(self).reshape(count, self.columns, depth)

    def by_row(self, work: Work) -> NDArray[Any]:
        """The same for a number at each site and column."""
        return work(self).reshape(self.rows, self.columns)
