"""What users of GeoPandas, pyproj, xarray, scikit-learn and notebooks expect."""

import json
import sys

import geopandas
import numpy as np
import pyproj
import pytest
import thinplate
from scipy.interpolate import RBFInterpolator
from sklearn.utils.estimator_checks import check_estimator
from support import assert_agrees, hills, run, scattered
from thinplate import Grid, Spline, Warp
from thinplate.sklearn import ThinPlateRegressor

SITES = scattered(60)
LOCAL = pyproj.CRS("+proj=laea +lat_0=39 +lon_0=-105 +datum=WGS84")


@pytest.mark.parametrize("crs", [32616, np.int64(32616), pyproj.CRS(32616), pyproj.CRS("EPSG:26910+5703"), LOCAL])
def test_a_crs_reaches_gdal(tmp_path, crs):
    Spline(SITES * 1000 + [500_000, 4_100_000], hills(SITES), crs=crs).save_raster(tmp_path / "a.tif", 4)
    theirs = pyproj.CRS(json.loads(run("gdalinfo", "-json", tmp_path / "a.tif"))["coordinateSystem"]["wkt"])
    moved = pyproj.Transformer.from_crs(pyproj.CRS(crs), theirs, always_xy=True).transform(500_000, 4_100_000)
    assert moved == pytest.approx((500_000, 4_100_000), abs=1e-3)


def test_a_geoseries_brings_its_system_and_queries_are_projected_to_it():
    points = geopandas.GeoSeries.from_xy(*(SITES * 1000 + [500_000, 4_100_000]).T, hills(SITES), crs=32616)
    spline = Spline(points, points.z)
    assert spline.info["crs"] == "EPSG:32616" and spline.sites.shape == (60, 2)
    assert_agrees(spline(points.to_crs(4326)), hills(SITES))
    assert_agrees(Spline(points.to_crs(4326), points.z, crs=32616).sites, spline.sites, 1e-12)
    with pytest.raises(ValueError, match="row 0 is not one"):
        spline(points.buffer(1))


def test_a_data_array_has_its_coordinates():
    plane = Spline(SITES, np.column_stack([SITES @ [1, 10], SITES @ [2, 0]]), crs=4326)
    array = plane.grid(Grid((0, 0, 1, 2), cell=0.5), xarray=True)
    assert array.dims == ("y", "x", "column") and array.attrs == {"crs": "EPSG:4326"}
    assert np.allclose(array.sel(x=0.5, y=2), [20.5, 1])


@pytest.mark.filterwarnings("ignore::thinplate.ThinplateWarning", "ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("smoothing", [0, "auto"])
def test_the_estimator_passes_scikit_learns_checks(smoothing):
    statuses = [own["status"] for own in check_estimator(ThinPlateRegressor(smoothing))]
    assert statuses.count("passed") > 40 and "failed" not in statuses


def test_the_estimator_is_the_spline():
    x, shade = scattered(9, 3, seed=1), scattered(60, 1, seed=2)
    assert_agrees(
        ThinPlateRegressor().fit(SITES, hills(SITES)).predict(x[:, :2]), RBFInterpolator(SITES, hills(SITES))(x[:, :2])
    )
    partial = ThinPlateRegressor(covariates=[0]).fit(np.hstack([shade, SITES]), 7 * shade[:, 0] + SITES[:, 1])
    values, errors = partial.predict(x, return_std=True)
    assert np.allclose(values, 7 * x[:, 0] + x[:, 2]) and np.allclose(errors, 0, atol=1e-6)


def test_numpy_is_the_only_requirement():
    others = {"geopandas", "pandas", "pyproj", "scipy", "sklearn", "xarray"}
    assert not others & set(run(sys.executable, "-c", "import sys, thinplate; print(*sys.modules)").split())


def test_progress(capsys):
    sites, steps = scattered(60_000), []
    Spline(sites, hills(sites), progress=lambda stage, fraction: steps.append(fraction))
    assert steps and 0 <= min(steps) <= max(steps) <= 1 and not capsys.readouterr().err
    Spline(sites, hills(sites), progress=True)
    assert "\rthinplate: " in capsys.readouterr().err
    with pytest.raises(ZeroDivisionError):
        Spline(sites, hills(sites), progress=lambda *_: 1 / 0)


def test_every_class_says_what_it_holds():
    spline = Spline(SITES, hills(SITES), smoothing=0.5, crs=4326)
    plan = spline.plan()
    assert repr(spline) == "<Spline of 60 sites in 2-D, thin-plate, smoothing 0.5, EPSG:4326>"
    assert repr(Warp(SITES, SITES)) == "<Warp of 60 pairs in 2-D>"
    others = [plan, plan.pack(), plan.set(0, values=1), spline.mesh(3), Grid((0, 0, 1, 1), 3)]
    for own in [*others, thinplate.RBFInterpolator(SITES, hills(SITES))]:
        assert type(own).__name__ in repr(own) and " object at " not in repr(own) and len(repr(own)) < 200
