"""Seeded surveys of known ground, and real soundings with blocks held out."""

from dataclasses import dataclass
from pathlib import Path

import contourpy
import numpy as np
from inputs import Array, jacksboro
from scipy.ndimage import map_coordinates

CELL = 80.0


@dataclass
class Survey:
    name: str
    rows: Array
    truth: Array
    """Places and their true heights."""
    cell: float
    size: tuple[int, int]
    """The raster's samples along x and y, from the origin."""


def ground() -> Array:
    """Indexed by y and then x, each rising."""
    return jacksboro()[:321, :401][::-1]


def of_ground(name: str, rows: Array) -> Survey:
    y, x = np.indices(ground().shape)
    return Survey(name, rows, np.column_stack([CELL * x.ravel(), CELL * y.ravel(), ground().ravel()]), CELL, (401, 321))


def sampled(places: Array) -> Array:
    return np.column_stack([places, map_coordinates(ground(), places.T[::-1] / CELL, order=3, mode="nearest")])


def scattered(count: int, seed: int) -> Survey:
    return of_ground(
        f"{count:,} clean points", sampled(np.random.default_rng(seed).random((count, 2)) * [400, 320] * CELL)
    )


def blunders(seed: int) -> Survey:
    rows, random = scattered(20_000, seed).rows, np.random.default_rng(seed + 1)
    rows[::100, 2] += random.choice([-1, 1], 200) * random.uniform(100, 500, 200)
    return of_ground("20,000 points, 1% blunders", rows)


def contours(seed: int) -> Survey:
    generator = contourpy.contour_generator(z=ground())
    levels = np.arange(200.01 + 7 * seed, 1100, 50)
    lines = [(np.asarray(line), level) for level in levels for line in generator.lines(level)]
    rows = np.vstack([np.column_stack([CELL * line, np.full(len(line), level)]) for line, level in lines])
    return of_ground("50 m contours", np.unique(rows.round(2), axis=0))


def tracks(seed: int) -> Survey:
    """Each track has an offset of its own, as well as noise."""
    random, extent, parts = np.random.default_rng(seed), np.array([400, 320]) * CELL, []
    for _ in range(60):
        turn = random.uniform(0, np.pi)
        places = random.random(2) * extent + np.arange(-42e3, 42e3, 50)[:, None] * [np.cos(turn), np.sin(turn)]
        rows = sampled(places[((places >= 0) & (places <= extent)).all(axis=1)])
        rows[:, 2] += random.normal(0, 5) + random.normal(0, 3, len(rows))
        parts.append(rows)
    return of_ground("60 noisy tracks", np.vstack(parts))


def soundings(path: Path, seed: int) -> Survey:
    """GMT's tut_ship.xyz in km, with a fifth of its 20 km blocks held out."""
    rows = np.loadtxt(path)
    rows[:, :2] = (rows[:, :2] - rows[:, :2].min(axis=0)) * 111.2 * np.array([np.cos(np.radians(25)), 1])
    x, y = (rows[:, :2] // 20).astype(int).T
    is_held = np.random.default_rng(seed).random((x.max() + 1, y.max() + 1))[x, y] < 0.2
    width, height = (int(np.ceil(most / 2)) + 1 for most in rows[:, :2].max(axis=0))
    return Survey("Ship soundings", rows[~is_held], rows[is_held], 2.0, (width, height))
