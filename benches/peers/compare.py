"""Times thinplate beside its peers, and prints a Markdown table."""

import argparse
import contextlib
import os
import shlex
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ferreus
import fieldwork
import numpy as np
import pandas as pd
import project
import thinplate
import trimesh
from inputs import CORNER, EXTENT, REPOSITORY, Array, ground, load, photo, terrain, torus, volume
from measure import THINPLATE, Reference, Result, bench, in_turns, process, report, run, timed
from PIL import Image
from pydelatin import Delatin
from science import science
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import map_coordinates
from scipy.spatial.distance import cdist

FERREUS = shlex.join([sys.executable, ferreus.__file__])
BACKENDS = ("cpu", "gpu")


def gridded(reference: Reference, source: str, side: int, backend: str) -> Result:
    command = f"{THINPLATE} grid {source} --size {side} --backend {backend} -o out.r32"
    return process(f"thinplate, {backend}", command, "out.r32", partial(reference.in_file, "out.r32", side))


def small() -> None:
    reference = Reference(terrain(5000))
    sites, heights = reference.rows[:, :2], reference.rows[:, 2]
    ours = bench(
        f"--input {shlex.quote(str(terrain(5000)))} --sizes 4096 --queries 1000000 --jobs fit,plan,upload,grid,points"
    )

    def planned(job: str, backend: str) -> Result:
        steps = [("plan", "cpu"), (job, backend)] + [("upload", "gpu")] * (backend == "gpu")
        return Result(
            f"thinplate, {backend}", sum(ours[step]["median_s"] for step in steps), ours[job, backend]["error"]
        )

    (seconds, peer), (dense_seconds, dense) = (
        timed(lambda: ferreus.fit(reference.rows)),
        timed(lambda: RBFInterpolator(sites, heights)),
    )
    fits = [
        Result("ferreus_rbf", seconds, reference.at(sites, peer.evaluate_at_source())),
        Result("SciPy", dense_seconds, reference.at(sites, dense(sites))),
        Result("thinplate", ours["fit", "cpu"]["median_s"], ours["fit", "cpu"]["error"]),
    ]
    report("Fit 5,000 sites", fits)
    seconds, samples = timed(lambda: ferreus.grid(peer, 4096))
    report(
        "Then a 4096² grid",
        [Result("ferreus_rbf", seconds, reference.on_grid(samples)), *(planned("grid", b) for b in BACKENDS)],
    )
    for backend in BACKENDS:
        row = ours["grid", backend]
        limit = Result("merely storing the samples", row["limit_s"])
        report(f"That grid once planned, {backend}", [limit, Result("thinplate", row["median_s"])])
    queries = np.random.default_rng(1).uniform(reference.low, reference.high, (1_000_000, 2))
    seconds, samples = timed(lambda: peer.evaluate(queries))
    report(
        "Or a million queries",
        [Result("ferreus_rbf", seconds, reference.at(queries, samples)), *(planned("points", b) for b in BACKENDS)],
    )
    peer.save_model("peer.json")
    theirs = process(
        "ferreus_rbf", f"{FERREUS} peer.json 4096 out.r32", "out.r32", lambda: reference.in_file("out.r32", 4096, False)
    )
    report("Process: that model to 4096²", [theirs, *(gridded(reference, reference.model, 4096, b) for b in BACKENDS)])


def greenspline() -> None:
    reference, table = Reference(terrain(5000)), shlex.quote(str(terrain(5000)))
    region = "/".join(map(str, np.column_stack([reference.low, reference.high]).ravel()))
    steps = "/".join(map(str, (reference.high - reference.low) / 255))
    theirs = process("GMT greenspline", f"gmt greenspline {table} -h1 -R{region} -I{steps} -Sc -Z1 -Gout.nc")
    theirs.error = reference.on_grid(gmt_grid(256).T[:, ::-1])
    report("Process: 5,000 sites to 256²", [theirs, gridded(reference, table, 256, "cpu")])


def gmt_grid(side: int) -> Array:
    return np.array(run("gmt grd2xyz out.nc -ZTLa").split(), np.float64).reshape(side, side)


