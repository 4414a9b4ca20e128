"""A made-up lidar project over known ground, as LAZ tiles."""

from dataclasses import dataclass
from pathlib import Path

import laspy  # type: ignore[import-untyped]
import numpy as np
from inputs import Array
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

TILE = 500
"""A tile's side in metres."""
ORIGIN = np.array([500_000.0, 4_100_000.0])
NOISE = 0.03
BLOCK = 80
"""Each square of this side has one building."""


@dataclass
class Project:
    """Rough hills with a building in each block, and perhaps a lake. Neither gives any return."""

    side: int
    """In metres, a multiple of the tile's."""
    density: float = 4.25
    """Pulses to the square metre."""
    lake: float = 0
    """The radius of a lake in the middle."""

    def ground(self, x: Array, y: Array) -> Array:
        """The true heights on a grid, indexed by y and then x. Waves from 700 m down to 5 m make them."""
        random = np.random.default_rng(1)
        lengths, turns = np.geomspace(700, 5, 60), random.uniform(0, 2 * np.pi, (2, 60))
        waves = 2 * np.pi / lengths * np.array([np.cos(turns[0]), np.sin(turns[0])])
        across, up = np.exp(1j * np.outer(waves[0], x)), np.exp(1j * (np.outer(y, waves[1]) + turns[1]))
        return np.asarray(200 + ((up * 0.0011 * lengths**1.25) @ across).real)

    def is_roofed(self, x: Array, y: Array) -> NDArray[np.bool_]:
        """The buildings are 8 to 32 m wide."""
        blocks = self.side // BLOCK + 1
        own = np.random.default_rng(2).random((blocks, blocks, 4))[(x // BLOCK).astype(int), (y // BLOCK).astype(int)]
        offsets = np.stack([x % BLOCK, y % BLOCK], axis=-1) - (20 + 40 * own[..., :2])
        return np.asarray((abs(offsets) < 4 + 12 * own[..., 2:]).all(axis=-1))

    def is_wet(self, x: Array, y: Array) -> NDArray[np.bool_]:
        east, north = x - 0.47 * self.side, y - 0.52 * self.side
        return np.asarray(np.hypot(east, north) < self.lake * (1 + 0.2 * np.sin(3 * np.arctan2(north, east))))

    def write_tile(self, path: Path, column: int, row: int) -> int:
        """In scan lines, with the other fields that a real file has. Gives the number of points."""
        random, count = np.random.default_rng([column, row]), int(self.density * TILE**2)
        x, y = random.random((2, count)) * TILE
        order = np.lexsort([np.where(y // 0.5 % 2 == 0, x, -x), y // 0.5])
        x, y, fine = x[order], y[order], np.arange(-4, TILE + 4, 0.5)
        heights = self.ground(fine + column * TILE, fine + row * TILE)
        z = map_coordinates(heights, [2 * y + 8, 2 * x + 8], order=3) + random.normal(0, NOISE, count)
        x, y = x + column * TILE, y + row * TILE
        kept = np.flatnonzero(~(self.is_roofed(x, y) | self.is_wet(x, y)))
        header = laspy.LasHeader(point_format=6, version="1.4")
        header.scales, header.offsets = np.full(3, 0.001), np.append(ORIGIN, 0)
        tile = laspy.LasData(header)
        tile.x, tile.y, tile.z = x[kept] + ORIGIN[0], y[kept] + ORIGIN[1], z[kept]
        tile.classification, tile.intensity = np.full(len(kept), 2), random.integers(800, 1200, len(kept))
        tile.gps_time, tile.scan_angle = 3e8 + 2e-6 * kept, (x[kept] % TILE * 10 - 2500).astype(np.int16)
        tile.return_number = tile.number_of_returns = np.ones(len(kept), np.uint8)
        tile.write(path)
        return len(kept)

    def write(self, folder: Path) -> int:
        folder.mkdir(exist_ok=True)
        tiles = np.ndindex(self.side // TILE, self.side // TILE)
        return sum(self.write_tile(folder / f"{column:02}_{row:02}.laz", column, row) for column, row in tiles)
