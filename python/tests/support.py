"""Inputs, and the measure of agreement."""

import os
import subprocess
from pathlib import Path

import numpy as np

REPOSITORY = Path(__file__).resolve().parents[2]


def scattered(count, dimension=2, seed=0):
    return np.random.default_rng(seed).random((count, dimension))


def hills(points):
    return 300 + 100 * np.sin(5 * points[..., 0]) * np.cos(3 * points.sum(axis=-1))


def assert_agrees(found, expected, share=1e-6):
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= share * np.abs(expected - expected.flat[0]).max()


def run(*arguments):
    return subprocess.run(list(map(str, arguments)), check=True, capture_output=True, text=True, timeout=120).stdout


def command(*arguments):
    return run(os.environ.get("THINPLATE", REPOSITORY / "target/debug/thinplate"), *arguments)
