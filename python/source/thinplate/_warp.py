"""Images and points, moved by landmarks."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._checks import Backend, Floats, count, floats, is_gpu, points, unmasked, warn


class Warp:
    """The map that takes what lies at each `source` landmark to its `target`.

    Landmarks are ``(x, y)`` in pixels from the top left corner, so the centre of ``image[0, 0]`` is (0.5, 0.5).

    Parameters
    ----------
    source, target : (n, 2) array_like
    smoothing : float
        The weight of the bending energy. 0 matches each pair exactly.

    Examples
    --------
    >>> shift = Warp([[0, 0], [4, 0], [0, 4]], [[1, 0], [5, 0], [1, 4]])
    >>> shift.image(np.uint8([[10, 20, 30]]))
    array([[ 0, 10, 20]], dtype=uint8)
    """

    def __init__(self, source: ArrayLike, target: ArrayLike, smoothing: float = 0.0) -> None:
        source, target = floats(source, "source").copy(), floats(target, "target").copy()
        if source.shape[1:] != (2,) or target.shape != source.shape:
            raise ValueError(f"landmarks must both have shape (n, 2), not {source.shape} and {target.shape}.")
        self._arguments = (source, target, smoothing)
        self._warp = _engine.Warp(*self._arguments)
        warn(self._warp.warnings())

    def __reduce__(self) -> tuple[type["Warp"], tuple[Floats, Floats, float]]:
        return type(self), self._arguments

    def image(
        self,
        image: ArrayLike,
        shape: tuple[int, int] | None = None,
        *,
        filter: Literal["nearest", "bilinear", "bicubic"] = "bilinear",
        edge: Literal["transparent", "clamp"] = "transparent",
        backend: Backend = "cpu",
    ) -> NDArray[Any]:
        """Warps an image of shape (rows, columns), or with a last axis of grey and alpha, RGB or RGBA.

        uint8 and uint16 keep their type, and any other gives float32. `shape` is the output's rows and columns, which
        by default are the image's. Beyond the image there is zero, or with 'clamp' its nearest pixel.
        """
        pixels = unmasked(image, "image")
        if pixels.ndim not in (2, 3) or pixels.size == 0 or pixels.dtype.kind == "c":
            raise ValueError(
                f"`image` must be real, with 2 or 3 axes and some pixels, not {pixels.dtype}{pixels.shape}."
            )
        rows, columns = (count(side, "shape", 1) for side in (pixels.shape[:2] if shape is None else shape))
        kind = pixels.dtype.type if pixels.dtype.type in (np.uint8, np.uint16) else np.float32
        plain = np.require(np.atleast_3d(pixels), kind, ["C", "A"])
        if kind is np.float32 and not np.isfinite(plain).all():
            raise ValueError(f"the pixel at {np.argwhere(~np.isfinite(plain))[0, :2].tolist()} is not finite.")
        warped, folds = self._warp.image(plain, (columns, rows), filter, edge, is_gpu(backend))
        warn(["the warp folds over, so part of the image appears twice; check the landmarks"] if folds else [])
        return warped.reshape((rows, columns, *pixels.shape[2:]))

    def to_source(self, x: ArrayLike) -> Floats:
        """Where points of the output, of shape (..., 2), come from."""
        rows, shape = points(x, "x", 2)
        return self._warp.to_source(rows).reshape((*shape, 2))

    def to_target(self, x: ArrayLike) -> Floats:
        """Where points of the source, of shape (..., 2), go. One that has no place gives NaN, with a warning."""
        rows, shape = points(x, "x", 2)
        places = self._warp.to_target(rows).reshape(-1, 2)
        lost = np.flatnonzero(np.isnan(places[:, 0]))
        warn([f"{lost.size} points have no place in the target, the first in row {lost[0]}"] if lost.size else [])
        return places.reshape((*shape, 2))
