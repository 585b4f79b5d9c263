"""The estimate from drawn runs, on a pool small enough for p to be a plain sum."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from strategies.estimation.sample import spreads
from strategies.estimation.sampled import from_samples
from strategies.events import Limit
from strategies.questions.question import failure_query
from strategies.selection.importance import ImportanceDensity, Pool, _blurred
from strategies.state import Observations, Purpose, Setup, Unfinished
from surrogate import InputSpace

SETUP = Setup(space=InputSpace([stats.norm()]), event=Limit(0, 0.0), input_names=("x",), output_names=("y",))
U = np.linspace(0, 5, 400)[:, None]  # none is on the limit, which neither side would count
WEIGHTS = stats.norm.pdf(U[:, 0]) * (U[1, 0] - U[0, 0])
P = WEIGHTS[U[:, 0] > 2].sum()
QUERY = failure_query(SETUP, 0.1)


def observed(count, seed, *, boundary=2.0, flipped=False):
    """Runs of y = x - 2, drawn by a model that puts the boundary at `boundary`."""
    chances = special.ndtr((U[:, 0] - boundary) / 0.3)
    pool = Pool(
        event=SETUP.event,
        points=U,
        weights=WEIGHTS,
        margins={SETUP.event: special.ndtri(chances)},
        near=WEIGHTS,
        around=WEIGHTS,
    )
    urn = ImportanceDensity(
        pool, chances, pool.odds({"unsure": 0.8, "anywhere": 0.2}, chances), flipped, 0.0, 0.0
    )
    drawing = urn.draw([], np.random.default_rng(seed))
    x, draws = zip(*(next(drawing) for _ in range(count)), strict=True)
    purposes = tuple(Purpose("drawn", QUERY.subject, draw=replace(draw, pool_variance=0.0)) for draw in draws)
    return Observations(np.array(x), (np.array(x) - 2) * (-1 if flipped else 1), None, purposes)


def without(runs, row, *, cancelled):
    kept = np.arange(len(runs.x)) != row
    purposes = runs.purposes[:row] + runs.purposes[row + 1 :]
    missing = Unfinished(row, runs.x[row], runs.purposes[row], cancelled)
    return Observations(runs.x[kept], runs.y[kept], None, purposes, (missing,))


@pytest.mark.parametrize("boundary", [1.6, 2.0, 2.4])
def test_it_is_unbiased_and_its_interval_holds_under_a_wrong_model(boundary):
    found = [from_samples(SETUP, QUERY, observed(60, seed, boundary=boundary)) for seed in range(150)]
    estimates = np.array([one.p for one in found])
    assert abs(estimates.mean() - P) < 3 * stats.sem(estimates)
    assert np.mean([low < P < high for low, high in (one.interval(one.expected) for one in found)]) > 0.92


def test_the_complement_is_drawn_for_when_failure_is_common():
    plain, flipped = (from_samples(SETUP, QUERY, observed(40, 0, flipped=flag)) for flag in (False, True))
    assert 1 - flipped.p == pytest.approx(plain.p, rel=0.02)
    assert 1 - np.array(flipped.interval(flipped.p))[::-1] == pytest.approx(plain.interval(plain.p), rel=0.02)


def test_no_point_is_drawn_twice():
    assert len(np.unique(observed(200, 0).x)) == 200


def test_a_cancelled_run_counts_both_ways():
    runs = observed(40, 0)
    lost = from_samples(SETUP, QUERY, without(runs, 5, cancelled=True))
    for value, end in ((-1.0, lost.p - lost.below), (1.0, lost.p + lost.above)):
        runs.y[5] = value
        assert from_samples(SETUP, QUERY, runs).p == pytest.approx(end)


def test_a_slow_run_is_not_left_out():
    runs = observed(40, 0)
    late, early = (from_samples(SETUP, QUERY, without(runs, row, cancelled=False)) for row in (39, 1))
    assert (late.p, late.above) == (from_samples(SETUP, QUERY, runs.head(39)).p, 0)
    assert early.count == pytest.approx(40)
    assert (
        early.p - early.below - 1e-12 <= from_samples(SETUP, QUERY, runs).p <= early.p + early.above + 1e-12
    )


def test_the_interval_follows_a_model_that_has_since_found_more():
    drawn = from_samples(SETUP, QUERY, observed(60, 0))
    assert drawn.interval(drawn.expected)[1] < 2 * P < drawn.interval(3 * P)[1]


def test_samples_count_only_for_the_probability_that_they_were_made_for():
    runs = observed(40, 0)
    assert from_samples(SETUP, QUERY, runs).p == pytest.approx(P, rel=0.3)
    assert from_samples(SETUP, failure_query(replace(SETUP, crash_is_failure=True), 0.1), runs) is None
    assert from_samples(SETUP, failure_query(SETUP, 0.1, "given x = 1.0"), runs) is None


def test_a_heavy_tail_of_no_weight_takes_no_samples():
    weights, chances = np.array([1.0, 1e-6, 1e-6]), np.array([1e-9, 0.5, 1.0])
    assert spreads(weights, chances) == pytest.approx([0, 5e-7, 0], abs=1e-12)
    assert spreads(weights, chances * [100, 1, 1])[0] == pytest.approx(np.sqrt(1e-7))


def test_a_sure_surrogate_is_blurred_to_the_variance_that_the_fewest_samples_allow():
    margins = (U[:, 0] - 2) / 0.003
    chances = _blurred(margins, WEIGHTS, 0.1)
    assert 0.1 <= (WEIGHTS @ np.sqrt(chances * (1 - chances)) / (WEIGHTS @ chances)) ** 2 < 0.3
    assert _blurred(margins / 100, WEIGHTS, 0.1) == pytest.approx(special.ndtr(margins / 100))
