"""The engine's own fits."""

import pathlib
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _engine, _features
from ._checks import Backend, Floats, Limits, Path, closed, count, floats, is_gpu, points, warn
from ._evaluator import Evaluator
from ._features import Lines, Polygons
from ._grid import Grid
from ._mesh import Mesh

# A grid, or the size of one over the sites' bounds.
GridLike = Grid | int | Sequence[int]


class Spline:
    """A spline through values at scattered sites.

    Wherever a `tolerance` is taken, it is the largest error as a fraction of the values' range, down to 1e-9. The
    `backend` 'gpu' takes the best adapter, even a software one, and goes down to about 1e-6.

    Parameters
    ----------
    sites : (n, d) or (n,) array_like
    values : (n, ...) array_like
    smoothing : float or 'auto', optional
        The weight of the bending energy, or 'auto' to choose it by generalised cross-validation. The default is 0.
        For the thin plate it is SciPy's `smoothing` over 8π.
    kernel : {'linear', 'thin-plate', 'cubic', 'quartic', 'quintic'}, optional
        The default bends least: cubic in 1-D, linear in 3-D, and otherwise thin-plate.
    degree : int, optional
        Of the polynomial, up to 7.
    weights : (n,) array_like, optional
        How much each row counts under smoothing.
    duplicates : {'error', 'mean'}, optional
        What an exact fit does about a site with two values.
    method : {'spline', 'grid', 'bspline'}, optional
        The exact spline, or one of the two lattices for dense 2-D data.
    grid : Grid, optional
        The samples that will be wanted. The 'grid' method needs them, and knots and limits cover them.
    tension : float, optional
        From 0 to 1, for a lattice. It curbs overshoot.
    reach : float, optional
        For a lattice: how far a slope carries into a gap. Further from the data, tension grows steeply.
    breaklines : list of (n, 3) array_like, optional
        Lines that the surface passes through, and at which its slope may break. These and the next four are for 2-D
        sites, and make 'grid' the method.
    faults : list of (n, 2) array_like, optional
        Lines across which the surface may jump.
    lakes : list, optional
        Level polygons. Each is an (n, 2) ring, or a list of its outline and its islands. A third column gives the
        level, which is otherwise the median along the shore.
    streams : list of (n, 2) array_like, optional
        Lines along which the ground never climbs, whichever way they are drawn.
    contours : list of (n, 3) array_like, optional
        Level lines that the ground is kept between. Give their vertices as sites too.
    auto : bool
        Chooses whichever of the method, smoothing and tension are not given, and is robust. It suits field data.
    robust : bool
        Leaves out rows that their neighbours contradict, with a warning.
    limits : (float or None, float or None) or 'data', optional
        The lowest and highest value that the surface may take.
    crs : str, optional
        The sites' coordinate system, such as 'EPSG:32616', for rasters and model files.

    Raises
    ------
    ValueError
        For a wrong shape or option, no data, or a number that is not finite.
    numpy.linalg.LinAlgError
        If the sites do not determine a spline, or f64 cannot solve for it.

    Examples
    --------
    >>> plane = Spline([[0, 0], [1, 0], [0, 1]], [1, 2, 3])
    >>> print(plane([0.5, 0.5]).round(9), plane.gradient([0.5, 0.5]).round(9), plane.grid((4, 3)).shape)
    2.5 [1. 2.] (3, 4)
    """

    def __init__(
        self,
        sites: ArrayLike,
        values: ArrayLike,
        *,
        smoothing: float | Literal["auto"] | None = None,
        kernel: str | None = None,
        degree: int | None = None,
        weights: ArrayLike | None = None,
        duplicates: Literal["error", "mean"] | None = None,
        method: Literal["spline", "grid", "bspline"] | None = None,
        grid: Grid | None = None,
        tension: float | None = None,
        reach: float | None = None,
        breaklines: Lines | None = None,
        faults: Lines | None = None,
        lakes: Polygons | None = None,
        streams: Lines | None = None,
        contours: Lines | None = None,
        auto: bool = False,
        robust: bool = False,
        limits: Limits | None = None,
        crs: str | None = None,
    ) -> None:
        sites, values = floats(sites, "sites"), floats(values, "values")
        if sites.ndim not in (1, 2) or values.shape[:1] != sites.shape[:1]:
            raise ValueError(
                f"sites of shape (n, d) need values of shape (n, ...), not {sites.shape} and {values.shape}."
            )
        if sites.size == 0 or values.size == 0:
            raise ValueError(f"the data are empty: the shapes are {sites.shape} and {values.shape}.")
        weights = None if weights is None else floats(weights, "weights")
        if weights is not None and weights.shape != sites.shape[:1]:
            raise ValueError(f"`weights` must have shape {sites.shape[:1]}, not {weights.shape}.")
        spline = _engine.Spline.fit(
            sites.reshape(len(sites), -1),
            values.reshape(len(sites), -1),
            smoothing=smoothing,
            kernel=kernel,
            degree=None if degree is None else count(degree, "degree", 0),
            weights=None if weights is None else weights[:, None],
            duplicates=duplicates,
            method=method,
            grid=None if grid is None else grid._native(),
            tension=tension,
            reach=reach,
            breaklines=_features.lines(breaklines, "breaklines", 3),
            faults=_features.lines(faults, "faults", 2),
            lakes=_features.lakes(lakes),
            streams=_features.lines(streams, "streams", 2),
            contours=_features.lines(contours, "contours", 3),
            auto=bool(auto),
            robust=bool(robust),
            limits=closed(limits),
            crs=crs,
        )
        self._adopt(spline, values.shape[1:])
        warn(spline.warnings())

    def _adopt(self, spline: _engine.Spline, shape: tuple[int, ...] | None = None) -> "Spline":
        self._evaluator, self._facts = Evaluator(spline), spline.facts()
        self._shape = shape if shape is not None else (self._evaluator.columns,) * (self._evaluator.columns > 1)
        return self

    @classmethod
    def from_normals(cls, points: ArrayLike, normals: ArrayLike, *, smoothing: float = 0.0) -> "Spline":
        """The signed distance to a surface through (n, 3) points with outward normals. Its `mesh` is that surface."""
        points, normals = floats(points, "points"), floats(normals, "normals")
        if points.shape[1:] != (3,) or normals.shape != points.shape:
            raise ValueError(f"points and normals must both have shape (n, 3), not {points.shape} and {normals.shape}.")
        spline = _engine.Spline.fit(points, normals, normals=True, smoothing=smoothing)
        warn(spline.warnings())
        return cls.__new__(cls)._adopt(spline)

    @classmethod
    def load(cls, path: Path) -> "Spline":
        """Reads a model file that `save` or the command wrote. Several values at a site come as one axis."""
        return cls.__new__(cls)._adopt(_engine.Spline(pathlib.Path(path).read_bytes()))

    def save(self, path: Path) -> None:
        """Writes a model file, whole or not at all."""
        self._evaluator.spline.save(path)

    def __call__(self, x: ArrayLike, *, tolerance: float = 1e-5, backend: Backend = "cpu") -> Floats:
        """The values at points of shape (..., d)."""
        queries, shape = points(x, "x", self._evaluator.dimension)
        samples = self._evaluator.points(queries, tolerance, on_gpu=is_gpu(backend))
        return samples.reshape(shape + self._shape)

    def gradient(self, x: ArrayLike, *, tolerance: float = 1e-5, backend: Backend = "cpu") -> Floats:
        """The gradients at points of shape (..., d), along a last axis of length d."""
        queries, shape = points(x, "x", self._evaluator.dimension)
        samples = self._evaluator.points(queries, tolerance, True, is_gpu(backend))
        return samples[:, self._evaluator.columns :].reshape((*shape, *self._shape, self._evaluator.dimension))

    def grid(
        self, grid: GridLike, *, dtype: DTypeLike = np.float32, tolerance: float = 1e-5, backend: Backend = "cpu"
    ) -> NDArray[Any]:
        """The values on a `Grid`, or on one of this size over the sites. `dtype` may be float64 on the CPU."""
        on_gpu, is_single = is_gpu(backend), np.dtype(dtype) == np.float32
        if not is_single and (on_gpu or np.dtype(dtype) != np.float64):
            raise ValueError(f"`dtype` must be float32, or float64 on the CPU, not {np.dtype(dtype)}.")
        grid, engine = self._as_grid(grid), self._evaluator.engine
        native = grid._native()
        samples = engine.grid(native, tolerance, on_gpu) if is_single else engine.grid_f64(native, tolerance)
        return samples.reshape(grid.shape + self._shape)

    def save_raster(
        self,
        path: Path,
        grid: GridLike,
        *,
        within_hull: bool = False,
        clip: Polygons | None = None,
        tolerance: float = 1e-5,
        backend: Backend = "cpu",
    ) -> None:
        """Writes a grid band by band, as a GeoTIFF (.tif) or as .asc, .npy, .png, .exr, .r32 or .r16.

        With `within_hull`, samples outside the sites' convex hull have no data, and with `clip` those outside its
        polygons. Each of these is an (n, 2) ring, or a list of its outline and its holes.
        """
        native, mask = self._as_grid(grid)._native(), (bool(within_hull), _features.polygons(clip, "clip"))
        warn(self._evaluator.engine.raster(path, native, mask, tolerance, is_gpu(backend)))

    def mesh(
        self, grid: GridLike, *, level: float | None = None, clip: Polygons | None = None, tolerance: float = 1e-5
    ) -> Mesh:
        """The terrain of a 2-D spline, or the surface where a 3-D one equals `level`, which is 0 unless given.

        `clip` cuts it to polygons, as in `save_raster`.
        """
        grid = self._as_grid(grid)
        level = 0.0 if level is None and len(grid.shape) == 3 else level
        return Mesh(self._evaluator.engine.mesh(grid._native(), level, _features.polygons(clip, "clip"), tolerance))

    def overshoot(self) -> list[str]:
        """Searches for places where the surface goes far beyond the data, and describes them."""
        return self._evaluator.spline.overshoot()

    def _as_grid(self, grid: GridLike) -> Grid:
        if self._evaluator.dimension > 3:
            raise ValueError(f"a grid has 1 to 3 axes, and the sites have {self._evaluator.dimension}.")
        return grid if isinstance(grid, Grid) else Grid(self.bounds, grid)

    @property
    def bounds(self) -> tuple[float, ...]:
        """The lowest corner of the sites' box and then the highest."""
        return tuple(self._facts["bounds"])

    @property
    def sites(self) -> Floats:
        """A copy of the sites, of shape (n, d)."""
        return self._evaluator.spline.sites().reshape(self._evaluator.rows, -1)

    @property
    def values(self) -> Floats:
        """A copy of the given values."""
        return self._evaluator.spline.values().reshape((-1, *self._shape))

    @property
    def residuals(self) -> Floats:
        """The given values less the fitted ones."""
        return self._evaluator.spline.residuals().reshape((-1, *self._shape))

    @property
    def weights(self) -> Floats:
        """Each row's weight. It is 0 where a robust fit left the row out."""
        weights = self._evaluator.spline.weights()
        return weights if weights.size else np.ones(self._evaluator.rows)

    @property
    def info(self) -> dict[str, Any]:
        """What was given or chosen.

        The keys are 'bounds', 'method', 'kernel', 'degree', 'smoothing', 'tension', 'reach', 'limits' and 'crs'; 'noise',
        which automatic smoothing estimates; and 'expected_error', the rms error to expect of an automatic fit.
        """
        return self._evaluator.spline.facts()

    def __repr__(self) -> str:
        kind = self._facts["kernel"] or self._facts["method"]
        return f"<Spline of {self._evaluator.rows} sites in {self._evaluator.dimension}-D, {kind}>"
