"""The engine's own fits, and what they say of themselves."""

import pathlib
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _covariates, _engine, _features, _geo, _parts
from ._anisotropy import stretch
from ._checks import Floats, Limits, Path, box, closed, count, floats, warn
from ._covariates import Covariates
from ._evaluator import Evaluator
from ._features import Lines, Polygons
from ._geo import Crs
from ._grid import Grid
from ._parts import Parts
from ._plan import Plan
from ._progress import Progress, watching
from ._surface import Surface


class Spline(Surface):
    """A spline through values at scattered sites.

    Wherever a `tolerance` is taken, it is the largest error as a fraction of the values' range, down to 1e-9. The
    `backend` 'gpu' takes the best adapter, even a software one, and goes down to about 1e-6.

    Parameters
    ----------
    sites : (n, d) or (n,) array_like, or GeoSeries
        The z of a GeoSeries is a third coordinate, unless it is the values.
    values : (n, ...) array_like
        Where a site has several, NaN is a gap: that column is fitted to its other rows.
    smoothing : float, 'auto' or 'each', optional
        The weight of the bending energy, or 'auto' to choose it by generalised cross-validation. The default is 0.
        For the thin plate it is SciPy's `smoothing` over 8π. With 'each', every value column chooses its own.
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
    crs : str, int or pyproj.CRS, optional
        The sites' coordinate system, such as 'EPSG:32616', for rasters and model files. A GeoSeries is projected to it.
    covariates : (n,) or (n, k) array_like, DataFrame or dict, optional
        Further variables that the values depend on linearly, such as elevation. Evaluation then needs them too.
    sphere : bool
        Takes the sites as longitude and latitude in degrees, and fits them without a seam.
    anisotropy : (d,) or (d, d) array_like, optional
        A scale for each axis, or a matrix `A` for the distance ``|A @ (x - y)|``, such as `thinplate.anisotropy` gives.
    progress : bool or callable, optional
        By default a terminal or a notebook shows a line after two seconds. A function gets a stage and its fraction.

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
        smoothing: float | Literal["auto", "each"] | None = None,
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
        crs: Crs | None = None,
        covariates: Covariates | None = None,
        sphere: bool = False,
        anisotropy: ArrayLike | None = None,
        progress: Progress = None,
    ) -> None:
        values = floats(values, "values")
        sites, crs = _geo.sites(sites, values, crs)
        sites = floats(sites, "sites")
        if sites.ndim not in (1, 2) or values.shape[:1] != sites.shape[:1]:
            raise ValueError(
                f"sites of shape (n, d) need values of shape (n, ...), not {sites.shape} and {values.shape}."
            )
        if sites.size == 0 or values.size == 0:
            raise ValueError(f"the data are empty: the shapes are {sites.shape} and {values.shape}.")
        weights = None if weights is None else floats(weights, "weights")
        if weights is not None and weights.shape != sites.shape[:1]:
            raise ValueError(f"`weights` must have shape {sites.shape[:1]}, not {weights.shape}.")
        places, columns = sites.reshape(len(sites), -1), values.reshape(len(sites), -1)
        given, is_each = (
            _covariates.at_sites(covariates, len(sites)),
            isinstance(smoothing, str) and smoothing == "each",
        )
        options: dict[str, Any] = {
            "smoothing": "auto" if is_each else smoothing,
            "kernel": kernel,
            "degree": None if degree is None else count(degree, "degree", 0),
            "duplicates": duplicates,
            "method": method,
            "grid": None if grid is None else grid._native(),
            "tension": tension,
            "reach": reach,
            "breaklines": _features.lines(breaklines, "breaklines", 3),
            "faults": _features.lines(faults, "faults", 2),
            "lakes": _features.lakes(lakes),
            "streams": _features.lines(streams, "streams", 2),
            "contours": _features.lines(contours, "contours", 3),
            "auto": bool(auto),
            "robust": bool(robust),
            "limits": closed(limits),
            "crs": crs,
            "sphere": bool(sphere),
            "anisotropy": stretch(anisotropy, places.shape[1]),
        }

        def fit(rows: _parts.Rows, values: Floats) -> _engine.Spline:
            own: dict[str, Any] = {"weights": None if weights is None else weights[rows, None]}
            own |= {"covariates": given and (given[0][rows], given[1])}
            return _engine.Spline.fit(places[rows], values, progress=watcher, **own, **options)

        with watching(progress) as watcher:
            fitted, warnings = _parts.fit(places, columns, fit, each=is_each, gaps=columns.shape[1] > 1)
        self._adopt(fitted, values.shape[1:])
        warn(warnings)

    def _adopt(self, fitted: Evaluator | Parts, shape: tuple[int, ...] | None = None) -> "Spline":
        self._evaluator, self._facts = fitted, _facts(fitted)
        self._shape = shape if shape is not None else (fitted.columns,) * (fitted.columns > 1)
        return self

    @classmethod
    def _of(cls, spline: _engine.Spline, shape: tuple[int, ...] | None = None) -> "Spline":
        return cls.__new__(cls)._adopt(Evaluator(spline), shape)

    @classmethod
    def from_normals(cls, points: ArrayLike, normals: ArrayLike, *, smoothing: float = 0.0) -> "Spline":
        """The signed distance to a surface through (n, 3) points with outward normals. Its `mesh` is that surface."""
        points, normals = floats(points, "points"), floats(normals, "normals")
        if points.shape[1:] != (3,) or normals.shape != points.shape:
            raise ValueError(f"points and normals must both have shape (n, 3), not {points.shape} and {normals.shape}.")
        with watching(None) as watcher:
            spline = _engine.Spline.fit(points, normals, normals=True, smoothing=smoothing, progress=watcher)
        warn(spline.warnings())
        return cls._of(spline)

    @classmethod
    def load(cls, path: Path) -> "Spline":
        """Reads a model file that `save` or the command wrote. Several values at a site come as one axis."""
        return cls._of(_engine.Spline(pathlib.Path(path).read_bytes()))

    def save(self, path: Path) -> None:
        """Writes a model file, whole or not at all."""
        self._whole().spline.save(path)

    def parts(self) -> list[tuple[list[int], "Spline"]]:
        """The splines that this one is made of, each with the numbers of its value columns.

        There are several where columns have different gaps, or each its own smoothing. A model file, a raster file, a
        mesh or a plan is of one part.
        """
        if isinstance(self._evaluator, Evaluator):
            return [([*range(self._evaluator.columns)], self)]
        return [([*own.columns], self._of(own.evaluator.spline)) for own in self._evaluator.parts]

    def without_covariates(self) -> "Spline":
        """The surface where every covariate is 0, such as temperature at sea level. Meshes and plans take only that."""
        return self._of(self._whole().spline.without_covariates(), self._shape)

    def plan(self, tolerance: float = 1e-5, *, for_edits: bool = False) -> Plan:
        """Compiles it for rays, edits and shaders. With `for_edits`, the first edit is as quick as the others."""
        return Plan(_engine.Plan(self._whole().spline, tolerance, bool(for_edits)), self)

    def plan_for_map(self, bounds: ArrayLike, error: float) -> Plan:
        """A plan for editing a game's map, within `error` in the values' own units. Its edits always stay local."""
        return Plan(_engine.Plan.for_map(self._whole().spline, box(bounds, 2), error), self)

    def overshoot(self) -> list[str]:
        """Searches for places where the surface goes far beyond the data, and describes them."""
        return [text for _, part in self.parts() for text in part._whole().spline.overshoot()]

    def leave_one_out(self) -> Floats:
        """Each value less what the other rows predict there, or NaN where they cannot. It costs two dense fits."""
        return self._evaluator.by_row(lambda own: own.spline.leave_one_out()).reshape((-1, *self._shape))

    def _of_each_fit(self, number: Callable[[_engine.Spline], float | None]) -> Any:
        """One number, or an array like a site's values if the columns were fitted apart."""
        if isinstance(self._evaluator, Evaluator):
            return number(self._evaluator.spline)
        numbers = self._evaluator.by_column(lambda own: np.full(own.columns, number(own.spline), float), 1)
        return numbers.reshape(self._shape)

    @property
    def smoothing(self) -> Any:
        """What was given or chosen. This and the next two are arrays if the columns were fitted apart."""
        return self._of_each_fit(lambda own: own.facts()["smoothing"])

    @property
    def effective_dof(self) -> Any:
        """The degrees of freedom, with the covariates. Above 3,000 sites they are estimated, to about 1%."""
        return self._of_each_fit(lambda own: own.cross_validation()[0])

    @property
    def gcv_score(self) -> Any:
        """``n * RSS / (n - dof)**2``, as a mean over the columns of a fit. An exact fit has None."""
        return self._of_each_fit(lambda own: own.cross_validation()[1])

    @property
    def coefficients(self) -> Floats:
        """Those of the covariates, along a last axis."""
        depth = len(self._evaluator.covariates)
        found = self._evaluator.by_column(lambda own: np.array(own.spline.coefficients()), 1, depth)
        return found.reshape((*self._shape, depth))

    @property
    def sites(self) -> Floats:
        """A copy of the sites, of shape (n, d)."""
        own = self._evaluator
        return own.sites.copy() if isinstance(own, Parts) else own.spline.sites().reshape(own.rows, -1)

    @property
    def values(self) -> Floats:
        """A copy of the given values."""
        own = self._evaluator
        return (own.values.copy() if isinstance(own, Parts) else own.spline.values()).reshape((-1, *self._shape))

    @property
    def residuals(self) -> Floats:
        """The given values less the fitted ones."""
        return self._evaluator.by_row(lambda own: own.spline.residuals()).reshape((-1, *self._shape))

    @property
    def weights(self) -> Floats:
        """Each row's weight. It is 0 where a robust fit left the row out."""
        weights = self._whole().spline.weights()
        return weights if weights.size else np.ones(self._evaluator.rows)

    @property
    def info(self) -> dict[str, Any]:
        """What was given or chosen.

        The keys are 'bounds', 'method', 'kernel', 'degree', 'smoothing', 'tension', 'reach', 'limits', 'crs', 'sphere',
        'anisotropy' and 'covariates'; 'noise', which automatic smoothing estimates; and 'expected_error', the rms error
        to expect of an automatic fit. What differs between columns that were fitted apart is a list.
        """
        return _facts(self._evaluator)

    def __repr__(self) -> str:
        own, facts = self._evaluator, self.info
        smoothing = facts["smoothing"] if isinstance(own, Evaluator) else 0
        words = [
            f"{own.rows} sites {'on the sphere' if facts['sphere'] else f'in {own.dimension}-D'}",
            facts["kernel"] or facts["method"],
            own.columns > 1
            and f"{own.columns} columns" + (f" in {len(own.parts)} parts" if isinstance(own, Parts) else ""),
            smoothing and f"smoothing {smoothing:.3g}",
            facts["anisotropy"] and "anisotropic",
            own.covariates and f"with {' and '.join(own.covariates)}",
            facts["crs"] and len(facts["crs"]) < 30 and facts["crs"],
        ]
        return f"<Spline of {', '.join(str(word) for word in words if word)}>"


def _facts(fitted: Evaluator | Parts) -> dict[str, Any]:
    if isinstance(fitted, Evaluator):
        return fitted.spline.facts()
    known = {column: part.evaluator.spline.facts() for part in fitted.parts for column in part.columns}
    facts = dict(next(iter(known.values())))
    for key in [key for key, first in facts.items() if any(own[key] != first for own in known.values())]:
        facts[key] = [known[column][key] if column in known else None for column in range(fitted.columns)]
    return facts | {"bounds": [*np.nanmin(fitted.sites, axis=0).tolist(), *np.nanmax(fitted.sites, axis=0).tolist()]}
