"""The package's own classes, held to closed forms, SciPy, GDAL and the command."""

import doctest
import json
import pickle

import numpy as np
import pytest
import thinplate
from numpy.linalg import LinAlgError
from scipy.interpolate import CubicSpline, RBFInterpolator
from support import REPOSITORY, assert_agrees, command, hills, run, scattered
from thinplate import Grid, Spline, ThinplateWarning, Warp

SITES = scattered(800)
SPLINE, SCIPY = Spline(SITES, hills(SITES)), RBFInterpolator(SITES, hills(SITES))
BACKENDS = pytest.mark.parametrize("backend", ["cpu", "gpu"])


def on_grid(interpolant, grid):
    axes = np.meshgrid(*grid.axes[::-1], indexing="ij")[::-1]
    return interpolant(np.stack(axes, -1).reshape(-1, len(axes))).reshape(grid.shape)


@BACKENDS
def test_values_and_gradients(backend):
    x, step = scattered(30_000, seed=1), 1e-6
    assert_agrees(SPLINE(x.reshape(300, 100, 2), backend=backend), SCIPY(x).reshape(300, 100), 1e-5)
    slopes = np.stack([(SCIPY(x + along) - SCIPY(x - along)) / (2 * step) for along in step * np.eye(2)], -1)
    assert_agrees(SPLINE.gradient(x, backend=backend), slopes, 1e-3)
    assert SPLINE(np.empty((0, 2)), backend=backend).shape == (0,)


def test_one_dimension_and_several_values():
    knots, x = np.arange(9.0) ** 1.5, np.linspace(0, 20, 12).reshape(3, 4)
    values = np.random.default_rng(0).normal(size=(9, 2, 3))
    ours, theirs = Spline(knots, values), CubicSpline(knots, values, bc_type="natural")
    assert_agrees(ours(x), theirs(x), 1e-12)
    assert_agrees(ours.gradient(x)[..., 0], theirs(x, 1), 1e-12)
    assert_agrees(ours.grid(7), theirs(np.linspace(0, knots[-1], 7)), 1e-5)
    assert np.array_equal(ours.values, values) and ours.sites.shape == (9, 1)


@BACKENDS
def test_grids_lie_on_their_axes(backend):
    grid = Grid((0.1, 0.2, 0.9, 0.7), (41, 23))
    assert_agrees(SPLINE.grid(grid, backend=backend), on_grid(SCIPY, grid), 1e-5)
    assert_agrees(SPLINE.grid(grid, dtype=float, tolerance=1e-8), on_grid(SCIPY, grid), 2e-8)
    sites, box = scattered(300, 3), Grid([[0, 0, 0], [1, 1, 1]], (5, 6, 7))
    theirs = RBFInterpolator(sites, hills(sites), kernel="linear", degree=1)
    assert_agrees(Spline(sites, hills(sites)).grid(box, backend=backend), on_grid(theirs, box), 1e-5)


def test_results_are_not_copied():
    for result in [SPLINE.grid(50), SPLINE(SITES), SPLINE.gradient(SITES), SPLINE.mesh(9).vertices]:
        while isinstance(result.base, np.ndarray):
            result = result.base
        assert not result.flags.owndata


@BACKENDS
def test_gdal_reads_the_geotiff(tmp_path, backend):
    sites = SITES * 1000 + [500_000, 4_100_000]
    grid = Grid((500_000, 4_100_000, 501_000, 4_100_500), cell=10)
    Spline(sites, hills(SITES), crs="EPSG:32616").save_raster(tmp_path / "a.tif", grid, backend=backend)
    facts = json.loads(run("gdalinfo", "-json", tmp_path / "a.tif"))
    assert facts["geoTransform"] == [499_995, 10, 0, 4_100_505, 0, -10] and "32616" in str(facts["coordinateSystem"])
    run("gdal_translate", "-of", "ENVI", tmp_path / "a.tif", tmp_path / "a.raw")
    found = np.fromfile(tmp_path / "a.raw", np.float32).reshape(grid.shape)
    assert_agrees(found, on_grid(RBFInterpolator(sites, hills(SITES)), grid), 1e-5)


