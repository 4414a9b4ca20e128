"""Edits, rays and export, held to SciPy and the command."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from scipy.interpolate import RBFInterpolator
from support import assert_agrees, command, hills, scattered
from thinplate import Grid, Spline

SITES, X = scattered(900), scattered(200, seed=1)
SPLINE = Spline(SITES, hills(SITES))


def test_edits_give_a_fresh_fit_and_are_undone_to_the_bit():
    plan, sites, values = SPLINE.plan(for_edits=True), SITES.copy(), hills(SITES)
    before, brush = plan(X), np.hypot(*(SITES - 0.5).T) < 0.1
    values[brush] += 5
    sites[3] = [0.25, 0.75]
    changes = [
        plan.set(brush, values=values[brush]),
        plan.set(3, sites[3]),
        plan.add([0.1, 0.1], 320),
        plan.remove([7]),
    ]
    sites[7], values[7] = [0.1, 0.1], 320
    assert np.array_equal(plan.spline.sites, sites) and np.array_equal(plan.spline.values, values)
    assert_agrees(plan(X), RBFInterpolator(sites, values)(X), 2e-5)
    with pytest.raises(LinAlgError):
        plan.add(sites[0], 0)
    for change in reversed(changes):
        plan.undo(change)
    assert np.array_equal(plan(X), before)


def test_a_settled_draft_updates_the_packed_bytes():
    plan = SPLINE.plan_for_map((0, 0, 1, 1), 0.01)
    packed, values = bytearray(plan.pack().buffer), hills(SITES)
    values[5] += 2
    for change in (
        plan.set(5, values=values[5] - 1, draft=True),
        plan.set(5, values=values[5], draft=True),
        plan.settle(),
    ):
        for offset, run in change.writes:
            packed[offset : offset + len(run)] = run
    assert packed == plan.pack().buffer and np.abs(plan(X) - RBFInterpolator(SITES, values)(X)).max() <= 0.01


def test_rays_and_ranges_of_a_ramp():
    plan = Spline(SITES, 2 * SITES[:, 0]).plan()
    hits = plan.raycast([0, 0.5, 1], [[1, 0, 0], [0, 0, 1]])
    assert np.allclose(hits.position[0], [0.5, 0.5, 1], atol=1e-4) and np.isnan(hits.distance[1])
    assert np.allclose(hits.normal[0], np.array([-2, 0, 1]) / 5**0.5, atol=1e-4)
    lowest, highest = plan.range((0.25, 0, 0.75, 1))
    assert 0.4 < lowest <= 0.5 and 1.5 <= highest < 1.6
    assert np.allclose(plan.grid(Grid((0, 0, 1, 1), 2)), [[0, 2], [0, 2]], atol=1e-4)
    assert np.allclose(plan.gradient([0.5, 0.5]), [2, 0], atol=1e-4)


def test_the_export_is_the_commands(tmp_path):
    SPLINE.save(tmp_path / "hills.tps")
    command("export", tmp_path / "hills.tps", "-o", tmp_path / "out")
    packed = SPLINE.plan().pack()
    assert packed.buffer == (tmp_path / "out/plan.bin").read_bytes() == packed.texels.tobytes()[: len(packed.buffer)]
    assert packed.shader() == (tmp_path / "out/thinplate.wgsl").read_text()
    assert "usampler2D" in packed.shader("glsl") and "ground_sample" in packed.shader("hlsl", prefix="ground")
