"""Thin-plate splines for up to millions of points.

`RBFInterpolator` takes the place of SciPy's. `Spline` and `Warp` offer the rest of the engine, and `grid_files`
grids a whole lidar project. `thinplate.sklearn` has an estimator for scikit-learn.
"""

from importlib.metadata import version

from ._anisotropy import anisotropy
from ._checks import ThinplateWarning
from ._files import GridFilesReport, grid_files
from ._grid import Grid
from ._mesh import Mesh
from ._packed import Packed
from ._plan import Change, Hits, Plan
from ._rbf import RBFInterpolator
from ._spline import Spline
from ._warp import Warp

__all__ = [
    "Change",
    "Grid",
    "GridFilesReport",
    "Hits",
    "Mesh",
    "Packed",
    "Plan",
    "RBFInterpolator",
    "Spline",
    "ThinplateWarning",
    "Warp",
    "anisotropy",
    "grid_files",
]
__version__ = version("thinplate")
