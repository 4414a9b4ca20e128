"""RBFInterpolator, held to SciPy's."""

import copy
import pickle

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from scipy import interpolate
from support import assert_agrees, hills, scattered
from thinplate import RBFInterpolator, ThinplateWarning

LEAST_DEGREES = {"linear": 0, "thin_plate_spline": 1, "cubic": 1, "quintic": 2}


def check(y, d, x, **options):
    ours, theirs = RBFInterpolator(y, d, **options), interpolate.RBFInterpolator(y, d, **options)
    found, expected = ours(x), theirs(x)
    assert found.dtype == expected.dtype
    assert_agrees(found, expected)
    return ours, theirs


@pytest.mark.parametrize("kernel", LEAST_DEGREES)
@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
@pytest.mark.parametrize("more", [None, 1, 2])
@pytest.mark.parametrize("smoothing", [0, 0.01])
def test_every_kernel_degree_and_dimension(kernel, dimension, more, smoothing):
    y = scattered(200, dimension) if dimension > 1 else (np.arange(30)[:, None] + scattered(30, 1) / 2) / 30
    degree = None if more is None else LEAST_DEGREES[kernel] + more
    x = 1.2 * scattered(100, dimension, 1) - 0.1
    ours, theirs = check(y, hills(y), x, kernel=kernel, degree=degree, smoothing=smoothing, epsilon=2.5)
    for name in ["y", "d", "d_shape", "d_dtype", "neighbors", "smoothing", "kernel", "epsilon", "powers"]:
        assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name


@pytest.mark.parametrize("kernel", LEAST_DEGREES)
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("degree", [None, 3])
def test_sizes_that_iterate_and_plan(kernel, dimension, degree):
    y = scattered(1500, dimension)
    ours, theirs = check(y, hills(y), y[:9], kernel=kernel, degree=degree)
    x = scattered(200_000, dimension, 1)
    assert_agrees(ours(x)[::100], theirs(x[::100]))


@pytest.mark.parametrize(("kernel", "rows", "dimension"), [("linear", 40, 3000), ("thin_plate_spline", 1200, 384)])
def test_hundreds_of_dimensions(kernel, rows, dimension):
    y, x = scattered(rows, dimension), scattered(20, dimension, 1)
    ours, _ = check(y, np.sin(3 * y[:, -1]), x, kernel=kernel)
    assert np.array_equal(pickle.loads(pickle.dumps(ours))(x), ours(x))


@pytest.mark.parametrize("kernel", ["linear", "thin_plate_spline", "cubic"])
@pytest.mark.parametrize(("rows", "dimension"), [(60, 1), (100, 2), (2500, 2)])
def test_smoothing_for_each_site(kernel, rows, dimension):
    y, random = scattered(rows, dimension), np.random.default_rng(2)
    smoothing = np.where(random.random(rows) < 0.3, 0, 10 ** random.uniform(-5, 3, rows))
    d = hills(y) + random.normal(0, 1, rows) * (smoothing > 0)
    ours, _ = check(y, d, scattered(500, dimension, 1), kernel=kernel, smoothing=smoothing)
    assert_agrees(ours(y[smoothing == 0]), d[smoothing == 0])


@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 1, 2)])
@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_values_of_any_shape(shape, unit):
    y = scattered(50)
    d = np.random.default_rng(3).normal(size=(50, *shape)) * unit + (unit - 1) * y[:, 0].reshape(-1, *[1] * len(shape))
    ours, theirs = check(y, d, scattered(7, seed=1))
    assert ours(np.empty((0, 2))).shape == theirs(np.empty((0, 2))).shape


def test_a_lattice_at_map_coordinates_with_a_short_axis():
    y = np.mgrid[:30, :12].reshape(2, -1).T * [1000, 50] + [500_000, 4_100_000]
    d = hills((y - y[0]) / np.ptp(y, axis=0))
    check(y, d, np.vstack([y, y[0] + scattered(4000) * np.ptp(y, axis=0)]), degree=4)


def test_the_linear_kernel_takes_points_on_a_line():
    y = np.linspace(0, 1, 1200)[:, None] * [3, 4]
    check(y, hills(y / 4), 4 * scattered(20_000), kernel="linear")


