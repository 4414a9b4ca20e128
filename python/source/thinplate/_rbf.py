"""SciPy's interface."""

import math
from itertools import combinations_with_replacement
from types import GenericAlias
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike, NDArray

from . import _engine, _parts
from ._checks import Floats, floats, unmasked, warn

# Half of the promised 1e-6. The rest is for the residuals of the two fits.
_TOLERANCE = 5e-7
_MAX_DEGREE = 7
# The engine's heaviest weight, beside 1, leaves a site with no smoothing that f64 could tell.
_HEAVIEST = 1e100
# It is said once in a process.
_unsaid = ["`neighbors` is not used: the fit takes all the points, which has no seams and is quick all the same"]


class _Kernel(NamedTuple):
    power: int
    # The engine's kernel is SciPy's over this.
    divisor: float


_KERNELS = {
    "linear": _Kernel(1, 8 * math.pi),
    "thin_plate_spline": _Kernel(2, 8 * math.pi),
    "cubic": _Kernel(3, 12),
    "quintic": _Kernel(5, 240),
}


class RBFInterpolator:
    """A radial basis function interpolant, with the arguments of `scipy.interpolate.RBFInterpolator`.

    In up to three dimensions its time and memory grow about as the number of points does. Results agree with
    SciPy's to 1e-6 of the range of `d`.

    Parameters
    ----------
    y : (P, N) array_like
        The coordinates of the data.
    d : (P, ...) array_like
        The values there, real or complex. Where a point has several, NaN is a gap: that column is fitted to its other
        points.
    neighbors : int, optional
        Not used, with one warning: the fit always takes all points, as SciPy's does by default.
    smoothing : float or (P,) array_like
        0 passes through the data, and more tends to a least-squares polynomial.
    kernel : {'thin_plate_spline', 'linear', 'cubic', 'quintic'}
        ``r**2 * log(r)``, ``-r``, ``r**3`` or ``-r**5``.
    epsilon : float, optional
        Scales the distances, which for these kernels only scales the smoothing. The default is 1.
    degree : int, optional
        Of the added polynomial, up to 7. The least and the default is 1; or 0 for 'linear', and 2 for 'quintic'.

    Raises
    ------
    ValueError
        For a wrong shape or option, no data, or a number that is not finite.
    numpy.linalg.LinAlgError
        If the points do not determine the interpolant, or f64 cannot solve for it.

    Examples
    --------
    >>> RBFInterpolator([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 0, 0, 1])([[0.5, 0.5]])
    array([0.25])
    """

    def __class_getitem__(cls, parameters: object) -> GenericAlias:
        return GenericAlias(cls, parameters)

    def __init__(
        self,
        y: ArrayLike,
        d: ArrayLike,
        neighbors: float | None = None,
        smoothing: ArrayLike = 0.0,
        kernel: str = "thin_plate_spline",
        epsilon: float | None = None,
        degree: int | None = None,
    ) -> None:
        self.y = floats(y, "y")
        if self.y.ndim != 2:
            raise ValueError(f"`y` must be a 2-dimensional array. Its shape is {self.y.shape}.")
        rows, dimension = self.y.shape
        values = unmasked(d, "d")
        if values.shape[:1] != (rows,):
            raise ValueError(f"Expected the first axis of `d` to have length {rows}. Its shape is {values.shape}.")
        if self.y.size == 0 or values.size == 0:
            raise ValueError(f"The data are empty: `y` has shape {self.y.shape}, and `d` has {values.shape}.")
        self.d_shape: tuple[int, ...] = values.shape[1:]
        self.d_dtype = np.complex128 if values.dtype.kind == "c" else np.float64
        self.d = floats(np.ascontiguousarray(values, self.d_dtype).reshape(rows, -1).view(np.float64), "d")
        self.smoothing = _smoothing(smoothing, rows)
        self.neighbors = None if neighbors is None else int(min(neighbors, rows))

        self.kernel = kernel.lower()
        if self.kernel not in _KERNELS:
            raise ValueError(f"`kernel` must be one of {list(_KERNELS)}; thinplate has no {kernel!r}.")
        self.epsilon = 1.0 if epsilon is None else float(epsilon)
        if not 1e-60 <= abs(self.epsilon) <= 1e60:
            raise ValueError(f"The size of `epsilon` must be from 1e-60 to 1e60, not {epsilon}.")
        least = _KERNELS[self.kernel].power // 2
        self._degree = least if degree is None else int(degree)
        if not least <= self._degree <= _MAX_DEGREE:
            raise ValueError(
                f"`degree` must be at least {least} and at most {_MAX_DEGREE} for {kernel!r}, not {degree}."
            )
        terms = math.comb(dimension + self._degree, dimension)
        if rows < terms:
            raise ValueError(f"At least {terms} data points are required for degree {self._degree} in {dimension}-D.")

        self._evaluator, warnings = _parts.fit(self.y, self.d, self._fit, each=False, gaps=values.size > rows)
        warn(warnings + ([_unsaid.pop()] if neighbors is not None and _unsaid else []))

    def _fit(self, rows: _parts.Rows, values: Floats) -> _engine.Spline:
        power, divisor = _KERNELS[self.kernel]
        given = self.smoothing[rows]
        most, weights = given.max(), None
        if given.min() < most:
            with np.errstate(divide="ignore", over="ignore"):
                weights = np.minimum(most / np.abs(given), _HEAVIEST)[:, None]
        smoothing = most / divisor / abs(self.epsilon) ** power
        try:
            spline = _engine.Spline.fit(
                self.y[rows], values, kernel=self.kernel, degree=self._degree, smoothing=smoothing, weights=weights
            )
        except LinAlgError as error:
            is_rank = isinstance(error, _engine.DegenerateError)
            cause = ", as the polynomial's own does not have full column rank" if is_rank else ""
            raise type(error)(f"Singular matrix{cause}: {error}") from None
        if weights is not None:
            # Under smoothing the engine averages the rows of one site, even if none of them may be smoothed.
            allowed = 2e-5 * np.ptp(values, axis=0) + 1e-12 * np.abs(values)
            misses = np.abs(spline.residuals().reshape(values.shape)) > allowed
            if (bad := np.flatnonzero(misses.any(axis=1) & (given == 0))).size:
                raise LinAlgError(f"Singular matrix: rows {bad[:5].tolist()} share points, and have no smoothing.")
        return spline

    @property
    def powers(self) -> NDArray[np.int64]:
        """The exponent of each axis in each term of the polynomial."""
        axes = range(self.y.shape[1])
        terms = (term for degree in range(self._degree + 1) for term in combinations_with_replacement(axes, degree))
        return np.array([[term.count(axis) for axis in axes] for term in terms], np.int64)

    def __call__(self, x: ArrayLike) -> NDArray[Any]:
        """The interpolant at the points `x`, of shape (Q, N). The result has shape (Q, ...), like `d`.

        A point with a NaN gives NaN.
        """
        x = floats(x, "x")
        if x.ndim != 2:
            raise ValueError(f"`x` must be a 2-dimensional array. Its shape is {x.shape}.")
        if x.shape[1] != self.y.shape[1]:
            raise ValueError(f"Expected the second axis of `x` to have length {self.y.shape[1]}, not {x.shape[1]}.")
        samples = self._evaluator.by_column(lambda own: own.points(x, _TOLERANCE), len(x))[..., 0]
        return samples.view(self.d_dtype).reshape((len(x), *self.d_shape))

    def __repr__(self) -> str:
        return f"<RBFInterpolator of {len(self.y)} points in {self.y.shape[1]}-D, {self.kernel}>"


def _smoothing(given: ArrayLike, rows: int) -> Floats:
    smoothing = floats(given, "smoothing")
    if smoothing.shape not in ((), (rows,)):
        raise ValueError(f"Expected `smoothing` to be one number or to have shape ({rows},), not {smoothing.shape}.")
    smoothing = np.full(rows, smoothing)
    if (wrong := np.flatnonzero(~np.isfinite(smoothing) | (smoothing < 0))).size:
        raise ValueError(f"`smoothing` must be finite and 0 or more, and in row {wrong[0]} is {smoothing[wrong[0]]}.")
    return smoothing