def test_model_files_are_the_commands(tmp_path):
    expected = np.loadtxt(REPOSITORY / "data/terrain_1000_expected.csv", delimiter=",", skiprows=1)
    command("fit", REPOSITORY / "data/terrain_1000.csv", "-o", tmp_path / "theirs.tps")
    loaded = Spline.load(tmp_path / "theirs.tps")
    assert_agrees(loaded(expected[:, :2]), expected[:, 2])
    Spline(loaded.sites, loaded.values, kernel="linear", degree=0).save(tmp_path / "ours.tps")
    assert json.loads(command("info", tmp_path / "ours.tps", "--json"))["kernel"] == "linear"
    for old in (REPOSITORY / "tests/data").glob("version_*.tps"):
        assert Spline.load(old).residuals.shape == Spline.load(old).values.shape
    assert np.array_equal(pickle.loads(pickle.dumps(SPLINE))(SITES), SPLINE(SITES))


@pytest.mark.parametrize("option", ["robust", "auto"])
def test_blunders_are_left_out(option):
    values = hills(SITES)
    values[[10, 500]] += 900
    with pytest.warns(ThinplateWarning, match="blunders: rows 10 and 500"):
        spline = Spline(SITES, values, **{option: True})
    assert np.flatnonzero(spline.weights == 0).tolist() == [10, 500]
    assert_agrees(spline(SITES), hills(SITES), 0.01)
    assert (spline.info["expected_error"] is not None) == (option == "auto")


def test_limits_are_part_of_the_fit():
    cliff = 100.0 * (SITES[:, 0] > 0.5)
    plain, limited = Spline(SITES, cliff), Spline(SITES, cliff, limits=(0, None))
    assert plain.grid(200).min() < -10 and limited.grid(200).min() >= 0 and plain.overshoot()
    assert_agrees(limited(SITES), cliff, 1e-5)
    assert np.abs(limited.grid(200) - plain.grid(200).clip(0)).max() > 1
    assert Spline(SITES, cliff, limits="data").info["limits"] == [0, 100]


def test_automatic_smoothing_finds_the_noise_and_lattices_follow_the_data():
    noisy = hills(SITES) + np.random.default_rng(4).normal(0, 3, 800)
    assert 2.7 < Spline(SITES, noisy, smoothing="auto").info["noise"] < 3.3
    for method in ["grid", "bspline"]:
        spline = Spline(SITES, hills(SITES), method=method, tension=0.1, grid=Grid((0, 0, 1, 1), 129))
        assert spline.info["method"] == method
        assert_agrees(spline(SITES), hills(SITES), 0.01)


