"""The objects of pyproj, GeoPandas and xarray. Those packages are imported only by users who have them."""

import operator
from typing import TYPE_CHECKING, Any, Protocol, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Floats
from ._grid import Grid

if TYPE_CHECKING:
    from xarray import DataArray


class _HasWkt(Protocol):
    def to_wkt(self) -> str: ...


Crs = str | SupportsIndex | _HasWkt


def crs_text(given: Crs | None) -> str | None:
    """A coordinate system as the engine reads it."""
    if given is None or isinstance(given, str):
        return given
    if isinstance(given, SupportsIndex):
        return f"EPSG:{operator.index(given)}"
    if not hasattr(given, "to_wkt"):
        raise TypeError(f"a CRS must be text, an EPSG number or pyproj's object, not {given!r}.")
    code = given.to_epsg(100) if hasattr(given, "to_epsg") else None
    return given.to_wkt() if code is None else f"EPSG:{code}"


def _coordinates(series: Any, name: str, crs: str | None, with_z: bool) -> Floats:
    series = getattr(series, "geometry", series)
    if (wrong := np.flatnonzero(np.asarray(series.geom_type != "Point") | np.asarray(series.is_empty))).size:
        raise ValueError(f"`{name}` must be points, and row {wrong[0]} is not one.")
    if crs is not None and series.crs is not None:
        series = series.to_crs(crs)
    return np.column_stack([series.x, series.y, *([series.z] if with_z else [])])


def sites(given: Any, values: Floats, crs: Crs | None) -> tuple[ArrayLike, str | None]:
    """The sites and their system. A GeoSeries brings its own, and is projected to any other."""
    if not hasattr(given, "geom_type"):
        return given, crs_text(crs)
    rows = _coordinates(given, "sites", crs_text(crs), bool(np.any(given.has_z)))
    is_terrain = rows.shape[1] == 3 and np.array_equal(rows[:, 2], values.ravel())
    return rows[:, :2] if is_terrain else rows, crs_text(given.crs if crs is None else crs)


def queries(given: Any, dimension: int, crs: str | None) -> ArrayLike:
    """Queries in the sites' system."""
    if not hasattr(given, "geom_type"):
        return given  # type: ignore[no-any-return]
    if dimension == 3 and not np.all(given.has_z):
        raise ValueError("the sites are 3-D, and some of the points have no z.")
    return _coordinates(given, "x", crs, dimension == 3)


def labelled(samples: NDArray[Any], grid: Grid, crs: str | None) -> "DataArray":
    """A grid's samples with their coordinates, and with the system where rioxarray looks for it."""
    from xarray import DataArray

    axes = dict(zip("xyz", grid.axes, strict=False))
    extra = samples.ndim - len(axes)
    columns = ["column"] if extra == 1 else [f"column_{axis}" for axis in range(extra)]
    return DataArray(samples, axes, [*reversed(axes), *columns], attrs={} if crs is None else {"crs": crs})
