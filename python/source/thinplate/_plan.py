"""A spline that is compiled once, and then edited and asked."""

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._checks import Floats, box, count, floats, points
from ._evaluator import with_gaps
from ._grid import Grid
from ._packed import Packed

if TYPE_CHECKING:
    from ._spline import Spline


class Hits(NamedTuple):
    """Where rays meet the ground. All is NaN for a ray that misses."""

    distance: Floats
    position: Floats
    normal: Floats


class Change:
    """What an edit did. Give it to `Plan.undo` to take it back."""

    def __init__(self, change: _engine.Change) -> None:
        self._change = change

    @property
    def bounds(self) -> tuple[float, ...]:
        """The box outside which the plan gives the same samples as before."""
        return tuple(self._change.region())

    @property
    def writes(self) -> list[tuple[int, bytes]] | None:
        """The bytes to write over the packed plan, each run with its offset; or None if it must be packed anew."""
        return self._change.writes()

    def __repr__(self) -> str:
        return f"<Change within {self.bounds}>"


class Plan:
    """A compiled spline, from `Spline.plan` or `Spline.plan_for_map`. An edit happens whole or not at all.

    Examples
    --------
    >>> from thinplate import Spline
    >>> plan = Spline([[0, 0], [9, 0], [0, 9], [9, 9], [4, 4]], [0, 0, 0, 0, 1]).plan()
    >>> change = plan.set(4, values=3)
    >>> print(plan.raycast([4, 4, 10], [0, 0, -1]).distance.round(3))
    7.0
    """

    def __init__(self, plan: _engine.Plan, spline: "Spline") -> None:
        self._plan, self._lock, self._as_spline = plan, threading.Lock(), type(spline)._of
        self._dimension, self._columns, self._shape = (
            spline._evaluator.dimension,
            spline._evaluator.columns,
            spline._shape,
        )

    @property
    def spline(self) -> "Spline":
        """The spline as it is now. Later edits leave it alone."""
        with self._lock:
            return self._as_spline(self._plan.spline(), self._shape)

    def __call__(self, x: ArrayLike) -> Floats:
        """The values at points of shape (..., d)."""
        return self._sample(x, False)

    def gradient(self, x: ArrayLike) -> Floats:
        """The gradients there, along a last axis of length d."""
        return self._sample(x, True)

    def _sample(self, x: ArrayLike, gradient: bool) -> Floats:
        (queries, shape), width = points(x, "x", self._dimension), self._columns * (1 + gradient * self._dimension)
        with self._lock:
            samples = with_gaps(queries, lambda own: self._plan.points(own, gradient), width)
        return samples[:, self._columns * gradient :].reshape(shape + self._shape + (self._dimension,) * gradient)

    def grid(self, grid: Grid) -> NDArray[np.float32]:
        """The values on a grid."""
        with self._lock:
            return self._plan.grid(grid._native()).reshape(grid.shape + self._shape)

    def raycast(self, origins: ArrayLike, directions: ArrayLike, farthest: float = np.inf) -> Hits:
        """Where rays first meet a 2-D plan's first column. Origins and directions have shape (..., 3), and broadcast."""
        starts, ways = np.broadcast_arrays(floats(origins, "origins"), floats(directions, "directions"))
        (starts, shape), (ways, _) = points(starts, "origins", 3), points(ways, "directions", 3)
        with self._lock:
            hits = self._plan.raycast(np.hstack([starts, ways]), farthest).reshape((*shape, 7))
        return Hits(hits[..., 0], hits[..., 1:4], hits[..., 4:])

    def range(self, bounds: ArrayLike) -> tuple[float, float]:
        """The lowest and the highest ground in a box. It is never narrower than the truth."""
        with self._lock:
            lowest, highest = self._plan.range(box(bounds, 2))
        return lowest, highest

    def add(self, sites: ArrayLike, values: ArrayLike, *, draft: bool = False) -> Change:
        """Adds last rows. A `draft` is quick and rough, and replaces the one before it, until you `settle` it."""
        places = points(sites, "sites", self._dimension)[0].tolist()
        numbers = self._values(values, len(places))
        return self._edit([(None, *own) for own in zip(places, numbers, strict=True)], draft)

    def set(
        self, rows: ArrayLike, sites: ArrayLike | None = None, values: ArrayLike | None = None, *, draft: bool = False
    ) -> Change:
        """Gives rows other sites, other values or both, with one solve."""
        chosen = _rows(rows)
        places = [None] * len(chosen) if sites is None else points(sites, "sites", self._dimension)[0].tolist()
        if len(places) != len(chosen) or (sites is None and values is None):
            raise ValueError(f"each of the {len(chosen)} rows needs a site, values or both.")
        numbers = [None] * len(chosen) if values is None else self._values(values, len(chosen))
        return self._edit([*zip(chosen, places, numbers, strict=True)], draft)

    def remove(self, rows: ArrayLike) -> Change:
        """Removes rows, from the highest down. Each time, the last row takes the number that falls free."""
        return self._edit([(row, None, None) for row in sorted({*_rows(rows)}, reverse=True)], False)

    def settle(self) -> Change:
        """Makes the edits of any draft within the tolerance. Undoing this change takes back the whole draft."""
        with self._lock:
            return Change(self._plan.settle())

    def undo(self, change: Change) -> Change:
        """Takes back the newest change that has not been undone, to the bit. Undo the result to redo it."""
        with self._lock:
            return Change(self._plan.undo(change._change))

    def pack(self, bounds: ArrayLike | None = None) -> Packed:
        """The plan for a shader, or only its part within `bounds`."""
        with self._lock:
            return Packed(self._plan.pack(None if bounds is None else box(bounds, self._dimension)))

    def _values(self, values: ArrayLike, rows: int) -> list[list[float]]:
        return [*np.broadcast_to(floats(values, "values"), (rows, *self._shape)).reshape(rows, self._columns).tolist()]

    def _edit(self, edits: Sequence[tuple[int | None, list[float] | None, list[float] | None]], draft: bool) -> Change:
        with self._lock:
            return Change(self._plan.edit(edits, bool(draft)))

    def __repr__(self) -> str:
        return f"<Plan of {self.spline!r}>"


def _rows(given: ArrayLike) -> list[int]:
    """Row numbers, or those that a mask picks."""
    array = np.ravel(given)
    return [count(row, "rows", 0) for row in (np.flatnonzero(array) if array.dtype == bool else array)]
