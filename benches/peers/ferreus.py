"""ferreus_rbf's side of the comparisons. As a program: ferreus.py TABLE|MODEL [SIDE OUT.r32]."""

import sys
from pathlib import Path

import numpy as np
from ferreus_rbf import RBFInterpolator
from ferreus_rbf.interpolant_config import Drift, InterpolantSettings, RBFKernelType
from numpy.typing import NDArray

Array = NDArray[np.float64]


def fit(rows: Array) -> RBFInterpolator:
    kernel = RBFKernelType.ThinPlateSpline if rows.shape[1] == 3 else RBFKernelType.Linear
    return RBFInterpolator(rows[:, :-1].copy(), rows[:, -1:].copy(), InterpolantSettings(kernel, drift=Drift.Linear))


def grid(spline: RBFInterpolator, side: int) -> Array:
    """Its own gridding routine, which is quicker than a list of points. The last axis varies fastest."""
    low, high = spline.source_points.min(axis=0), spline.source_points.max(axis=0)
    step = (high - low) / (side - 1)
    return spline.evaluate_grid([*low, *(high + step / 2)], list(step))


def main(source: Path, outputs: list[str]) -> None:
    if source.suffix == ".csv":
        spline = fit(np.loadtxt(source, delimiter=",", skiprows=1))
    else:
        spline = RBFInterpolator.load_model(str(source))
    if outputs:
        grid(spline, int(outputs[0])).astype(np.float32).tofile(outputs[1])


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
