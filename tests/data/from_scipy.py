"""Writes the tables of SciPy's answers that the tests compare with."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline, RBFInterpolator, make_smoothing_spline

HERE = Path(__file__).parent
Array = NDArray[np.float64]


def save(name: str, columns: dict[str, Array]) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(HERE / name, table, fmt="%.13g", delimiter=",", header=",".join(columns), comments="")


def kernels(dimension: int, random: np.random.Generator) -> None:
    """The first 40 rows are the sites, and all 55 are queries."""
    points = random.uniform(0, 7, (55, dimension)).round(3)
    if dimension == 1:
        points[:40, 0] = random.permutation(np.linspace(0, 7, 40) + random.uniform(0, 0.1, 40)).round(3)
    values = np.sin(points).sum(axis=1).round(4)
    columns = {f"x{axis}": points[:, axis] for axis in range(dimension)} | {"value": values}
    sites, heights = points[:40], values[:40]
    for name, smoothing in [("exact", 0.0), ("smoothed", 0.02)]:
        linear = RBFInterpolator(sites, heights, kernel="linear", degree=1, smoothing=8 * np.pi * smoothing)
        plate = RBFInterpolator(sites, heights, kernel="thin_plate_spline", degree=1, smoothing=8 * np.pi * smoothing)
        cubic = RBFInterpolator(sites, heights, kernel="cubic", degree=1, smoothing=12 * smoothing)
        quintic = RBFInterpolator(sites, heights, kernel="quintic", degree=2, smoothing=240 * smoothing)
        for kernel, spline in [("linear", linear), ("thin-plate", plate), ("cubic", cubic), ("quintic", quintic)]:
            columns[f"{kernel} {name}"] = spline(points)
    save(f"scipy_{dimension}d.csv", columns)


def line(random: np.random.Generator) -> None:
    """Every second row is a knot."""
    x = np.sort(random.uniform(-3, 20, 61)).round(3)
    y = (np.cos(x) + random.normal(0, 0.2, 61)).round(4)
    weights = random.uniform(0.5, 3, 61).round(2)
    answers = {
        "natural": CubicSpline(x[::2], y[::2], bc_type="natural")(x),
        "clamped": CubicSpline(x[::2], y[::2], bc_type=((1, np.array(1.5)), (1, np.array(-0.25))))(x),
        "smoothed": make_smoothing_spline(x[::2], y[::2], w=weights[::2], lam=0.7)(x),
    }
    save("scipy_line.csv", {"x": x, "y": y, "weight": weights} | answers)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    for axes in (1, 2, 3, 5):
        kernels(axes, generator)
    line(generator)
