"""`grid_files`, here and on a Dask cluster, held to the command's bits."""

import os
import signal
import threading
import time

import laspy
import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import command, scattered
from thinplate import ThinplateWarning, grid_files

OPTIONS = {"auto": False, "smoothing": 0.1, "memory": "42M"}
FLAGS = ["--method", "grid", "--smoothing", 0.1, "--memory", "42M", "--cell", 1]


def ground(x, y):
    return 50 + 4 * np.sin(x / 41) * np.cos(y / 33)


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    """Four files, with a lake across them. Withheld points hang above the ground."""
    folder = tmp_path_factory.mktemp("tiles")
    for seed, corner in enumerate(np.ndindex(2, 2)):
        x, y = ((scattered(40_000, seed=seed) + corner) * 200).T
        x, y = (own[np.hypot(x - 190, y - 210) > 70] for own in (x, y))
        header = laspy.LasHeader(point_format=[6, 1, 7, 3][seed], version="1.4")
        header.scales = np.full(3, 0.001)
        tile, withheld = laspy.LasData(header), np.arange(len(x)) % 10 == 0
        tile.x, tile.y, tile.z = x, y, ground(x, y) + 9 * withheld
        tile.classification, tile.withheld = np.full(len(x), 2), withheld
        tile.write(folder / f"{seed}.laz")
    return folder


@pytest.fixture
def client():
    own = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **own) as cluster, Client(cluster) as client:
        yield client


def of_command(tiles, path, *flags):
    command("grid", tiles, *flags, "-o", path)
    return path.read_bytes()


def test_the_heights_are_the_grounds(tiles, tmp_path):
    report = grid_files(tiles, tmp_path / "dtm.npy", bounds=(10, 10, 90, 60), **OPTIONS)
    assert (report.paths[0], report.expected_error) == (tmp_path / "dtm.npy", None)
    y, x = np.mgrid[60:9:-1, 10:91]
    assert np.abs(np.load(report.paths[0]) - ground(x, y)).max() < 0.005


def test_it_gives_the_commands_bits(tiles, tmp_path, client):
    plot = np.array([[5, 5], [390, 40], [200, 395]])
    np.savetxt(tmp_path / "plot.txt", plot)
    cases = [
        ({}, ["--auto", "--cell", 1]),
        (OPTIONS, FLAGS),
        (
            {**OPTIONS, "clip": [plot], "max_distance": 5, "cog": True, "align": True},
            [*FLAGS, "--clip", tmp_path / "plot.txt", "--max-distance", 5, "--cog", "--align"],
        ),
        ({"auto": False, "method": "bspline", "cell": 4}, ["--method", "bspline", "--cell", 4]),
    ]
    for options, flags in cases:
        expected = of_command(tiles, tmp_path / "command.tif", *flags)
        for runner in (None, client):
            report = grid_files(sorted(tiles.iterdir(), reverse=True), tmp_path / "dtm.tif", client=runner, **options)
            assert report.paths[0].read_bytes() == expected, flags
            assert (report.expected_error is None) == bool(options)
    assert not list(tmp_path.glob(".*"))


# Dask does not close the sockets of a worker that was killed.
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_worker_that_is_killed_in_mid_job_changes_nothing(tiles, tmp_path, client):
    victim, left = next(iter(client.run(os.getpid).values())), []

    def kill_among_tiles():
        while not any(tmp_path.glob("dtm.tif")) and not any(tmp_path.glob(".*/solve-*-0")):
            time.sleep(0.002)
        os.kill(victim, signal.SIGKILL)
        left.append(not (tmp_path / "dtm.tif").exists())

    threading.Thread(target=kill_among_tiles, daemon=True).start()
    grid_files(tiles, tmp_path / "dtm.tif", client=client, **OPTIONS)
    assert left == [True] and victim not in client.run(os.getpid).values()
    assert (tmp_path / "dtm.tif").read_bytes() == of_command(tiles, tmp_path / "command.tif", *FLAGS)


def test_a_damaged_file_is_named_and_nothing_is_left(tiles, tmp_path, client):
    damaged = tmp_path / "damaged.laz"
    damaged.write_bytes((tiles / "0.laz").read_bytes()[:-50_000])
    for runner in (None, client):
        with pytest.raises(ValueError, match=r"damaged\.laz"):
            grid_files([tiles, damaged], tmp_path / "dtm.tif", client=runner, **OPTIONS)
        assert list(tmp_path.iterdir()) == [damaged]


def test_wrong_arguments_are_named(tiles, tmp_path):
    for options, words in [
        ({"memory": "lots"}, "`memory`"),
        ({"bounds": (0, 0, 1)}, "`bounds`"),
        ({"cell": 0}, "cell"),
    ]:
        with pytest.raises(ValueError, match=words):
            grid_files(tiles, tmp_path / "dtm.tif", **options)
    with pytest.raises(OSError, match="missing"):
        grid_files(tiles, tmp_path / "missing/dtm.tif")
    with pytest.warns(ThinplateWarning, match="raise `memory`"):
        grid_files(tiles, tmp_path / "dtm.tif", cell=2, **{**OPTIONS, "memory": "1M"})
