"""Images, volumes, meshes and points, moved by landmarks."""

import pathlib
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._checks import Backend, Floats, Path, box, count, floats, is_gpu, points, unmasked, warn
from ._evaluator import with_gaps

Filter = Literal["nearest", "bilinear", "bicubic"]
Edge = Literal["transparent", "clamp"]


class Warp:
    """The map that takes what lies at each `source` landmark to its `target`, in 2-D or 3-D.

    For an image, landmarks are ``(x, y)`` in pixels from the top left corner, so the centre of ``image[0, 0]`` is
    (0.5, 0.5). For a volume they are ``(x, y, z)`` in voxels, and it is indexed ``[z, y, x]``.

    Parameters
    ----------
    source, target : (n, 2) or (n, 3) array_like
    smoothing : float
        The weight of the bending energy. 0 matches each pair exactly.

    Examples
    --------
    >>> shift = Warp([[0, 0], [4, 0], [0, 4]], [[1, 0], [5, 0], [1, 4]])
    >>> shift.image(np.uint8([[10, 20, 30]]))
    array([[ 0, 10, 20]], dtype=uint8)
    """

    # Older pickles call this with three arguments.
    def __init__(self, source: ArrayLike, target: ArrayLike, smoothing: float = 0.0) -> None:
        source, target = floats(source, "source"), floats(target, "target")
        if source.shape[1:] not in ((2,), (3,)) or target.shape != source.shape:
            raise ValueError(f"landmarks must both have shape (n, 2) or (n, 3), not {source.shape} and {target.shape}.")
        self.__setstate__((_engine.Warp if source.shape[1] == 2 else _engine.Warp3).fit(source, target, smoothing))
        warn(self._displacement.warnings())

    def __getstate__(self) -> _engine.Spline:
        return self._displacement

    def __setstate__(self, displacement: _engine.Spline) -> None:
        self._displacement, (self._pairs, self._dimension, _) = displacement, displacement.counts()
        self._warp = _engine.Warp3(displacement) if self._dimension == 3 else _engine.Warp(displacement)

    @classmethod
    def load(cls, path: Path) -> "Warp":
        """Reads a model file that `save` or ``thinplate warp --model`` wrote."""
        warp = cls.__new__(cls)
        warp.__setstate__(_engine.Spline(pathlib.Path(path).read_bytes()))
        return warp

    def save(self, path: Path) -> None:
        """Writes a model file, whole or not at all."""
        self._displacement.save(path)

    def image(
        self,
        image: ArrayLike,
        shape: tuple[int, ...] | None = None,
        *,
        filter: Filter = "bilinear",
        edge: Edge = "transparent",
        alpha: bool | None = None,
        backend: Backend = "cpu",
    ) -> NDArray[Any]:
        """Warps an image of shape (rows, columns), or in 3-D a volume (planes, rows, columns). Any bands come last.

        The last of an image's two or four bands is its alpha, unless `alpha` is False. uint8 and uint16 keep their
        type, and with the filter 'nearest' all integers and booleans do, exactly. Any other gives float32.

        `shape` is the output's, without the bands, and by default the input's. Beyond the input there is zero, or with
        'clamp' its nearest pixel.
        """
        pixels, axes = unmasked(image, "image"), self._dimension
        if pixels.ndim not in (axes, axes + 1) or pixels.size == 0 or pixels.dtype.kind == "c":
            raise ValueError(
                f"`image` must be real, with {axes} or {axes + 1} axes and some pixels, not {pixels.dtype}{pixels.shape}."
            )
        sides = [count(side, "shape", 1) for side in (pixels.shape[:axes] if shape is None else shape)]
        if len(sides) != axes:
            raise ValueError(f"`shape` must have {axes} numbers, not {shape}.")
        bands, result = pixels.reshape((*pixels.shape[:axes], -1)), (*sides, *pixels.shape[axes:])
        may_have_alpha = axes == 2 and bands.shape[-1] in (2, 4)
        if alpha and not may_have_alpha:
            raise ValueError(f"only an image of 2 or 4 bands has an alpha, and the shape is {pixels.shape}.")
        has_alpha = may_have_alpha and (alpha is None or bool(alpha))
        kind = pixels.dtype.type if pixels.dtype.type in (np.uint8, np.uint16) else np.float32
        are_labels = kind is np.float32 and filter == "nearest" and pixels.dtype.kind in "biu" and not alpha
        # Copying each byte as a band of its own copies the numbers.
        plain = np.ascontiguousarray(bands).view(np.uint8) if are_labels else np.require(bands, kind, ["C", "A"])
        if plain.dtype == np.float32 and not np.isfinite(plain).all():
            raise ValueError(f"the pixel at {np.argwhere(~np.isfinite(plain))[0, :axes].tolist()} is not finite.")
        if isinstance(self._warp, _engine.Warp):
            warped, folds = self._warp.image(
                plain, sides[::-1], (filter, edge), has_alpha and not are_labels, is_gpu(backend)
            )
        elif is_gpu(backend):
            raise ValueError("a 3-D warp needs the backend 'cpu'.")
        else:
            warped, folds = (
                self._warp.volume(plain, sides[::-1], (filter, edge)),
                len(self.folds([0, 0, 0, *sides[::-1]])),
            )
        warn(["the warp folds over, so part of the image appears twice; check the landmarks"] if folds else [])
        return (warped.view(pixels.dtype) if are_labels else warped).reshape(result)

    def mesh(self, vertices: ArrayLike, normals: ArrayLike) -> tuple[Floats, Floats]:
        """Where the (n, 3) vertices of the source go, and the unit normals that they then have."""
        warp = self._in_3d("a mesh needs 3-D landmarks.")
        (rows, shape), turned = points(vertices, "vertices", 3), points(normals, "normals", 3)[0]
        places = warp.to_target(rows).reshape(-1, 3)
        if (lost := np.flatnonzero(np.isnan(places[:, 0]))).size:
            raise np.linalg.LinAlgError(f"the vertex in row {lost[0]} has no place in the target.")
        warn(
            ["the warp folds over, so part of the mesh may be inside out; check the landmarks"] if self.folds() else []
        )
        return places.reshape((*shape, 3)), warp.normals(places, turned).reshape((*shape, 3))

    def folds(self, bounds: ArrayLike | None = None) -> list[tuple[float, ...]]:
        """The boxes of the output in which a 3-D warp folds over. It looks within `bounds`, or among the targets."""
        warp = self._in_3d("this needs 3-D landmarks; in 2-D, `image` warns of folds.")
        region = box(self._displacement.facts()["bounds"] if bounds is None else bounds, 3)
        return [tuple(own) for own in warp.folds(region)]

    def to_source(self, x: ArrayLike) -> Floats:
        """Where points of the output, of shape (..., d), come from."""
        rows, shape = points(x, "x", self._dimension)
        return with_gaps(rows, self._warp.to_source, self._dimension).reshape((*shape, self._dimension))

    def to_target(self, x: ArrayLike) -> Floats:
        """Where points of the source, of shape (..., d), go. One that has no place gives NaN, with a warning."""
        rows, shape = points(x, "x", self._dimension)
        places = with_gaps(rows, self._warp.to_target, self._dimension)
        lost = np.flatnonzero(np.isnan(places[:, 0]))
        lost = lost[~np.isnan(rows[lost]).any(axis=1)]
        warn([f"{lost.size} points have no place in the target, the first in row {lost[0]}"] if lost.size else [])
        return places.reshape((*shape, self._dimension))

    def _in_3d(self, refusal: str) -> _engine.Warp3:
        if isinstance(self._warp, _engine.Warp3):
            return self._warp
        raise ValueError(refusal)

    def __repr__(self) -> str:
        return f"<Warp of {self._pairs} pairs in {self._dimension}-D>"
