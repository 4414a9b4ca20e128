"""Triangles."""

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._checks import Floats, Path


class Mesh:
    """A welded triangle mesh, from `Spline.mesh`. Its arrays are read-only."""

    def __init__(self, mesh: _engine.Mesh) -> None:
        self._mesh = mesh

    @property
    def vertices(self) -> Floats:
        """(V, 3) positions, in the sites' own coordinates."""
        return self._mesh.positions().reshape(-1, 3)

    @property
    def normals(self) -> NDArray[np.float32]:
        """(V, 3) unit normals, from the spline's gradient."""
        return self._mesh.normals().reshape(-1, 3)

    @property
    def faces(self) -> NDArray[np.uint32]:
        """(F, 3) indices of vertices, anticlockwise as seen from the side of the normals."""
        return self._mesh.triangles().reshape(-1, 3)

    def save(self, path: Path) -> None:
        """Writes a .ply, .obj or .glb file."""
        self._mesh.save(path)

    def __repr__(self) -> str:
        return f"<Mesh of {len(self.vertices)} vertices and {len(self.faces)} faces>"
