"""A whole lidar project beside merely decoding it, and beside PDAL's triangulation, over known ground."""

import json
import shlex
import shutil
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import laspy  # type: ignore[import-untyped]
import numpy as np
import thinplate
from fieldwork import read_model, rms
from inputs import REPOSITORY, Array
from measure import THINPLATE, run
from tiles import ORIGIN, Project

GIVEN = "--method grid --smoothing 0.1 --tension 0.005"


@dataclass
class Cost:
    seconds: float
    cpu: float
    megabytes: float


def cost(command: str, rounds: int = 3) -> Cost:
    """The medians of a whole process."""
    figures = []
    for _ in range(rounds):
        run(f"/usr/bin/time -f '%e %U %S %M' -o cost.txt {command}")
        seconds, user, system, kilobytes = map(float, Path("cost.txt").read_text().split())
        figures.append((seconds, user + system, kilobytes * 1024 / 1e6))
    return Cost(*map(statistics.median, zip(*figures, strict=True)))


def grid(folder: str, options: str, output: str = "ours.tif", rounds: int = 3) -> Cost:
    return cost(f"{THINPLATE} grid {folder} --cell 1 --align {options} -o {output}", rounds)


def decoding(folder: str) -> float:
    """The CPU seconds that laz-rs takes to decode the files, on one thread."""

    def once() -> float:
        start = time.process_time()
        for path in Path(folder).iterdir():
            laspy.read(path, laz_backend=laspy.LazBackend.Lazrs)
        return time.process_time() - start

    return statistics.median(once() for _ in range(3))


def find_pdal() -> str | None:
    """Installs it from conda-forge, unless it is there already."""
    home = REPOSITORY / "target/pdal"
    installer = shutil.which("micromamba") or shutil.which("mamba") or shutil.which("conda")
    if installer and not shutil.which("pdal") and not (home / "bin/pdal").exists():
        command = [installer, "create", "--quiet", "--yes", "--prefix", str(home), "--channel", "conda-forge", "pdal"]
        subprocess.run(command, stdout=sys.stderr, check=False)
    return shutil.which("pdal") or shutil.which("pdal", path=home / "bin")


def triangulate(pdal: str, paths: list[Path], corner: Array, size: tuple[int, int], cell: float = 1) -> Cost:
    """Writes the ground returns' triangulation to theirs.tif, whose cells begin at `corner`."""
    cells = {"resolution": cell, "origin_x": corner[0], "origin_y": corner[1], "width": size[0], "height": size[1]}
    stages = [
        *map(str, paths),
        {"type": "filters.merge"},
        {"type": "filters.expression", "expression": "Classification == 2"},
        {"type": "filters.delaunay"},
        {"type": "filters.faceraster", **cells},
        {"type": "writers.raster", "filename": "theirs.tif", "data_type": "float32", "nodata": -9999},
    ]
    Path("pipeline.json").write_text(json.dumps(stages))
    return cost(f"{shlex.quote(pdal)} pipeline pipeline.json", 1)


def errors(project: Project, path: str) -> tuple[float, float]:
    """The rms error in the open and under roofs, away from the edge that a triangulation leaves ragged."""
    centres = np.arange(2.5, project.side - 2, dtype=np.float64)
    misses = read_model(Path(path))[0][2:-2, 2:-2] - project.ground(centres, centres)
    is_roofed = project.is_roofed(*np.meshgrid(centres, centres))
    return rms(misses[~is_roofed]), rms(misses[is_roofed])


class Stopwatch:
    """Stands in for a Dask client. It runs each stage's tasks here, and adds up their CPU seconds."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()

    def map(self, perform: Callable[..., None], tasks: list[str], order: Any, **_: Any) -> list[None]:
        for task in tasks:
            start = time.process_time()
            perform(task, order=order)
            self.seconds.update({task.split("-")[0]: time.process_time() - start})
        return []

    def gather(self, _: list[None]) -> None:
        """The tasks are done already."""

    cancel = gather


def stages(folder: str) -> str:
    """What is no task is the writing."""
    client, start = Stopwatch(), time.process_time()
    thinplate.grid_files(folder, "ours.tif", client=client, align=True)
    client.seconds.update({"write": time.process_time() - start - client.seconds.total()})
    return ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in client.seconds.items())


def row(work: str, figure: str, detail: str) -> None:
    print(f"| {work} | {figure} | {detail} |", flush=True)


def lidar_project(is_large: bool) -> None:
    """`is_large` adds 200 million points, which take 5 GB of disk and several minutes."""
    project = Project(1500)
    print(f"\n| {project.write(Path('small')):,} points in 9 tiles, to 1 m cells | Figure | From |\n|---|--:|---|")
    decoded, given, auto = decoding("small"), grid("small", GIVEN), grid("small", "--auto", "auto.tif")
    for name, own in {"with options given": given, "with `--auto`": auto}.items():
        row(f"CPU time over decoding, {name}", f"{own.cpu / decoded:.2f}", f"{own.cpu:.1f} s; {decoded:.1f} s")
    if pdal := find_pdal():
        theirs = triangulate(pdal, sorted(Path("small").iterdir()), ORIGIN, (project.side, project.side))
        for name, own in {"with options given": given, "with `--auto`": auto}.items():
            detail = f"{own.seconds:.1f} s, {own.megabytes:.0f} MB; {theirs.seconds:.0f} s, {theirs.megabytes:.0f} MB"
            row(f"Speed beside PDAL, {name}", f"{theirs.seconds / own.seconds:.1f}×", detail)
        pairs = zip(errors(project, "auto.tif"), errors(project, "theirs.tif"), strict=True)
        for name, (ours, other) in zip(("in the open", "under roofs"), pairs, strict=True):
            detail = f"{100 * ours:.1f} cm; {100 * other:.1f} cm"
            row(f"Rms error of `--auto` over PDAL's, {name}", f"{ours / other:.2f}", detail)
    else:
        row("Beside PDAL", "not measured", "it could not be installed from conda-forge, which needs micromamba")

    Project(1500, lake=450).write(Path("lake"))
    for options in ("--auto", "--method grid --smoothing 0.1"):
        costs = [grid("lake", f"{options} --memory {budget}", f"{budget}.tif", 1) for budget in ("120M", "8G")]
        most = np.abs(read_model(Path("120M.tif"))[0] - read_model(Path("8G.tif"))[0]).max()
        detail = "; ".join(f"{own.seconds:.1f} s, {own.megabytes:.0f} MB" for own in costs)
        row(f"With a lake 900 m wide and `{options}`: 120M less 8G, at most", f"{1000 * most:.2f} mm", detail)

    for side in (3000, 7000) if is_large else (3000,):
        count = Project(side).write(Path("large"))
        for name, (options, small) in {"options given": (GIVEN, given), "`--auto`": ("--auto", auto)}.items():
            own = grid("large", options, rounds=3 if side == 3000 else 1)
            detail = f"{own.seconds:.0f} s, {own.cpu:.0f} s of CPU, {own.megabytes:.0f} MB"
            work = f"Time for {count / 1e6:.0f} million points, {(side / project.side) ** 2:.3g} times as many, {name}"
            row(work, f"{own.seconds / small.seconds:.2f}", detail)
    row("CPU seconds of each kind of task for those, with `--auto`", "", stages("large"))
