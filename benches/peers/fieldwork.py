"""Automatic fits beside GMT, and filled voids beside GDAL, against known ground."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import surveys
from inputs import Array, save
from measure import THINPLATE, process, run
from scipy.ndimage import map_coordinates


def rms(misses: Array) -> float:
    return float(np.sqrt(np.mean(misses**2)))


def beside_gmt(survey: surveys.Survey) -> tuple[float, ...]:
    """GMT's error, ours plainly and automatically over it, the excess beyond the data, and the cost in plain fits."""
    table, heights = save(Path("survey.csv"), "x,y,z", survey.rows, decimals=4), survey.rows[:, 2]
    (width, height), (east, north) = survey.size, (survey.cell * (side - 1) for side in survey.size)

    def error(samples: Array) -> float:
        found = map_coordinates(samples.reshape(height, width)[::-1], survey.truth.T[1::-1] / survey.cell, order=1)
        return rms(found - survey.truth[:, 2])

    def ours(options: str) -> tuple[float, Array]:
        grid = f"{THINPLATE} grid {table} --bounds 0,0,{east},{north} --size {width}x{height} -o out.r32"
        return process("", f"{grid} {options}").seconds, np.fromfile("out.r32", np.float32).astype(np.float64)

    region = f"-R0/{east}/0/{north} -I{survey.cell}"
    run(f"gmt surface {region} -T0.35 -Gout.nc", run(f"gmt blockmedian {table} -hi1 {region}"))
    theirs = error(np.array(run("gmt grd2xyz out.nc -ZTLa").split(), np.float64))
    (plain_seconds, plain), (seconds, auto) = ours("--duplicates mean"), ours("--auto")
    excess = max(heights.min() - auto.min(), auto.max() - heights.max(), 0) / np.ptp(heights)
    return theirs, error(plain) / theirs, error(auto) / theirs, 100 * excess, seconds / plain_seconds


def automatic(soundings: Path | None, seeds: range) -> None:
    print("\n| Survey | GMT, m | Plain | `--auto` | Beyond the data, % | Cost, plain fits |\n|---|--:|--:|--:|--:|--:|")
    makers: list[Callable[[int], surveys.Survey]] = [surveys.contours, surveys.tracks, surveys.blunders]
    makers += [partial(surveys.scattered, 5000)] + ([partial(surveys.soundings, soundings)] if soundings else [])
    for make in makers:
        made = [make(seed) for seed in seeds]
        columns = zip(*map(beside_gmt, made), strict=True)
        spans = [
            f"{min(own):.{digits}f} to {max(own):.{digits}f}"
            for own, digits in zip(columns, (0, 2, 2, 0, 1), strict=True)
        ]
        print(f"| {made[0].name} | {' | '.join(spans)} |", flush=True)


def voids() -> None:
    print("\n| Holes' radius, cells | gdal_fillnodata, m | Ours, over that | Seconds |\n|--:|--:|--:|--:|")
    ground = surveys.ground()
    (y, x), (height, width) = np.indices(ground.shape), ground.shape
    for radius in (2, 5, 10, 20):
        pitch = 2 * radius + 14
        is_void = np.hypot(x % pitch - pitch // 2, y % pitch - pitch // 2) <= radius
        is_void &= (x < width // pitch * pitch) & (y < height // pitch * pitch)
        header = f"ncols {width}\nnrows {height}\nxllcorner 0\nyllcorner 0\ncellsize 80\nNODATA_value -9999"
        np.savetxt("holes.asc", np.where(is_void, -9999, ground), fmt="%d", header=header, comments="")
        run("gdal_translate -q -ot Float32 holes.asc holes.tif")
        run("/usr/bin/python3 -m osgeo_utils.gdal_fillnodata -q holes.tif theirs.tif")
        seconds, errors = process("", f"{THINPLATE} fill holes.tif -o ours.tif").seconds, []
        for name in ("theirs", "ours"):
            run(f"gdal_translate -q -of ENVI {name}.tif out.bin")
            errors.append(rms((np.fromfile("out.bin", np.float32).reshape(ground.shape) - ground)[is_void]))
        print(f"| {radius} | {errors[0]:.0f} | {errors[1] / errors[0]:.2f} | {seconds:.2f} |", flush=True)