def test_meshes(tmp_path):
    ground = SPLINE.mesh((5, 4))
    assert ground.faces.shape == (24, 3) and not ground.vertices.flags.writeable
    assert_agrees(ground.vertices[:, 2], SCIPY(ground.vertices[:, :2]), 1e-5)
    points = np.random.default_rng(5).normal(size=(400, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    sphere = Spline.from_normals(points, points).mesh(Grid([-1.2] * 3 + [1.2] * 3, 40))
    sphere.save(tmp_path / "sphere.obj")
    vertices, faces = sphere.vertices, sphere.faces
    del sphere
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(4 * np.pi / 3, 0.02)
    assert (tmp_path / "sphere.obj").read_text().count("\nf ") == len(faces) == 2 * len(vertices) - 4


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Spline([], []), ValueError, "empty"),
        (lambda: Spline(SITES, [1, 2]), ValueError, "shape"),
        (lambda: Spline(SITES, SITES, weights=[1]), ValueError, "weights"),
        (lambda: Spline(SITES, SITES, smoothing="best"), ValueError, "auto"),
        (lambda: Spline(SITES, SITES, kernel="gaussian"), ValueError, "thin-plate"),
        (lambda: Spline(SITES, SITES, method="kriging"), ValueError, "bspline"),
        (lambda: Spline(SITES, SITES, degree=-1), ValueError, "degree"),
        (lambda: Spline(SITES, SITES, crs="nowhere"), ValueError, "nowhere"),
        (lambda: Spline(SITES[:, [0, 0]], SITES), LinAlgError, "the sites all lie on one line"),
        (lambda: SPLINE([1, 2, 3]), ValueError, "length 2"),
        (lambda: SPLINE(SITES, tolerance=np.nan), ValueError, "tolerance"),
        (lambda: SPLINE(SITES, tolerance=1e-8, backend="gpu"), ValueError, "f32"),
        (lambda: SPLINE(SITES, backend="cuda"), ValueError, "backend"),
        (lambda: SPLINE.grid(-4), ValueError, "size"),
        (lambda: SPLINE.grid((4, 4, 4)), ValueError, "axes"),
        (lambda: SPLINE.grid(1_000_000), MemoryError, "GB"),
        (lambda: SPLINE.mesh(9, level=1), ValueError, "3-D"),
        (lambda: SPLINE.save("/nowhere/model.tps"), OSError, "nowhere"),
        (lambda: Spline.load("/nowhere/model.tps"), FileNotFoundError, "nowhere"),
        (lambda: Spline.load(__file__), ValueError, "not a thinplate model"),
        (lambda: Grid((0, 0, 1, 1), cell=0), ValueError, "cell"),
        (lambda: Warp(SITES, SITES).image(np.zeros((4, 4, 5)), alpha=True), ValueError, "2 or 4 bands"),
        (lambda: Warp(SITES, SITES).image([[np.nan]]), ValueError, "finite"),
    ],
)
def test_errors_name_their_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("name", ["Grid", "Plan", "RBFInterpolator", "Spline", "Warp", "anisotropy"])
def test_the_examples_in_docstrings(name):
    own = getattr(thinplate, name)
    example = doctest.DocTestParser().get_doctest(own.__doc__, {name: own, "np": np}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_values_gradients_and_meshes_agree_on_limits():
    ramp = Spline([[0, 0], [10, 0], [0, 10], [10, 10]], [510, 520, 510, 520], limits=(500, None))
    for backend in ("cpu", "gpu"):
        assert np.allclose(ramp([[-50, 5], [5, 5]], backend=backend), [500, 515])
        assert np.allclose(ramp.gradient([[-50, 5], [5, 5]], backend=backend), [[0, 0], [1, 0]], atol=1e-4)
    beyond = Grid((-60, 0, -50, 10), 3)
    assert (ramp.grid(beyond) == 500).all() and (ramp.mesh(beyond).vertices[:, 2] == 500).all()


def test_messages_speak_python(tmp_path):
    with pytest.raises(np.linalg.LinAlgError, match=r"rows 1 and 3 .* at \(4, 0\).*duplicates='mean'"):
        Spline([[0, 0], [4, 0], [0, 3], [4, 0]], [1, 2, 3, 5])
    with pytest.raises(ValueError, match="method='grid' or method='bspline'"):
        Spline(SITES, hills(SITES), tension=0.3)
    with pytest.raises(FileNotFoundError, match="cannot write"):
        SPLINE.save(tmp_path / "no" / "model.tps")


def test_pickles_with_version_4_inside_open():
    # Of data/topo.csv: its heights beside the same with a gap in row 0, and a 3-D warp that doubles its rows.
    spline, warp = pickle.loads((REPOSITORY / "tests/data/version_4.pickle").read_bytes())
    rows = np.loadtxt(REPOSITORY / "data/topo.csv", delimiter=",", skiprows=1)
    assert_agrees(spline(rows[1:, :2]), rows[1:, [2, 2]])
    assert len(spline.parts()) == 2 and np.isnan(spline.values[0, 1])
    assert_agrees(warp.to_source(rows * 2), rows)


def test_pickles_of_earlier_releases_open():
    # A Spline, an RBFInterpolator and a Warp of data/topo.csv, with model files of version 2 inside.
    spline, interpolator, warp = pickle.loads((REPOSITORY / "tests/data/version_2.pickle").read_bytes())
    rows = np.loadtxt(REPOSITORY / "data/topo.csv", delimiter=",", skiprows=1)
    assert_agrees(spline(rows[:, :2]), rows[:, 2])
    assert_agrees(interpolator(rows[:, :2]), rows[:, 2])
    assert spline.info["limits"] == [690, 960] and spline.info["crs"] == "EPSG:2992"
    assert spline.grid(9).shape == (9, 9) and spline([99, 99]) in (690, 960)
    assert_agrees(warp.to_source(rows[:, :2] * 2), rows[:, :2])