def large() -> None:
    table = terrain(100_000)
    reference = Reference(table)
    residual = reference.at(reference.rows[:, :2], ferreus.fit(reference.rows).evaluate_at_source())
    grid = f"{THINPLATE} grid {table} --size 4096"
    commands = {
        "thinplate": f"{THINPLATE} fit {table} -o out.tps",
        "thinplate, `--smoothing auto`": f"{THINPLATE} fit {table} --smoothing auto -o out.tps",
        **{f"thinplate, {backend}": f"{grid} --backend {backend} -o {backend}.r32" for backend in BACKENDS},
    }
    fit, chosen, *grids = in_turns(commands, "out.tps")
    fit.error = reference.at(reference.rows[:, :2], reference.rows[:, 2])
    for result, backend in zip(grids, BACKENDS, strict=True):
        result.error = reference.in_file(f"{backend}.r32", 4096)
    peer = process("ferreus_rbf", f"{FERREUS} {table}", error=lambda: residual)
    report("Process: fit 100,000 sites", [peer, fit, chosen])
    theirs = process(
        "ferreus_rbf", f"{FERREUS} {table} 4096 out.r32", "out.r32", lambda: reference.in_file("out.r32", 4096, False)
    )
    report("Process: 100,000 sites to 4096²", [theirs, *grids])
    command = f"{THINPLATE} grid {terrain(1_000_000)} --size 4096 --backend cpu -o out.r32"
    rivals = {"ferreus_rbf's fit of 100,000": f"{FERREUS} {table}", "thinplate, cpu": command}
    report("Process: a million sites to 4096²", in_turns(rivals, "out.r32", 3))
    command = f"{THINPLATE} fit {terrain(1720)} --smoothing auto -o out.tps"
    report("Process: fit 1,720 sites", [process("thinplate, `--smoothing auto`", command, "out.tps")])
    run(f"{THINPLATE} export {reference.model} -o exported")
    print(f"| `plan.bin` of 100,000 sites | | | | | {Path('exported/plan.bin').stat().st_size / 1e6:.1f} |")


def volumes() -> None:
    reference = Reference(volume(5000))
    peer = ferreus.fit(reference.rows)
    seconds, samples = timed(lambda: ferreus.grid(peer, 256))
    theirs = Result("ferreus_rbf, in memory", seconds, reference.on_grid(samples))
    report(
        "Process: a 3-D model of 5,000 to 256³",
        [theirs, *(gridded(reference, reference.model, 256, b) for b in BACKENDS)],
    )
    table = volume(30_000)
    rivals = {"ferreus_rbf": f"{FERREUS} {table}", "thinplate": f"{THINPLATE} fit {table} --coords x,y,z -o out.tps"}
    report("Process: fit 30,000 sites in 3-D", in_turns(rivals, "out.tps"))
    sizes = (15_000, 60_000, 500_000)
    fits = [process(f"{n:,} sites", f"{THINPLATE} fit {volume(n)} --coords x,y,z -o out.tps", "out.tps") for n in sizes]
    report("Process: thinplate's fits in 3-D", fits)


def kernels() -> None:
    command = f"{THINPLATE} grid {terrain(20_000)} --size 2048 --backend cpu -o out.r32 --kernel"
    names = ("thin-plate", "linear", "cubic", "quartic")
    results = [process(name, f"{command} {name}", "out.r32") for name in names]

    def refusal() -> None:
        try:
            run(f"{command} quintic")
        except RuntimeError as error:
            if "f64 cannot meet" in str(error):
                return
        raise RuntimeError("the quintic fit was not refused as beyond f64")

    report("Process: 20,000 sites to 2048²", [*results, Result("quintic, refused", timed(refusal)[0])])


def mesh() -> None:
    """Errors are of the volume, as trimesh reads it. Both meshes must be closed, and of genus 1."""

    def error(shape: trimesh.Trimesh) -> float:
        if not (shape.is_watertight and shape.euler_number == 0):
            raise RuntimeError(f"no torus: {shape}")
        return float(abs(abs(shape.volume) / (2 * np.pi**2 * 0.6 * 0.25**2) - 1))

    rows = load(torus(8000))
    extents = np.concatenate([rows[:, :3].min(axis=0), rows[:, :3].max(axis=0)])
    seconds, peer = timed(lambda: ferreus.fit(rows))
    run(f"{THINPLATE} fit torus.csv --coords x,y,z -o torus.tps")
    for cell in (0.02, 0.005):
        more, theirs = timed(partial(peer.build_isosurface, extents, cell, 0.0))
        missed = error(trimesh.Trimesh(theirs.vertices, theirs.facets))
        results = [Result("ferreus_rbf, in memory", more, missed), Result("with its fit", seconds + more)]
        for who, source in (("thinplate, process", "torus.tps"), ("with its fit", "torus.csv")):
            results.append(process(who, f"{THINPLATE} mesh {source} --cell {cell} -o out.ply", "out.ply"))
        results[2].error = error(trimesh.load_mesh("out.ply"))
        report(f"A torus of 8,000 distances, cell {cell}", results)


