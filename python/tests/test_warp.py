"""Warps of images, volumes and meshes, held to SciPy."""

import pickle

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import map_coordinates
from support import assert_agrees, command, scattered
from thinplate import ThinplateWarning, Warp

BACKENDS = pytest.mark.parametrize("backend", ["cpu", "gpu"])
TARGET = 20 * scattered(40, 3)
SOURCE = TARGET + np.sin(TARGET[:, ::-1] / 5)
SCIPY = RBFInterpolator(TARGET, SOURCE, kernel="linear", degree=1)


@BACKENDS
def test_a_warp_takes_each_pixel_from_where_scipy_says(backend):
    target = 60 * scattered(12)
    source = target + 3 * np.sin(target[:, ::-1] / 15)
    warp, centres = pickle.loads(pickle.dumps(Warp(source, target))), np.dstack(np.mgrid[:50, :60][::-1]) + 0.5
    expected = RBFInterpolator(target, source)(centres.reshape(-1, 2)).reshape(centres.shape)
    # Bilinear sampling of a ramp gives the source position.
    warped = warp.image(np.dstack([centres, centres[..., 0]]), (40, 60), edge="clamp", backend=backend)
    assert np.abs(warped[..., :2] - expected[:40].clip(0.5, [59.5, 49.5])).max() <= 0.01
    assert_agrees(warp.to_source(centres), expected)
    assert_agrees(warp.to_target(expected), centres)
    assert warp.image(np.full((50, 60), 40_000, ">u2"), backend=backend)[25, 30] == 40_000


@BACKENDS
@pytest.mark.parametrize("bands", [2, 4, 7])
def test_plain_bands_are_each_warped_by_themselves(backend, bands):
    warp, image = (
        Warp(TARGET[:, :2], TARGET[:, :2] + np.sin(TARGET[:, 1::-1] / 5)),
        np.random.default_rng(1).random((20, 20, bands)),
    )
    singly = np.dstack([warp.image(image[..., band], backend=backend) for band in range(bands)])
    assert_agrees(warp.image(image, alpha=False, backend=backend), singly, 1e-5)


@pytest.mark.parametrize(("axes", "backend"), [(2, "cpu"), (2, "gpu"), (3, "cpu")])
@pytest.mark.parametrize("kind", ["i2", ">i4", "i8", "u8", "?"])
def test_labels_stay_exact(axes, backend, kind):
    labels = np.random.default_rng(2).integers(-(2**62), 2**62, (5,) * axes).astype(kind)
    warped = Warp(TARGET[:, :axes], TARGET[:, :axes] + 1).image(labels, filter="nearest", backend=backend)
    assert warped.dtype == labels.dtype and np.array_equal(
        warped[(slice(1, None),) * axes], labels[(slice(-1),) * axes]
    )
    assert not warped[0].any()


def test_points_and_volumes_in_3d(tmp_path):
    warp = pickle.loads(pickle.dumps(Warp(SOURCE, TARGET)))
    centres = np.stack(np.mgrid[:18, :19, :20][::-1], -1) + 0.5
    expected = SCIPY(centres.reshape(-1, 3)).reshape(centres.shape)
    assert_agrees(warp.to_source(centres), expected, 2e-6)
    assert_agrees(warp.to_target(expected), centres, 4e-6)
    volume = np.random.default_rng(3).random((18, 19, 20))
    theirs = map_coordinates(volume, np.moveaxis(expected[..., ::-1], -1, 0) - 0.5, order=1, mode="nearest")
    assert_agrees(warp.image(volume, edge="clamp"), theirs, 0.02)

    warp.save(tmp_path / "warp.tps")
    np.save(tmp_path / "in.npy", volume)
    command("warp", tmp_path / "in.npy", "--pairs", tmp_path / "warp.tps", "-o", tmp_path / "out.npy")
    assert np.array_equal(np.load(tmp_path / "out.npy"), Warp.load(tmp_path / "warp.tps").image(volume))


def test_a_mesh_turns_its_normals_and_folds_are_told():
    vertices, normals = Warp(TARGET, TARGET * [2, 1, 1]).mesh([[1, 2, 3]], [[0.6, 0.8, 0]])
    assert np.allclose(vertices, [[2, 2, 3]]) and np.allclose(normals, np.array([[3, 8, 0]]) / 73**0.5)
    folded = Warp(SOURCE[[1, 0, *range(2, 40)]], TARGET)
    assert folded.folds() and not Warp(SOURCE, TARGET).folds()
    with pytest.warns(ThinplateWarning, match="folds over"):
        folded.image(np.zeros((20, 20, 20)))
