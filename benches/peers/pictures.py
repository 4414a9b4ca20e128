"""Draws the pictures of the guides to terrain, projects and station data. Each is fitted as its guide says."""

import argparse
import contextlib
import shlex
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import surveys
import trimesh
from fieldwork import read_model, save_lines
from inputs import REPOSITORY, Array, load, save
from matplotlib.colors import LightSource, Normalize
from measure import THINPLATE, run
from project import find_pdal, triangulate


def draw(name: str, panels: dict[str, Array], exaggeration: float, lines: Array | None = None) -> None:
    """Shaded relief, with the last panel's colours for all. `lines` are in cells, with NaN between them."""
    figure, axes = plt.subplots(1, len(panels), figsize=(9.6, 9.6 / len(panels) + 0.3), layout="constrained")
    last = list(panels.values())[-1]
    scale = Normalize(last.min() - 0.35 * np.ptp(last), last.max() + 0.1 * np.ptp(last))
    for own, (title, heights) in zip(axes, panels.items(), strict=True):
        known = np.nan_to_num(heights, nan=float(last.mean()))
        light = LightSource(315, 45).hillshade(known[::-1], vert_exag=exaggeration)[::-1, :, None]
        colours = plt.get_cmap("terrain")(scale(heights))[..., :3] * (0.3 + 0.7 * light)
        own.imshow(colours, origin="lower")
        own.contour(heights, np.linspace(scale.vmin or 0, scale.vmax or 1, 30), colors="k", linewidths=0.3, alpha=0.5)
        if lines is not None:
            own.plot(*lines.T, color="b", linewidth=0.8)
        own.set(title=title, xticks=[], yticks=[])
    figure.savefig(REPOSITORY / f"docs/{name}.jpg", dpi=100, pil_kwargs={"quality": 78})


def gridded(source: str, *options: str) -> dict[str, Array]:
    def heights(own: str) -> Array:
        run(f"{THINPLATE} grid {source} {own} -o out.tif")
        return read_model(Path("out.tif"))[0]

    return {
        " ".join(word for word in shlex.split(own) if "data/" not in word) or "plain": heights(own) for own in options
    }


def town(tiles: Path) -> None:
    """Hillshades of real lidar, beside PDAL's triangulation."""
    corner, size = np.array([770_500.0, 6_277_500.0]), (300, 200)
    run(f"{THINPLATE} grid {shlex.quote(str(tiles))} --auto --cell 0.5 --align -o ours.tif")
    triangulate(find_pdal() or "pdal", sorted(tiles.glob("*.laz")), corner, size, 0.5)
    figure, axes = plt.subplots(1, 2, figsize=(12, 4.35), layout="constrained")
    for own, (title, name) in zip(axes, {"PDAL's triangulation": "theirs", "--auto": "ours"}.items(), strict=True):
        run(f"gdaldem hillshade -q -z 4 -compute_edges {name}.tif shade.png")
        own.imshow(plt.imread("shade.png"), cmap="gray", vmin=0.15, vmax=1)
        own.set(title=title, xticks=[], yticks=[])
    figure.savefig(REPOSITORY / "docs/project.jpg", dpi=100, pil_kwargs={"quality": 78})


def colorado() -> None:
    """The temperature and its standard error. It needs R, with fields."""
    run(f"Rscript {shlex.quote(str(REPOSITORY / 'examples/colorado.R'))}")
    run("gdal_translate -a_srs EPSG:4326 elevation.csv elevation.tif")
    options = "--covariates elev=elevation.tif --smoothing auto --like elevation.tif"
    run(f"{THINPLATE} grid stations.csv {options} -o tmin.tif --standard-error error.tif")
    (west, south, _), *_, (east, north, _) = load(Path("elevation.csv"))
    figure, axes = plt.subplots(1, 2, figsize=(11, 3.7), layout="constrained")
    panels = [("tmin", "Spring's minimum temperature, °C", "RdYlBu_r"), ("error", "Its standard error, °C", "YlGnBu")]
    for own, (name, title, colours) in zip(axes, panels, strict=True):
        samples = read_model(Path(f"{name}.tif"))[0]
        figure.colorbar(own.imshow(samples, colours, origin="lower", extent=(west, east, south, north), aspect=1.29))
        own.plot(*load(Path("stations.csv"))[:, :2].T, "k.", markersize=2.5)
        own.set(title=title)
    figure.savefig(REPOSITORY / "docs/colorado.jpg", dpi=100, pil_kwargs={"quality": 82})


def main() -> None:
    y, x = np.indices((161, 161))
    hills = surveys.ground()[40:201, 20:181]
    flooded = np.maximum(hills - 400 * np.exp(-((np.hypot(x - 80, y - 80) / 42) ** 4)), 430)
    save_lines(Path("contours.geojson"), surveys.contours("", flooded, 80, 50, 0).lines)
    draw("contours", gridded("contours.geojson --crs local --cell 40", "", "--auto"), 0.03)

    save(Path("lidar.csv"), "x,y,z", surveys.lidar(1, 120).rows, decimals=3)
    draw("lidar", gridded("lidar.csv --cell 0.5", "--method grid", "--auto"), 8)

    draw(
        "wall",
        gridded("data/yard.csv --cell 0.25", "--lines data/yard_wall.txt", "--breaklines data/yard_wall.txt"),
        12,
    )
    draw("fault", gridded("data/seam.csv --cell 2.5", "", "--faults data/seam_fault.txt"), 5)

    water = "--streams data/valley_streams.txt --lakes data/valley_lake.txt"
    text = (REPOSITORY / "data/valley_streams.txt").read_text().replace("\n\n", "\nnan nan\n")
    draw("water", gridded("data/valley.csv --cell 2.5", "", water), 2, np.loadtxt(text.splitlines()[1:]) / 2.5)

    run(f"{THINPLATE} mesh data/terrain_1000.csv --max-error 15 --mask hull -o light.ply")
    mesh, (figure, axes) = trimesh.load_mesh("light.ply"), plt.subplots(figsize=(5.5, 5.5), layout="constrained")
    east, north, up = mesh.vertices.T
    axes.tripcolor(east, north, up, triangles=mesh.faces, cmap="terrain", vmin=0, edgecolors="k", linewidth=0.2)
    axes.set(xticks=[], yticks=[], aspect=1)
    figure.savefig(REPOSITORY / "docs/tin.jpg", dpi=110, pil_kwargs={"quality": 70})

    holes = np.where(np.hypot(x % 32 - 16, y % 32 - 16) <= 9, np.nan, hills)
    header = "ncols 161\nnrows 161\nxllcorner 0\nyllcorner 0\ncellsize 80\nNODATA_value -9999"
    np.savetxt("holes.asc", np.nan_to_num(holes[::-1], nan=-9999), fmt="%d", header=header, comments="")
    run(f"{THINPLATE} fill holes.asc -o out.tif")
    draw("voids", {"voids": holes, "fill": read_model(Path("out.tif"))[0], "the true ground": hills}, 0.02)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--town", type=Path, help="draw only the six LAZ tiles of IGNF/las-digital-models, from here")
    parser.add_argument("--colorado", action="store_true", help="draw only Colorado's map, which needs R's fields")
    arguments = parser.parse_args()
    tiles = arguments.town and arguments.town.resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("data").symlink_to(REPOSITORY / "data")
        if tiles:
            town(tiles)
        elif arguments.colorado:
            colorado()
        else:
            main()
