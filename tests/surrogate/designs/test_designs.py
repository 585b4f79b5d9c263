import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import qmc

from surrogate import designs
from surrogate.designs import DESIGNS, design, full_factorial, orthogonal_array, sequence


def has_strength(array, levels, strength):
    for columns in itertools.combinations(array.T, strength):
        counts = np.bincount(np.ravel_multi_index(columns, [levels] * strength), minlength=levels**strength)
        if np.ptp(counts):
            return False
    return True


@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_gives_any_number_of_distinct_points(name):
    for n, d in [(1, 1), (1, 3), (2, 2), (10, 1), (11, 2), (10, 3), (14, 6), (9, 20)]:
        points = design(name, n, d, seed=n)
        assert points.shape == (n, d) and points.dtype == np.float64
        assert points.min() >= 0 and points.max() <= 1
        assert len(np.unique(points, axis=0)) == n
        assert n < 9 or np.ptp(points, axis=0).all()


@pytest.mark.parametrize("name", DESIGNS)
def test_the_seed_decides_the_design(name):
    first, again, other = (design(name, 6, 4, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.slow
def test_designs_do_not_import_torch():
    code = (
        "import sys, surrogate.designs as s; s.design('maximin_lhs', 5, 2); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@settings(max_examples=25)
@given(st.sampled_from(["lhs", "maximin_lhs"]), st.integers(1, 40), st.integers(1, 8), st.integers(0, 99))
def test_a_latin_hypercube_has_one_point_in_each_slice(name, n, d, seed):
    assert has_strength((design(name, n, d, seed=seed) * n).astype(int), n, 1)


@pytest.mark.parametrize(("n", "d"), [(10, 2), (14, 6), (42, 20)])
def test_maximin_beats_a_hundred_plain_hypercubes(n, d):
    plain = max(designs.maximin_distance(design("lhs", n, d, seed=seed)) for seed in range(100))
    assert (
        np.median([designs.maximin_distance(design("maximin_lhs", n, d, seed=s)) for s in range(5)]) > plain
    )


def test_grids_and_factorials_hold_every_combination():
    expected = list(itertools.product([0, 1 / 3, 2 / 3, 1], [0, 0.5, 1]))
    np.testing.assert_allclose(full_factorial([4, 3]), expected)
    np.testing.assert_allclose(design("factorial", 12, 2), expected)
    np.testing.assert_allclose(design("grid", 27, 3), list(itertools.product([1 / 6, 0.5, 5 / 6], repeat=3)))
    assert has_strength((design("random_grid", 125, 3) * 5).astype(int), 5, 3)


@pytest.mark.parametrize(
    ("levels", "d", "strength", "rows"),
    [
        (2, 7, 2, 8),
        (2, 8, 3, 16),
        (2, 8, 4, 64),
        (2, 3, 3, 8),
        (3, 4, 2, 9),
        (3, 13, 2, 27),
        (3, 4, 3, 27),
        (3, 5, 4, 81),
        (4, 5, 2, 16),
        (4, 5, 3, 64),
        (4, 21, 2, 64),
        (5, 5, 2, 25),
        (5, 6, 4, 625),
        (7, 3, 1, 7),
        (8, 9, 3, 512),
        (9, 10, 2, 81),
        (27, 4, 2, 729),
    ],
)
def test_an_array_has_its_strength_in_the_known_number_of_rows(levels, d, strength, rows):
    array = orthogonal_array(levels, d, strength=strength)
    assert array.shape == (rows, d)
    assert has_strength(array, levels, strength)


@settings(max_examples=30)
@given(st.sampled_from([2, 3, 4, 5]), st.integers(1, 4), st.integers(0, 4))
def test_any_array_has_its_strength(levels, strength, spare):
    assert has_strength(orthogonal_array(levels, strength + spare, strength=strength), levels, strength)


@pytest.mark.parametrize(("n", "d", "levels", "strength"), [(25, 5, 5, 2), (16, 5, 4, 2), (27, 4, 3, 3)])
def test_a_two_stage_sample_is_an_array_with_a_uniform_point_in_each_cell(n, d, levels, strength):
    centres, sample = (levels * design(name, n, d) for name in ("orthogonal_array", "two_stage"))
    np.testing.assert_allclose(centres % 1, 0.5)
    assert has_strength(centres.astype(int), levels, strength)
    assert has_strength(sample.astype(int), levels, strength)
    assert (sample % 1).std() == pytest.approx(12**-0.5, rel=0.15)


@pytest.mark.parametrize(("n", "d", "resolution"), [(8, 7, 3), (8, 4, 4), (16, 8, 4), (16, 5, 5), (32, 6, 6)])
def test_fractional_factorials_have_the_textbook_resolution(n, d, resolution):
    assert has_strength(design("fractional_factorial", n, d).astype(int), 2, resolution - 1)


def test_the_first_terms_of_each_sequence():
    np.testing.assert_allclose(
        sequence("halton", 4, 2), [[0, 0], [1 / 2, 1 / 3], [1 / 4, 2 / 3], [3 / 4, 1 / 9]]
    )
    np.testing.assert_allclose(sequence("hammersley", 4, 2), np.array([[0, 0], [1, 2], [2, 1], [3, 3]]) / 4)
    np.testing.assert_allclose(sequence("sobol", 3, 2), [[0, 0], [0.5, 0.5], [0.75, 0.25]])
    np.testing.assert_allclose(9 * sequence("faure", 6, 3)[2:], [[6, 6, 6], [1, 4, 7], [4, 7, 1], [7, 1, 4]])


@pytest.mark.parametrize(("d", "base", "m"), [(2, 2, 5), (3, 3, 4), (4, 5, 3)])
def test_faure_points_are_a_net_scrambled_or_not(d, base, m):
    for points in (sequence("faure", base**m, d) + 1e-12, design("faure", base**m, d)):
        for depths in itertools.product(range(m + 1), repeat=d):
            if sum(depths) == m:
                assert len(np.unique((points * base ** np.array(depths)).astype(int), axis=0)) == base**m


@pytest.mark.parametrize("name", ["sobol", "halton", "hammersley", "faure"])
def test_sequences_are_more_uniform_than_random_points(name):
    assert qmc.discrepancy(design(name, 250, 3)) < qmc.discrepancy(design("random", 250, 3)) / 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design("sobel", 4, 2), "Did you mean 'sobol'"),
        (lambda: design("lhs", 0, 2), "n is 0"),
        (lambda: design("lhs", 4, 2.5), "d is 2.5"),
        (lambda: design("grid", 10**9, 2), "Keep the product within"),
        (lambda: design("maximin_lhs", 5000, 2), "from 1 to 2000"),
        (lambda: design("imse", 501, 2), "from 1 to 500"),
        (lambda: full_factorial(3), "a count for each input"),
        (lambda: full_factorial([10] * 30), "Keep the product within"),
        (lambda: orthogonal_array(6, 3), "such as 5"),
        (lambda: orthogonal_array(3, 2, strength=3), "strength is 3"),
        (lambda: orthogonal_array(11, 12, strength=9), "Keep the product within"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