def unaligned(array):
    moved = np.frombuffer(bytearray(array.nbytes + 1), np.float64, offset=1).reshape(array.shape)
    moved[:] = array
    return moved


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.ma.masked_array,
        unaligned,
        lambda array: np.repeat(array[::-1], 2, axis=0)[::-2],
        *[lambda array, kind=kind: array.astype(kind) for kind in ["f4", "i2", "u8", ">f8", object]],
    ],
)
def test_every_form_of_array(form):
    y, x = np.round(1000 * scattered(40)), np.round(1000 * scattered(9, seed=1))
    d, smoothing = np.round(hills(y / 1000)), np.arange(40.0)
    expected = RBFInterpolator(y, d, smoothing=smoothing)(x)
    assert np.array_equal(RBFInterpolator(form(y), form(d), smoothing=form(smoothing))(form(x)), expected)


def test_neighbors_changes_nothing_and_is_warned_of_once():
    y, x = scattered(100), scattered(10, seed=1)
    with pytest.warns(ThinplateWarning, match="`neighbors` is not used"):
        RBFInterpolator(y, hills(y), 5)
    assert np.array_equal(RBFInterpolator(y, hills(y), 5)(x), RBFInterpolator(y, hills(y))(x))


def test_copies_give_the_same_bits_and_keep_no_link_to_the_data():
    y, x = scattered(1200), scattered(30_000, seed=1)
    fitted = RBFInterpolator(y, hills(y) * 1j)
    expected = fitted(x)
    y[:] = 0
    for other in [fitted, copy.deepcopy(fitted), *(pickle.loads(pickle.dumps(fitted, way)) for way in (2, 5))]:
        assert np.array_equal(other(x), expected)


def test_middling_calls_come_to_a_plan_and_single_points_never_do():
    y, x = scattered(2000), scattered(3000, seed=1)
    fitted = RBFInterpolator(y, hills(y))
    singly = np.concatenate([fitted(point[None]) for point in x])
    rounds = [np.concatenate([fitted(part) for part in np.split(x, 3)]) for _ in range(9)]
    # Only the direct sum gives the very same bits.
    assert np.array_equal(rounds[0], singly) and not np.array_equal(rounds[-1], singly)
    assert_agrees(rounds[-1], singly)
    assert np.array_equal(fitted(x[:1]), singly[:1])


Y, D = scattered(6), np.arange(6.0)


def spoilt(array, number):
    return np.where(np.arange(6).reshape(-1, *[1] * (array.ndim - 1)) == 4, number, array)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"y": spoilt(Y, np.nan)}, "row 4"),
        ({"d": spoilt(D, np.inf)}, "row 4"),
        ({"smoothing": spoilt(D, -1)}, "row 4"),
        ({"smoothing": np.nan}, "finite"),
        ({"d": np.ma.masked_equal(D, 2)}, "masked"),
        ({"y": Y * 1j}, "complex"),
        ({"y": Y[:0], "d": D[:0]}, "empty"),
        ({"y": Y[:, :0]}, "empty"),
        ({"d": Y[:, :0]}, "empty"),
        ({"d": 1.0}, "first axis"),
        ({"kernel": "gaussian", "epsilon": 1}, "linear.*thin_plate_spline.*cubic.*quintic"),
        ({"epsilon": 0}, "epsilon"),
        ({"degree": -1}, "at least 1"),
        ({"degree": 8}, "at most 7"),
        ({"degree": 3}, "At least 10"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, words):
    with pytest.raises(ValueError, match=words):
        RBFInterpolator(**{"y": Y, "d": D, **arguments})


def test_a_nan_query_gives_nan_and_an_infinite_one_names_its_row():
    assert np.flatnonzero(np.isnan(RBFInterpolator(Y, D)(spoilt(Y, np.nan)))).tolist() == [4]
    with pytest.raises(ValueError, match="row 4"):
        RBFInterpolator(Y, D)(spoilt(Y, np.inf))


def test_a_point_with_two_values_needs_smoothing():
    y = spoilt(Y, Y[1])
    for smoothing, words in [(0, "rows 1 and 4"), ([1, 0, 1, 1, 0, 1], r"\[1, 4\]")]:
        with pytest.raises(LinAlgError, match=words):
            RBFInterpolator(y, D, smoothing=smoothing)
    check(y, D, Y, smoothing=np.array([1, 0, 1, 1, 2, 1]))


def test_a_warning_points_at_the_caller():
    y = scattered(40)
    y[7] = y[3] + 1e-4
    with pytest.warns(ThinplateWarning, match="rows 3 and 7") as caught:
        RBFInterpolator(y, np.arange(40) == 7)
    assert caught[0].filename == __file__ and "--" not in str(caught[0].message)
