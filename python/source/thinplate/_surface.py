"""All that is evaluated from a `Spline`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _covariates, _features, _geo
from ._checks import Backend, Floats, Path, is_gpu, points, warn
from ._covariates import Covariates, Layers
from ._evaluator import Evaluator
from ._features import Polygons
from ._grid import Grid
from ._mesh import Mesh
from ._parts import Parts

if TYPE_CHECKING:
    from xarray import DataArray

# A grid, or the size of one over the sites' bounds.
GridLike = Grid | int | Sequence[int]


class Surface:
    """The part of `Spline` that evaluates. A point with a NaN gives NaN, and so does a covariate without data."""

    # Pickles name these three.
    _evaluator: Evaluator | Parts
    _facts: dict[str, Any]
    _shape: tuple[int, ...]

    @property
    def bounds(self) -> tuple[float, ...]:
        """The lowest corner of the sites' box and then the highest."""
        return tuple(self._facts["bounds"])

    def __call__(
        self, x: ArrayLike, *, covariates: Covariates | None = None, tolerance: float = 1e-5, backend: Backend = "cpu"
    ) -> Floats:
        """The values at points of shape (..., d), or of a GeoSeries. `covariates` has shape (...) or (..., k)."""
        queries, shape, given = self._queries(x, covariates)
        on_gpu = is_gpu(backend)
        samples = self._evaluator.by_column(
            lambda own: own.points(queries, tolerance, False, on_gpu, given), len(queries)
        )
        return samples.reshape(shape + self._shape)

    def gradient(
        self, x: ArrayLike, *, covariates: Covariates | None = None, tolerance: float = 1e-5, backend: Backend = "cpu"
    ) -> Floats:
        """The gradients at points of shape (..., d), along a last axis of length d. Covariates are held fixed."""
        if covariates is None and self._evaluator.covariates:
            covariates = dict.fromkeys(self._evaluator.covariates, 0.0)
        queries, shape, given = self._queries(x, covariates)
        on_gpu = is_gpu(backend)
        samples = self._evaluator.by_column(
            lambda own: own.points(queries, tolerance, True, on_gpu, given), *queries.shape
        )
        return samples.reshape((*shape, *self._shape, self._evaluator.dimension))

    def standard_error(self, x: ArrayLike, *, covariates: Covariates | None = None) -> Floats:
        """The standard errors of the noise-free surface at points, as R's ``fields::predictSE`` defines them.

        They are exact up to 500 sites, and up to 3,000 for at most 10,000 points. Otherwise they are within 5%,
        except far to the side of a very narrow track or slab of sites, where they can be a third too large.
        """
        queries, shape, given = self._queries(x, covariates)
        errors = self._evaluator.by_column(lambda own: own.standard_errors(queries, given), len(queries))
        return errors.reshape(shape + self._shape)

    @overload
    def grid(
        self,
        grid: GridLike,
        *,
        covariates: Layers | None = ...,
        standard_error: bool = ...,
        xarray: Literal[False] = ...,
        dtype: DTypeLike = ...,
        tolerance: float = ...,
        backend: Backend = ...,
    ) -> NDArray[Any]: ...

    @overload
    def grid(
        self,
        grid: GridLike,
        *,
        covariates: Layers | None = ...,
        standard_error: bool = ...,
        xarray: Literal[True],
        dtype: DTypeLike = ...,
        tolerance: float = ...,
        backend: Backend = ...,
    ) -> "DataArray": ...

    def grid(
        self,
        grid: GridLike,
        *,
        covariates: Layers | None = None,
        standard_error: bool = False,
        xarray: bool = False,
        dtype: DTypeLike = np.float32,
        tolerance: float = 1e-5,
        backend: Backend = "cpu",
    ) -> "NDArray[Any] | DataArray":
        """The values on a `Grid`, or on one of this size over the sites; or with `standard_error`, their errors.

        Each of the `covariates` is an array of the grid's shape, or a raster file, which is resampled. With `xarray`
        the result is a DataArray. Covariates, standard errors and a `dtype` of float64 need the CPU.
        """
        on_gpu, is_single = is_gpu(backend), np.dtype(dtype) == np.float32
        if not is_single and (on_gpu or np.dtype(dtype) != np.float64):
            raise ValueError(f"`dtype` must be float32, or float64 on the CPU, not {np.dtype(dtype)}.")
        grid = self._as_grid(grid)
        native, layers = grid._native(), _covariates.on_grid(covariates, self._evaluator.covariates, grid.shape)
        if on_gpu and (layers or standard_error):
            raise ValueError("an array with covariates or of standard errors needs the backend 'cpu'.")

        def sample(own: Evaluator) -> NDArray[Any]:
            if standard_error:
                return own.engine.errors_on(native, layers).astype(dtype, copy=False)
            if layers or not is_single:
                return own.engine.grid_f64(native, layers, tolerance).astype(dtype, copy=False)
            return own.engine.grid(native, tolerance, on_gpu)

        samples = self._evaluator.by_column(sample, math.prod(grid.shape)).reshape(grid.shape + self._shape)
        if layers and np.isnan(samples).all():
            warn(["the covariates have no data anywhere on the grid; are they in the sites' coordinate system?"])
        return _geo.labelled(samples, grid, self._facts["crs"]) if xarray else samples

    def save_raster(
        self,
        path: Path,
        grid: GridLike,
        *,
        covariates: Layers | None = None,
        standard_error: Path | None = None,
        within_hull: bool = False,
        clip: Polygons | None = None,
        tolerance: float = 1e-5,
        backend: Backend = "cpu",
    ) -> None:
        """Writes a grid band by band, as a GeoTIFF (.tif) or as .asc, .npy, .png, .exr, .r32 or .r16.

        `covariates` are as for `grid`, and `standard_error` is a second file to write. With `within_hull`, samples
        outside the sites' convex hull have no data, and with `clip` those outside its polygons. Each of these is an
        (n, 2) ring, or a list of its outline and its holes.
        """
        grid = self._as_grid(grid)
        extras = {
            "within_hull": bool(within_hull),
            "clip": _features.polygons(clip, "clip"),
            "covariates": _covariates.on_grid(covariates, self._evaluator.covariates, grid.shape),
            "standard_error": standard_error,
        }
        warn(self._whole().engine.raster(path, grid._native(), extras, tolerance, is_gpu(backend)))

    def mesh(
        self, grid: GridLike, *, level: float | None = None, clip: Polygons | None = None, tolerance: float = 1e-5
    ) -> Mesh:
        """The terrain of a 2-D spline, or the surface where a 3-D one equals `level`, which is 0 unless given.

        `clip` cuts it to polygons, as in `save_raster`.
        """
        grid = self._as_grid(grid)
        level = 0.0 if level is None and len(grid.shape) == 3 else level
        return Mesh(self._whole().engine.mesh(grid._native(), level, _features.polygons(clip, "clip"), tolerance))

    def _whole(self) -> Evaluator:
        if isinstance(self._evaluator, Evaluator):
            return self._evaluator
        raise ValueError("the columns were fitted apart, and this is for one spline; take each of parts().")

    def _queries(self, x: ArrayLike, covariates: Covariates | None) -> tuple[Floats, tuple[int, ...], Floats]:
        own = self._evaluator
        queries, shape = points(_geo.queries(x, own.dimension, self._facts["crs"]), "x", own.dimension)
        return queries, shape, _covariates.at_points(covariates, own.covariates, shape)

    def _as_grid(self, grid: GridLike) -> Grid:
        if self._evaluator.dimension > 3:
            raise ValueError(f"a grid has 1 to 3 axes, and the sites have {self._evaluator.dimension}.")
        return grid if isinstance(grid, Grid) else Grid(self.bounds, grid)
