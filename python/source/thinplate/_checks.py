"""What users give, made into what the engine takes."""

import operator
import warnings
from collections.abc import Iterable
from os import PathLike
from typing import Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Backend = Literal["cpu", "gpu"]
Path = str | PathLike[str]
Limits = tuple[float | None, float | None] | Literal["data"]


class ThinplateWarning(UserWarning):
    """Something about the data that did not stop the job, such as a surface that overshoots."""


def warn(texts: Iterable[str]) -> None:
    """Warns at the line that called the caller."""
    for text in texts:
        warnings.warn(text, ThinplateWarning, stacklevel=3)


def unmasked(given: ArrayLike, name: str) -> NDArray[Any]:
    """An array, unless that would uncover what a mask hides."""
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        raise ValueError(f"`{name}` has masked entries; leave those rows out.")
    return np.asarray(given)


def floats(given: ArrayLike, name: str) -> Floats:
    """An aligned array of f64 in C order, which is `given` itself if possible."""
    array = unmasked(given, name)
    if array.dtype.kind == "c":
        raise ValueError(f"`{name}` must be real, not complex.")
    array = np.asarray(array, np.float64, order="C")
    return array if array.flags.aligned else array.copy()


def points(given: ArrayLike, name: str, dimension: int) -> tuple[Floats, tuple[int, ...]]:
    """Points as rows, and their shape without the axis of coordinates. In 1-D that axis may be left out."""
    array = floats(given, name)
    if dimension == 1 and (array.ndim < 2 or array.shape[-1] != 1):
        array = array[..., None]
    if array.shape[-1:] != (dimension,):
        raise ValueError(f"the last axis of `{name}` must have length {dimension}, and its shape is {array.shape}.")
    return array.reshape(-1, dimension), array.shape[:-1]


def count(given: SupportsIndex, name: str, least: int) -> int:
    """A whole number that the engine's own checks can take."""
    if not least <= operator.index(given) < 2**31:
        raise ValueError(f"`{name}` must be from {least} to {2**31 - 1}, not {given}.")
    return operator.index(given)


def closed(limits: Limits | None) -> tuple[float, float] | str | None:
    """Limits with an infinity for an open side."""
    if limits is None or isinstance(limits, str):
        return limits
    lowest, highest = limits
    return -np.inf if lowest is None else lowest, np.inf if highest is None else highest


def is_gpu(backend: Backend) -> bool:
    """Whether a back end is the GPU."""
    if backend not in ("cpu", "gpu"):
        raise ValueError(f"`backend` must be 'cpu' or 'gpu', not {backend!r}.")
    return backend == "gpu"


def box(given: ArrayLike, dimension: int) -> list[float]:
    """Bounds, as the lowest corner and then the highest."""
    corners = floats(given, "bounds").ravel()
    if corners.size != 2 * dimension:
        raise ValueError(f"`bounds` must be two corners of {dimension} numbers each, not {given!r}.")
    return [*map(float, corners)]
