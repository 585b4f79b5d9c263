"""The estimate from drawn runs, on a pool small enough for p to be a plain sum."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from strategies.estimation.drawn import from_draws
from strategies.estimation.pool import Pool
from strategies.events import Limit
from strategies.selection.draws import Urn
from strategies.state import Observations, Purpose, Setup, Unfinished
from surrogate import InputSpace

SETUP = Setup(space=InputSpace([stats.norm()]), event=Limit(0, 0.0), input_names=("x",), output_names=("y",))
U = np.linspace(0, 5, 401)[:, None]
WEIGHTS = stats.norm.pdf(U[:, 0]) * (U[1, 0] - U[0, 0])
P = WEIGHTS[U[:, 0] > 2].sum()


def observed(count, seed, *, boundary=2.0, flipped=False):
    """Runs of y = x - 2, drawn by a model that puts the boundary at `boundary`."""
    chances = special.ndtr((U[:, 0] - boundary) / 0.3)
    pool = Pool(U, WEIGHTS, chances, WEIGHTS, WEIGHTS)
    urn = Urn(pool, chances, pool.odds({"unsure": 0.8, "anywhere": 0.2}, chances), flipped, 0.0, 0.0)
    drawing = urn.draw([], np.random.default_rng(seed))
    x, draws = zip(*(next(drawing) for _ in range(count)), strict=True)
    purposes = tuple(Purpose("drawn", draw=replace(draw, pool_variance=0.0)) for draw in draws)
    return Observations(np.array(x), (np.array(x) - 2) * (-1 if flipped else 1), None, purposes)


def without(runs, row, *, cancelled):
    kept = np.arange(len(runs.x)) != row
    purposes = runs.purposes[:row] + runs.purposes[row + 1 :]
    missing = Unfinished(row, runs.x[row], runs.purposes[row].draw, cancelled)
    return Observations(runs.x[kept], runs.y[kept], None, purposes, (missing,))


@pytest.mark.parametrize("boundary", [1.6, 2.0, 2.4])
def test_it_is_unbiased_and_its_interval_holds_under_a_wrong_model(boundary):
    found = [from_draws(SETUP, observed(60, seed, boundary=boundary)) for seed in range(150)]
    estimates = np.array([one.p for one in found])
    assert abs(estimates.mean() - P) < 3 * stats.sem(estimates)
    assert np.mean([low < P < high for low, high in (one.interval(one.expected) for one in found)]) > 0.92


def test_the_complement_is_drawn_for_when_failure_is_common():
    plain, flipped = (from_draws(SETUP, observed(40, 0, flipped=flag)) for flag in (False, True))
    assert 1 - flipped.p == pytest.approx(plain.p, rel=0.02)
    assert 1 - np.array(flipped.interval(flipped.p))[::-1] == pytest.approx(plain.interval(plain.p), rel=0.02)


def test_no_point_is_drawn_twice():
    assert len(np.unique(observed(200, 0).x)) == 200


def test_a_cancelled_run_counts_both_ways():
    runs = observed(40, 0)
    lost = from_draws(SETUP, without(runs, 5, cancelled=True))
    for value, end in ((-1.0, lost.p - lost.below), (1.0, lost.p + lost.above)):
        runs.y[5] = value
        assert from_draws(SETUP, runs).p == pytest.approx(end)


def test_a_slow_run_is_not_left_out():
    runs = observed(40, 0)
    late, early = (from_draws(SETUP, without(runs, row, cancelled=False)) for row in (39, 1))
    assert (late.p, late.above) == (from_draws(SETUP, runs.head(39)).p, 0)
    assert early.count == pytest.approx(40)
    assert early.p - early.below - 1e-12 <= from_draws(SETUP, runs).p <= early.p + early.above + 1e-12


def test_the_interval_follows_a_model_that_has_since_found_more():
    drawn = from_draws(SETUP, observed(60, 0))
    assert drawn.interval(drawn.expected)[1] < 1.8 * P < drawn.interval(2 * P)[1]