def matrix() -> None:
    sites = ground(4096, 1)[:, :2]

    def assemble() -> Array:
        squares = cdist(sites, sites, "sqeuclidean")
        np.fill_diagonal(squares, 1)
        squares *= np.log(squares)
        return squares

    ours = bench("--sizes 4096 --jobs matrix")["matrix", "gpu"]
    report(
        "Kernel matrix of 4,096",
        [Result("SciPy and NumPy", timed(assemble)[0]), Result("thinplate, gpu", ours["median_s"], ours["error"])],
    )


def table() -> None:
    path = terrain(1_000_000)
    ours = bench(f"--input {path} --jobs read --backend cpu")["read", "cpu"]
    report(
        "Read a million rows",
        [Result("pandas", timed(lambda: pd.read_csv(path))[0]), Result("thinplate", ours["median_s"])],
    )


def warp() -> None:
    """Errors are in pixels, read from warped ramps."""
    pairs, side = REPOSITORY / "data/warp_pairs_200.csv", 2048
    gcps = " ".join(f"-gcp {u} {v} {x} {-y}" for u, v, x, y in load(pairs))
    x, y = np.random.default_rng(1).integers(100, side - 100, (2, 20_000))
    backwards = " ".join(f"-gcp {x} {y} {u} {v}" for u, v, x, y in load(pairs))
    centres = "".join(f"{x + 0.5} {y + 0.5}\n" for x, y in zip(x, y, strict=True))
    exact = np.array(run(f"gdaltransform -tps -output_xy {backwards}", centres).split(), np.float64).reshape(-1, 2)
    Image.fromarray(np.tile(np.arange(side, dtype=np.float32) + 0.5, (side, 1))).save("ramp.tif")
    run("gdal_translate -b 1 -b 1 -b 1 -co PHOTOMETRIC=RGB ramp.tif ramps.tif")
    for image in (photo(side).stem, "ramps"):
        run(f"gdal_translate -of VRT {gcps} {image}.tif {image}.vrt")
    gdal = f"gdalwarp -overwrite -tps -r bilinear -wo NUM_THREADS={os.cpu_count()} -wo XSCALE=1 -wo YSCALE=1"
    gdal += f" -te 0 -{side} {side} 0 -ts {side} {side}"
    commands = {"gdalwarp": f"{gdal} @.vrt out.tif", "gdalwarp, `-et 0`": f"{gdal} -et 0 @.vrt out.tif"}
    for backend in BACKENDS:
        commands[f"thinplate, {backend}"] = (
            f"{THINPLATE} warp @.tif --pairs {shlex.quote(str(pairs))} --backend {backend} -o out.tif"
        )

    def error(command: str) -> float:
        run(command.replace(" @.", " ramps."))
        run("gdal_translate -b 1 -of ENVI out.tif red.raw")
        return float(np.abs(np.fromfile("red.raw", np.float32).reshape(side, side)[y, x] - exact[:, 0]).max())

    results = [
        process(who, line.replace(" @.", " photo."), "out.tif", partial(error, line)) for who, line in commands.items()
    ]
    report("Process: warp 2048² RGB (error in px)", results)


def lattice() -> None:
    """Errors are the rms at held-out points, as a fraction of the range."""
    held_out, table = ground(20_000, 2), terrain(100_000)
    (west, south), (east, north) = CORNER, CORNER + EXTENT

    def error(samples: Array) -> float:
        unit = (held_out[:, :2] - CORNER) / EXTENT * (len(samples) - 1)
        found = map_coordinates(samples[::-1].T, unit.T, order=1)
        return float(np.sqrt(np.mean((found - held_out[:, 2]) ** 2)) / np.ptp(held_out[:, 2]))

    def ours(who: str, source: Path, side: int, method: str) -> Result:
        command = f"{THINPLATE} grid {source} --bounds {west},{south},{east},{north} --size {side} --method {method} -o out.r32"
        return process(
            who,
            command,
            "out.r32",
            lambda: error(np.fromfile("out.r32", np.float32).reshape(side, side).astype(np.float64)),
        )

    command = (
        f"gmt surface {table} -h1 -R{west}/{east}/{south}/{north} -I{EXTENT[0] / 2048}/{EXTENT[1] / 2048} -T0 -Gout.nc"
    )
    theirs = process("GMT surface", command, error=lambda: error(gmt_grid(2049)))
    methods = [ours(f"thinplate, {method}", table, 2049, method) for method in ("grid", "bspline", "spline")]
    report("Process: 100,000 to 2049² (rms, held out)", [theirs, *methods])
    sizes = [ours(f"100,000 to {side}²", table, side, "grid") for side in (1025, 4097)]
    sizes += [ours("10,000,000 to 2049²", terrain(10_000_000), 2049, "grid")]
    report("Process: thinplate's grid method", [Result("100,000 to 2049²", methods[0].seconds), *sizes])


