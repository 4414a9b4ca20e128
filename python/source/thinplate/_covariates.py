"""Covariates, as users give them: arrays, tables, and on a grid also raster files."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Floats, Path, floats

Covariates = ArrayLike | Mapping[str, ArrayLike]
Layers = ArrayLike | Path | Sequence[Path] | Mapping[str, ArrayLike | Path]


def _named(given: Any) -> dict[str, Any] | None:
    """The columns of a mapping or a DataFrame."""
    is_table = isinstance(given, Mapping) or hasattr(given, "columns")
    return {str(name): given[name] for name in given} if is_table else None


def at_sites(given: Covariates | None, rows: int) -> tuple[Floats, list[str]] | None:
    """A row for each site, and the names."""
    if given is None:
        return None
    if (columns := _named(given)) is None:
        array, name = floats(given, "covariates"), getattr(given, "name", None)  # type: ignore[arg-type]
        columns = {f"covariates[:, {index}]": own for index, own in enumerate(array.T)} if array.ndim == 2 else None
        columns = columns or {"covariate" if name is None else str(name): array}
    names = [*columns]
    return at_points(columns, names, (rows,)), names


def _columns(given: Any, names: list[str], shape: tuple[int, ...]) -> list[Any]:
    """What is given for each name, in their order."""
    if not names:
        raise ValueError("`covariates` were given, and the spline was fitted without any.")
    if (columns := _named(given)) is not None:
        if missing := [name for name in names if name not in columns]:
            raise ValueError(f"the spline depends on {missing}, and `covariates` has only {[*columns]}.")
        return [columns[name] for name in names]
    paths = given if isinstance(given, list | tuple) else [given]
    if not any(isinstance(own, str | os.PathLike) for own in paths):
        array = _with_gaps(given)
        is_single = len(names) == 1 and array.shape != (*shape, 1)
        paths = [array] if is_single or array.ndim == 0 else [*np.moveaxis(array, -1, 0)]
    if len(paths) != len(names):
        raise ValueError(f"the spline depends on {names}, and {len(paths)} covariates were given.")
    return [*paths]


def _with_gaps(given: Any) -> Floats:
    """Masked entries have no data."""
    return floats(
        np.ma.filled(np.ma.asarray(given, float), np.nan) if np.ma.isMaskedArray(given) else given, "covariates"
    )


def _spread(given: Any, name: str, shape: tuple[int, ...]) -> Floats:
    array = _with_gaps(given)
    if array.shape not in (shape, ()):
        raise ValueError(f"the covariate {name} must have shape {shape} or be one number, not {array.shape}.")
    return np.broadcast_to(array, shape).reshape(-1, 1)


def at_points(given: Covariates | None, names: list[str], shape: tuple[int, ...]) -> Floats:
    """A row for each of the points of this shape. Without any, the engine says whether the spline needs some."""
    if given is None:
        return np.empty((0, 0))
    return np.hstack(
        [_spread(own, name, shape) for name, own in zip(names, _columns(given, names, shape), strict=True)]
    )


def on_grid(given: Layers | None, names: list[str], shape: tuple[int, ...]) -> list[Path | Floats]:
    """Each one's raster file, or its samples."""
    columns = () if given is None else zip(names, _columns(given, names, shape), strict=True)
    return [own if isinstance(own, str | os.PathLike) else _spread(own, name, shape) for name, own in columns]
