"""Station data: covariates, standard errors, gaps, the sphere and anisotropy."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.interpolate as scipy
from numpy.linalg import LinAlgError
from scipy.spatial.distance import cdist
from scipy.special import xlogy
from support import assert_agrees, hills, run, scattered
from thinplate import Grid, RBFInterpolator, Spline, ThinplateWarning, anisotropy

SITES, X, NOISE = scattered(120), scattered(30, seed=1), np.random.default_rng(2).normal(size=120)
VALUES = np.sin(3 * SITES[:, 0]) - 0.006 * hills(SITES) + 0.05 * NOISE


def bordered(x, smoothing):
    """The values and standard errors at x, the coefficient of `hills`, and the map from values to fitted ones."""

    def rows(places):
        r = cdist(places, SITES)
        return np.column_stack([xlogy(r**2, r) / (8 * np.pi), np.ones(len(r)), places, hills(places)])

    own, there = rows(SITES), rows(x)
    inverse = np.linalg.inv(np.block([[own + smoothing * np.eye(120, 124)], [own[:, 120:].T, np.zeros((4, 4))]]))
    solution = inverse[:, :120] @ VALUES
    errors = np.sqrt(-(solution[:120] @ VALUES) / 120 * np.sum(there @ inverse * there, axis=1))
    return there @ solution, errors, solution[-1], own @ inverse[:, :120]


@pytest.mark.parametrize("smoothing", [1e-3, "auto"])
def test_covariates_errors_and_diagnostics(smoothing):
    spline = pickle.loads(pickle.dumps(Spline(SITES, VALUES, covariates=hills(SITES), smoothing=smoothing)))
    values, errors, slope, hat = bordered(X, spline.smoothing)
    assert_agrees(spline(X, covariates=hills(X)), values)
    assert_agrees(spline.standard_error(X, covariates=hills(X)[:, None]), errors, 1e-5)
    residuals, dof = VALUES - hat @ VALUES, np.trace(hat)
    assert_agrees(spline.leave_one_out(), residuals / (1 - np.diag(hat)))
    assert [*spline.coefficients, spline.effective_dof] == pytest.approx([slope, dof])
    assert spline.gcv_score == pytest.approx(120 * (residuals @ residuals) / (120 - dof) ** 2)
    assert_agrees(spline.without_covariates()(X), values - slope * hills(X))
    with pytest.raises(ValueError, match="give `covariates`"):
        spline(X)


def test_a_tables_covariates_go_by_name():
    table = pd.DataFrame({"elevation": hills(SITES), "shade": NOISE})
    spline = Spline(SITES, VALUES, covariates=table)
    assert_agrees(spline(SITES, covariates=table[["shade", "elevation"]]), VALUES)
    with pytest.raises(ValueError, match="shade"):
        spline(SITES, covariates=table[["elevation"]])
    with pytest.raises(LinAlgError, match="feet is collinear with elevation"):
        Spline(SITES, VALUES, covariates=table.assign(feet=table.elevation / 0.3048))


def test_maps_take_arrays_and_rasters(tmp_path):
    spline, grid = Spline(SITES, VALUES, covariates=hills(SITES), smoothing=1e-3), Grid((0, 0, 1, 1), (6, 5))
    places = np.dstack(np.meshgrid(*grid.axes))
    elevation = np.ma.masked_array(hills(places), np.eye(5, 6) > 0)
    spline.save_raster(tmp_path / "map.npy", grid, covariates=elevation, standard_error=tmp_path / "error.npy")
    for name, expected in zip(["map", "error"], bordered(places.reshape(-1, 2), 1e-3), strict=False):
        for found in (
            np.load(tmp_path / f"{name}.npy"),
            spline.grid(grid, covariates=elevation, standard_error=name == "error"),
        ):
            assert np.array_equal(np.isnan(found), elevation.mask)
            assert_agrees(found[~elevation.mask], expected[~elevation.mask.ravel()], 1e-4)
    Spline(SITES, 100 * SITES[:, 1]).save_raster(tmp_path / "ramp.tif", Grid((-1, -1, 2, 2), 7))
    run("gdal_translate", "-co", "COMPRESS=LZW", tmp_path / "ramp.tif", tmp_path / "theirs.tif")
    assert_agrees(
        spline.grid(grid, covariates=tmp_path / "theirs.tif"), spline.grid(grid, covariates=100 * places[..., 1])
    )


def test_each_column_may_choose_its_own_smoothing():
    columns = np.column_stack([VALUES, 1000 * NOISE])
    with pytest.warns(ThinplateWarning, match="share one smoothing.*'each'"):
        Spline(SITES, columns, smoothing="auto")
    each, alone = Spline(SITES, columns, smoothing="each"), Spline(SITES, VALUES, smoothing="auto")
    assert np.array_equal(each(X)[:, 0], alone(X)) and each.smoothing[1] > 100 * each.smoothing[0]
    assert np.array_equal(each.grid(5)[..., 0], alone.grid(5))
    assert np.array_equal(each.standard_error(X)[:, 0], alone.standard_error(X))
    assert np.array_equal(each.gradient(X)[:, 0], alone.gradient(X))


@pytest.mark.filterwarnings("ignore:.*overshoots")
@pytest.mark.parametrize("kind", [Spline, RBFInterpolator])
def test_a_gap_in_one_column_leaves_the_others(kind):
    days = np.column_stack([VALUES, hills(SITES), NOISE, NOISE, np.full(120, np.nan)])
    days[:9, 1], days[50, 2] = np.nan, np.nan
    with pytest.warns(ThinplateWarning, match=r"columns \[4\] cannot be fitted"):
        found = pickle.loads(pickle.dumps(kind(SITES, days)))([*X, [np.nan, 0]])
    for own, day in zip(found.T, days.T[:4], strict=False):
        assert_agrees(own[:-1], scipy.RBFInterpolator(SITES[~np.isnan(day)], day[~np.isnan(day)])(X))
    assert np.isnan(found[-1]).all() and np.isnan(found[:, 4]).all()


def test_columns_that_were_fitted_apart_are_saved_apart(tmp_path):
    days = np.column_stack([SITES[:, 0], hills(SITES), SITES[:, 1]])
    days[3, 1] = np.nan
    spline = Spline(SITES, days)
    assert np.array_equal(np.isnan(spline.residuals), np.isnan(days))
    assert [columns for columns, _ in spline.parts()] == [[0, 2], [1]]
    with pytest.raises(ValueError, match=r"parts\(\)"):
        spline.save(tmp_path / "days.tps")


def test_the_sphere():
    def vectors(places):
        lon, lat = np.radians(places).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    sites, x = (own * [360, 170] - [180, 85] for own in (SITES, X))
    theirs = scipy.RBFInterpolator(vectors(sites), VALUES, kernel="linear", degree=1)
    assert_agrees(Spline(sites, VALUES, sphere=True)(x + [360, 0]), theirs(vectors(x)))
    with pytest.warns(ThinplateWarning, match="sphere=True"):
        Spline(sites, VALUES)


@pytest.mark.parametrize("by", [np.array([1, 5]), np.array([[1, 2], [0, 3]]), anisotropy(30, 0.25)])
def test_anisotropy(by):
    matrix = np.diag(by) if by.ndim == 1 else by
    spline, theirs = Spline(SITES, VALUES, anisotropy=by), scipy.RBFInterpolator(SITES @ matrix.T, VALUES)
    assert_agrees(spline(X), theirs(X @ matrix.T))
    slopes = [(theirs((X + step) @ matrix.T) - theirs((X - step) @ matrix.T)) / 2e-6 for step in 1e-6 * np.eye(2)]
    assert_agrees(spline.gradient(X), np.column_stack(slopes), 1e-4)
    vertices = spline.mesh(9).vertices
    assert_agrees(vertices[:, 2], theirs(vertices[:, :2] @ matrix.T), 2e-5)
