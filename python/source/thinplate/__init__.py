"""Thin-plate splines for up to millions of points.

`RBFInterpolator` takes the place of SciPy's. `Spline` and `Warp` offer the rest of the engine, and `grid_files`
grids a whole lidar project.
"""

from importlib.metadata import version

from ._checks import ThinplateWarning
from ._files import GridFilesReport, grid_files
from ._grid import Grid
from ._mesh import Mesh
from ._rbf import RBFInterpolator
from ._spline import Spline
from ._warp import Warp

__all__ = ["Grid", "GridFilesReport", "Mesh", "RBFInterpolator", "Spline", "ThinplateWarning", "Warp", "grid_files"]
__version__ = version("thinplate")
