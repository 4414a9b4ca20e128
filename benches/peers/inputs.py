"""Seeded inputs for the comparisons."""

from pathlib import Path

import numpy as np
from matplotlib import cbook
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import map_coordinates

Array = NDArray[np.float64]
REPOSITORY = Path(__file__).resolve().parents[2]
CORNER = np.array([730_000.0, 4_037_000.0])
EXTENT = np.array([30_000.0, 31_700.0])


def load(path: Path) -> Array:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def save(path: Path, header: str, rows: Array, decimals: int = 9) -> Path:
    np.savetxt(path, rows, fmt=f"%.{decimals}f", delimiter=",", header=header, comments="")
    return path


def jacksboro() -> Array:
    """Matplotlib's model of the Jacksboro fault, with its north row first."""
    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        return np.asarray(sample["elevation"], np.float64)


def ground(count: int, seed: int) -> Array:
    """Random sites in metres, with heights resampled cubically from Matplotlib's Jacksboro fault model."""
    heights = jacksboro()
    unit = np.random.default_rng(seed).random((count, 2))
    pixels = [(1 - unit[:, 1]) * (heights.shape[0] - 1), unit[:, 0] * (heights.shape[1] - 1)]
    return np.column_stack([CORNER + unit * EXTENT, map_coordinates(heights, pixels, order=3, mode="nearest")])


def terrain(count: int) -> Path:
    path = Path(f"terrain_{count}.csv")
    if count == 5000:
        return REPOSITORY / "data" / path
    return path if path.exists() else save(path, "x,y,z", ground(count, count), decimals=3)


def volume(count: int) -> Path:
    sites = np.random.default_rng(count).random((count, 3))
    values = sum(np.sin(k * sites + k).prod(axis=1) / k for k in (3, 7, 19))
    return save(Path(f"volume_{count}.csv"), "x,y,z,value", np.column_stack([sites, values]))


def torus(count: int) -> Path:
    """Signed distances from a ring of radii 0.6 and 0.25."""
    x, y, z = np.random.default_rng(count).uniform(-1, 1, (3, count))
    return save(Path("torus.csv"), "x,y,z,value", np.column_stack([x, y, z, np.hypot(np.hypot(x, y) - 0.6, z) - 0.25]))


def photo(side: int) -> Path:
    pixels = np.random.default_rng(side).integers(0, 256, (side, side, 3), dtype=np.uint8)
    Image.fromarray(pixels).save("photo.tif")
    return Path("photo.tif")
