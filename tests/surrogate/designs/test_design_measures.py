import itertools

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial import distance

from surrogate import Kriging, designs
from surrogate.designs import design, discrepancy, distances, full_factorial

CELLS = 12
# On the edges of the cells, so that the integrands are polynomials within each cell.
POINTS = np.array([[1, 7], [4, 2], [5, 11], [9, 5], [10, 10]]) / CELLS


def nodes(count=2, cells=CELLS):
    """Gauss-Legendre nodes and weights in each cell of [0, 1]."""
    t, w = np.polynomial.legendre.leggauss(count)
    return ((np.arange(cells)[:, None] + (t + 1) / 2) / cells).ravel(), np.tile(w / (2 * cells), cells)


def sets_of_one_input(kind, x):
    """A family of sets on a line: which of x each holds, its length, and its weight in the integral."""
    t, w = nodes()
    below = x < t[:, None]
    if kind in ("star", "modified"):
        return below, t, w
    if kind == "centred":
        return below == (t < 0.5)[:, None], np.minimum(t, 1 - t), w
    if kind == "symmetric":  # signs, whose product is +1 on the even orthants and -1 on the odd
        return 2 * below - 1, 2 * t - 1, w
    start, share, weight = np.repeat(t, len(t)), np.tile(t, len(t)), np.outer(w, w).ravel()
    # An end in the start's own cell needs its two triangles apart, so integrate each from the start.
    same = (start * CELLS).astype(int) == (share * CELLS).astype(int)
    cell, within = np.divmod(share * CELLS, 1)
    offset = start * CELLS % 1
    ends = [
        share[~same],
        ((cell + offset * within) / CELLS)[same],
        ((cell + offset + (1 - offset) * within) / CELLS)[same],
    ]
    end, start = np.concatenate(ends), np.concatenate([start[~same], start[same], start[same]])
    weight = np.concatenate([weight[~same], (weight * offset)[same], (weight * (1 - offset))[same]])
    holds, length = (x - start[:, None]) % 1 < ((end - start) % 1)[:, None], (end - start) % 1
    return holds, length, weight * (start < end if kind == "extreme" else 1)


@pytest.mark.parametrize("kind", ["star", "extreme", "modified", "centred", "symmetric", "wrap_around"])
def test_a_discrepancy_is_the_integral_that_defines_it(kind):
    (in_a, size_a, w_a), (in_b, size_b, w_b) = (sets_of_one_input(kind, x) for x in POINTS.T)
    local = (1.0 * in_a) @ in_b.T / len(POINTS) - np.outer(size_a, size_b)
    square = w_a @ local**2 @ w_b
    if kind not in ("star", "extreme"):  # these add the projections on each input
        square += w_a @ (in_a.mean(axis=1) - size_a) ** 2 + w_b @ (in_b.mean(axis=1) - size_b) ** 2
    assert discrepancy(POINTS, kind) == pytest.approx(np.sqrt(square), rel=1e-9)


def test_the_mixture_discrepancy_of_the_centre():
    assert discrepancy([[0.5]], "mixture") ** 2 == pytest.approx(19 / 12 - 2 * 5 / 3 + 15 / 8)


def test_distances_on_a_line():
    points = [0.1, 0.2, 0.6]
    assert designs.maximin_distance(points) == pytest.approx(0.1)
    assert designs.mesh_ratio(points) == pytest.approx(4)
    assert designs.coverage(points) == pytest.approx(np.sqrt(0.02) / 0.2)
    assert designs.minimax_distance(points) == pytest.approx(0.4)


@pytest.mark.parametrize("d", [1, 2, 3, 5, 7])
def test_distances_of_a_factorial(d):
    points = full_factorial([3] * d)
    assert designs.coverage(points) == pytest.approx(0) and designs.mesh_ratio(points) == pytest.approx(1)
    assert designs.maximin_distance(points) == pytest.approx(0.5)
    assert designs.minimax_distance(points) == pytest.approx(np.sqrt(d) / 4, rel=1e-9 if d < 7 else 0.03)


@pytest.mark.parametrize(("n", "d", "levels"), [(1, 2, 3), (12, 2, 301), (20, 3, 41)])
def test_minimax_agrees_with_a_fine_grid(n, d, levels):
    points = design("random", n, d)
    brute = distance.cdist(full_factorial([levels] * d), points).min(axis=1).max()
    assert brute - 1e-12 <= designs.minimax_distance(points) <= brute + np.sqrt(d) / (2 * (levels - 1))


def test_the_minimax_search_comes_close_to_the_exact_value(monkeypatch):
    points = design("lhs", 40, 5)
    exact = designs.minimax_distance(points)
    monkeypatch.setattr(distances, "_EXACT_UP_TO", {})
    assert 0.97 * exact <= designs.minimax_distance(points) <= exact + 1e-12


def test_repeated_points():
    points = [[0.2, 0.2], [0.2, 0.2]]
    assert designs.maximin_distance(points) == 0
    assert designs.mesh_ratio(points) == designs.coverage(points) == np.inf
    assert designs.minimax_distance(points) == pytest.approx(0.8 * np.sqrt(2))


def test_measures_refuse_what_they_cannot_measure():
    with pytest.raises(ValueError, match=r"points\[1, 0\] is 3.0. Scale"):
        discrepancy([[0.5], [3]])
    with pytest.raises(ValueError, match="Did you mean 'centred'"):
        discrepancy([[0.5]], "centered")
    with pytest.raises(ValueError, match="at least 2"):
        designs.coverage([[0.5, 0.5]])


def test_imse_and_entropy_are_those_of_a_kriging_model():
    model = Kriging("gaussian", lengthscales=0.3, variance=1, nugget=0).fit(POINTS, np.arange(5))
    t, w = nodes(30, 1)
    variances = model.predict(list(itertools.product(t, t)))[1] ** 2
    assert designs.imse(POINTS, lengthscale=0.3) == pytest.approx(
        variances @ np.outer(w, w).ravel(), rel=1e-6
    )
    correlation = np.exp(-distance.cdist(POINTS, POINTS, "sqeuclidean") / 0.18)
    assert designs.entropy(POINTS, lengthscale=0.3) == pytest.approx(
        np.log(np.linalg.det(correlation)), abs=1e-6
    )


@pytest.mark.parametrize(("criterion", "sign"), [("imse", 1), ("entropy", -1)])
def test_an_optimal_design_is_an_optimum_and_beats_the_others(criterion, sign):
    def loss(points):
        return sign * getattr(designs, criterion)(np.reshape(points, (9, 2)), lengthscale=0.3)

    best = designs.optimal_design(criterion, 9, 2, lengthscale=0.3)
    rivals = [design(name, 9, 2, seed=seed) for name in ("maximin_lhs", "sobol", "grid") for seed in range(3)]
    assert loss(best) < min(map(loss, rivals))
    polished = optimize.minimize(loss, best.ravel(), bounds=[(0, 1)] * 18, options={"maxiter": 10})
    assert polished.fun == pytest.approx(loss(best), rel=1e-3)
