"""Distances that differ by direction."""

import numpy as np
from numpy.typing import ArrayLike

from . import _engine
from ._checks import Floats, floats


def anisotropy(angles: ArrayLike, ratios: ArrayLike) -> Floats:
    """The matrix for `Spline`'s `anisotropy`, from the direction in which values stay alike for longest.

    In 2-D the angle is that direction's azimuth, in degrees clockwise from north, and the ratio is how far values stay
    alike across it. In 3-D a plunge below the horizontal and a roll may follow, and there are two ratios.

    Examples
    --------
    >>> anisotropy(0, 0.25)
    array([[0., 1.],
           [4., 0.]])
    """
    numbers = [floats(own, name).ravel().tolist() for own, name in [(angles, "angles"), (ratios, "ratios")]]
    matrix: Floats = np.reshape(_engine.rotation(*numbers), (len(numbers[1]) + 1, -1))
    # Adding zero takes the sign off -0.
    return matrix + 0.0


def stretch(given: ArrayLike | None, dimension: int) -> Floats | None:
    """A matrix, or one row of scales."""
    if given is None:
        return None
    array = floats(given, "anisotropy")
    if array.shape not in ((dimension,), (dimension, dimension)):
        raise ValueError(f"`anisotropy` must have shape ({dimension},) or {(dimension, dimension)}, not {array.shape}.")
    return np.atleast_2d(array)
