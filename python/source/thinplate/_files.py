"""The gridding of a whole project of files, here or on a Dask cluster."""

import os
import pathlib
import re
import threading
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from . import _engine, _features
from ._checks import Limits, Path, closed, floats, warn
from ._features import Lines, Polygons
from ._geo import Crs, crs_text

_Request = dict[str, Any]
_Report = tuple[list[pathlib.Path], float | None, list[str]]

# A worker keeps the job that it last worked on, with its index of the points.
_joined: dict[str, _engine.Job] = {}
_joining = threading.Lock()


@dataclass(frozen=True)
class GridFilesReport:
    """What `grid_files` did."""

    paths: list[pathlib.Path]
    """The files that were written."""
    expected_error: float | None
    """The rms error to expect of the heights, after an automatic fit."""


def grid_files(
    paths: Path | Iterable[Path],
    output: Path,
    cell: float = 1,
    auto: bool = True,
    client: Any = None,
    *,
    bounds: Sequence[float] | None = None,
    align: bool = False,
    memory: int | str | None = None,
    method: Literal["spline", "grid", "bspline"] | None = None,
    smoothing: float | None = None,
    tension: float | None = None,
    reach: float | None = None,
    robust: bool = False,
    limits: Limits | None = None,
    breaklines: Lines | None = None,
    faults: Lines | None = None,
    lakes: Polygons | None = None,
    classes: Iterable[int] = (),
    crs: Crs | None = None,
    to_crs: Crs | None = None,
    max_distance: float | None = None,
    clip: Polygons | None = None,
    cog: bool = False,
) -> GridFilesReport:
    """Grids any number of files as one survey, in seamless tiles. It gives the bits of ``thinplate grid``.

    A job that was stopped goes on from its finished tiles when it is run again.

    Parameters
    ----------
    paths : path or list of paths
        Lidar, tables, GIS files and rasters, or folders of them.
    output : path
        The raster, such as a .tif file.
    cell : float
        The spacing of its samples.
    auto : bool
        Chooses whichever of the smoothing and tension are not given, from samples of the survey, and is robust.
    client : dask.distributed.Client, optional
        Runs the tasks on its workers. They must see the files and the output's folder under the same names.
    bounds : (west, south, east, north), optional
        What to cover. Only the files near it are read. The default is the points' box.
    align : bool
        Puts the cells on whole multiples of their size, as GDAL's -tap does.
    memory : int or str, optional
        The budget of one task, in bytes or as '2G'. The default is '512M' for several files, and none for one.
    method : {'grid', 'bspline', 'spline'}, optional
        Only a grid is solved in tiles, and it is the default unless `auto` is set.
    smoothing, tension, reach, robust, limits, breaklines, faults, lakes
        As for `Spline`.
    classes : list of int, optional
        The classes of lidar to take. The default is the ground.
    crs : str, int or pyproj.CRS, optional
        The points' coordinate system, in place of the files' own.
    to_crs : str, int or pyproj.CRS, optional
        A system to project them to. The cell, the bounds and any lines are then in it.
    max_distance : float, optional
        Writes no data further than this from every point.
    clip : list, optional
        Writes no data outside these polygons. Each is an (n, 2) ring, or a list of its outline and its holes.
    cog : bool
        Makes a GeoTIFF cloud-optimised.

    Raises
    ------
    ValueError
        For a wrong option, or a damaged file, which is named.
    OSError
        If a file cannot be read or written.
    """
    if bounds is not None and floats(bounds, "bounds").shape != (4,):
        raise ValueError(f"`bounds` must be west, south, east and north, not {bounds!r}.")
    # Workers have working directories of their own.
    sources = [os.path.abspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    request: _Request = {
        "paths": sources,
        "output": os.path.abspath(output),
        "cell": cell,
        "auto": bool(auto),
        "bounds": None if bounds is None else floats(bounds, "bounds").tolist(),
        "align": bool(align),
        "memory": None if memory is None else _bytes(memory),
        "method": method if method or auto else "grid",
        "smoothing": smoothing,
        "tension": tension,
        "reach": reach,
        "robust": bool(robust),
        "limits": closed(limits),
        "breaklines": _features.lines(breaklines, "breaklines", 3),
        "faults": _features.lines(faults, "faults", 2),
        "lakes": _features.lakes(lakes),
        "classes": list(classes),
        "crs": crs_text(crs),
        "to_crs": crs_text(to_crs),
        "max_distance": max_distance,
        "clip": _features.polygons(clip, "clip"),
        "cog": bool(cog),
    }
    written, expected_error, warnings = _run(request) if client is None else _run_on(client, request)
    warn(warnings)
    return GridFilesReport(written, expected_error)


def _bytes(memory: int | str) -> int:
    parts = re.fullmatch(r"([\d.]+(?:E\+\d+)?) *([KMGT]?)(?:I?B)?", str(memory).upper())
    size = float(parts[1]) * 1024 ** ["", "K", "M", "G", "T"].index(parts[2]) if parts else 0
    if not 2**20 <= size < 1e18:
        raise ValueError(f"`memory` must be a size from '1M' up, such as '512M' or '8G', not {memory!r}.")
    return int(size)


def _run(request: _Request) -> _Report:
    return _engine.Job.run(request)


@dataclass
class _Order:
    """What every task of one run needs. Dask passes it on whole, where it would look into a plain dict."""

    run: str
    request: _Request


def _perform(task: str, order: _Order) -> None:
    with _joining:
        if order.run not in _joined:
            _joined.clear()
            _joined[order.run] = _engine.Job.join(order.request)
        job = _joined[order.run]
    job.perform(task)


def _run_on(client: Any, request: _Request) -> _Report:
    """Dask hands out each stage's tasks, and gives those of a lost worker to another."""
    job, order, futures = _engine.Job.start(request), _Order(uuid.uuid4().hex, request), []
    if job is None:
        report: _Report = client.submit(_run, request, pure=False).result()
        return report
    try:
        while tasks := job.pending():
            futures = client.map(_perform, tasks, order=order, key=[f"{task}-{order.run}" for task in tasks])
            client.gather(futures)
        return job.finish()
    except ValueError:
        # The input is at fault, so the job could not go on from here.
        job.discard()
        raise
    finally:
        client.cancel(futures)
        # A traceback would keep the job alive, and with it the lock on its folder.
        del job
