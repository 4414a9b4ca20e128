"""Standard errors beside the fit, and 3-D warps beside VTK."""

import numpy as np
import thinplate
from inputs import Array, ground
from measure import Result, report, timed
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_DOUBLE, vtkPoints
from vtkmodules.vtkCommonTransforms import vtkThinPlateSplineTransform


def standard_errors(smoothing: float) -> None:
    rows = ground(100_000, 1)
    seconds, spline = timed(lambda: thinplate.Spline(rows[:, :2], rows[:, 2], smoothing=smoothing))
    more, _ = timed(lambda: spline.grid(1024, standard_error=True))
    results = [Result("the fit", seconds), Result("1024² standard errors", more)]
    report(f"Python: 100,000 sites, λ = {smoothing:g}", results)


def vtk_points(rows: Array) -> vtkPoints:
    points = vtkPoints()
    points.SetData(numpy_to_vtk(rows, deep=True))  # type: ignore[no-untyped-call]
    return points


def by_vtk(source: Array, target: Array, places: Array) -> Array:
    transform, moved = vtkThinPlateSplineTransform(), vtkPoints()
    transform.SetBasisToR()
    transform.SetSourceLandmarks(vtk_points(source))
    transform.SetTargetLandmarks(vtk_points(target))
    moved.SetDataType(VTK_DOUBLE)
    transform.TransformPoints(vtk_points(places), moved)
    return np.array(vtk_to_numpy(moved.GetData()))  # type: ignore[no-untyped-call]


def warps() -> None:
    """Times include the fit. Errors are from VTK's result, as a fraction of the landmarks' extent."""
    random, side = np.random.default_rng(1), 256
    target, places = random.uniform(0, side, (1000, 3)), random.uniform(0, side, (1_000_000, 3))
    source = target + 6 * np.sin(np.roll(target, 1, axis=1) / 40) + random.normal(0, 0.3, target.shape)
    # Our spline runs from target to source, and VTK's the other way.
    seconds, expected = timed(lambda: by_vtk(target, source, places))
    forth, found = timed(lambda: thinplate.Warp(source, target).to_source(places))
    back, returned = timed(lambda: thinplate.Warp(source, target).to_target(expected))
    results = [
        Result("VTK", seconds),
        Result("thinplate", forth, np.abs(found - expected).max() / side),
        Result("thinplate, the inverse", back, np.abs(returned - places).max() / side),
    ]
    report("Python: 1,000 pairs in 3-D, a million points", results)
    voxels = random.integers(0, 256, (side,) * 3, np.uint8)
    seconds, _ = timed(lambda: thinplate.Warp(source, target).image(voxels))
    report("Python: those pairs, a 256³ volume", [Result("thinplate", seconds)])


def science() -> None:
    # With smoothing, the sites of a wider area count.
    standard_errors(0)
    standard_errors(1e4)
    warps()