def stream() -> None:
    """This writes 4 GiB. Times are for each 4096² samples."""
    command = f"{THINPLATE} grid {Reference(terrain(5000)).model} --backend cpu -o out.tif --size"
    results = [process(f"{side}²", f"{command} {side}", "out.tif") for side in (4096, 32768)]
    results[1].seconds /= 64
    report("Process: GeoTIFF, for each 4096² samples", results)


def python() -> None:
    """Errors are against SciPy's result."""
    rows = load(terrain(5000))
    sites, heights = rows[:, :2], rows[:, 2]
    queries = np.random.default_rng(1).uniform(sites.min(axis=0), sites.max(axis=0), (100_000, 2))
    seconds, expected = timed(lambda: RBFInterpolator(sites, heights)(queries))
    own, found = timed(lambda: thinplate.RBFInterpolator(sites, heights)(queries))
    ours = Result("thinplate", own, np.abs(found - expected).max() / np.ptp(heights))
    report("Python: 5,000 sites at 100,000 points", [Result("SciPy", seconds), ours])

    def singly(fitted: Callable[[Array], object]) -> float:
        return timed(lambda: [fitted(query) for query in queries[:1000, None]])[0] / 1000

    for count in (50, 5000):
        given = sites[:count], heights[:count]
        theirs = Result("SciPy", singly(RBFInterpolator(*given)))
        ours = Result("thinplate", singly(thinplate.RBFInterpolator(*given)))
        report(f"Python: one query, {count:,} sites", [theirs, ours])
    days = heights[:1200, None] + np.random.default_rng(2).normal(0, 10, (1200, 365))
    seconds, expected = timed(lambda: RBFInterpolator(sites[:1200], days)(queries[:2500]))
    own, found = timed(lambda: thinplate.RBFInterpolator(sites[:1200], days)(queries[:2500]))
    ours = Result("thinplate", own, np.abs(found - expected).max() / np.ptp(days))
    report("Python: 365 columns at 1,200 sites, at 2,500 points", [Result("SciPy", seconds), ours])
    np.save("million.npy", load(terrain(1_000_000)))
    script = "import numpy, thinplate; a = numpy.load('million.npy'); thinplate.RBFInterpolator(a[:, :2], a[:, 2])"
    whole = [("fit", script), ("and evaluate at the sites", script + "(a[:, :2])")]
    report(
        "Python process: a million sites", [process(who, shlex.join([sys.executable, "-c", own])) for who, own in whole]
    )


def tin() -> None:
    """Within 2 m. pydelatin is given the raster, and is held to that error only at its samples."""
    run(f"{THINPLATE} fit {terrain(3000)} -o tin.tps")
    run(f"{THINPLATE} grid tin.tps --size 2049 -o tin.npy")
    seconds, theirs = timed(partial(Delatin, np.load("tin.npy"), max_error=2))
    ours = process("thinplate", f"{THINPLATE} mesh tin.tps --max-error 2 -o tin.ply", "tin.ply")
    ours.who += f", process: {len(trimesh.load_mesh('tin.ply').faces):,} triangles"
    report(
        "A terrain mesh from 3,000 sites", [Result(f"pydelatin: {len(theirs.triangles):,} triangles", seconds), ours]
    )


PARTS = (small, greenspline, large, volumes, kernels, mesh, tin, matrix, table, warp, lattice, stream, python, science)
SECTIONS: dict[str, Callable[[], None]] = {section.__name__: section for section in PARTS}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Example: benches/peers/run --only small warp")
    names = [*SECTIONS, "surveys", "costs", "breaks", "voids", "project"]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument(
        "--dem", type=lambda name: Path(name).resolve(), help="a further elevation model, for 5 m contours and voids"
    )
    parser.add_argument(
        "--soundings", type=lambda name: Path(name).resolve(), help="GMT's tut_ship.xyz, as a further survey"
    )
    parser.add_argument("--seeds", type=int, default=4, help="how many of each survey")
    parser.add_argument("--vast", action="store_true", help="also a project of 200 million points")
    options = parser.parse_args()
    print(run(f"{THINPLATE} devices"))
    print("| Job | Program | Seconds | Speed | Error | MB |\n|---|---|--:|--:|--:|--:|")
    seeds = range(1, options.seeds + 1)
    of_fieldwork: dict[str, Callable[[], None]] = {
        "surveys": lambda: fieldwork.automatic(options.soundings, options.dem, seeds),
        "costs": fieldwork.costs,
        "breaks": lambda: fieldwork.breaks(seeds),
        "voids": lambda: fieldwork.voids(options.dem),
        "project": lambda: project.lidar_project(options.vast),
    }
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in options.only:
            {**SECTIONS, **of_fieldwork}[name]()
