import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from scipy.spatial.distance import pdist

from strategies import CRITERIA, step
from strategies.answers.predictions import Predictions
from strategies.events import Group, Limit
from strategies.models.plateaus import values_to_model
from strategies.models.surrogates import Constant
from strategies.selection.initial import spread
from surrogate import InputSpace
from surrogate.inputs.laws import Normal, Uniform


def holds(estimate, p):
    return estimate.interval[0] <= p <= estimate.interval[1]


def warns(estimate, words):
    return any(words in warning for warning in estimate.warnings)


def test_the_design_is_wide_and_spreads_a_bounded_input_evenly():
    space = InputSpace([Normal(mean=10, sd=2), Uniform(low=0, high=1)])
    x = spread(space, np.outer([0, 0.25, 1], [1, 1]))
    assert x == pytest.approx(np.array([[2, 0], [6, 0.25], [18, 1]]), abs=1e-4)


@pytest.mark.parametrize("depth", [-6.0, -1.28, 0.0, 3.0, 6.0])
def test_a_plane_converges_at_any_rarity(designed, depth):
    estimate = designed(lambda x: (x[0] + x[1]) / 2**0.5 - depth).run()
    p = special.ndtr(-depth)
    assert estimate.stop == "converged"
    assert holds(estimate, p)
    assert np.ptp(estimate.interval) / 2 <= 0.1 * min(estimate.p, 1 - estimate.p)
    assert estimate.interval[0] < estimate.convex_order_interval[0]
    assert estimate.interval[1] > estimate.convex_order_interval[1]


@pytest.mark.parametrize(("offset", "stop"), [(-5, "negligible"), (5, "certain")])
@pytest.mark.slow
def test_a_threshold_out_of_reach_gives_a_bound(designed, offset, stop):
    estimate = designed(lambda x: np.tanh(x[0]) + offset, dimension=1).run()
    assert estimate.stop == stop
    assert 0 < np.ptp(estimate.interval) < 1e-11
    assert holds(estimate, offset > 0)


@pytest.mark.slow
def test_checks_find_a_mode_that_a_narrow_design_missed(designed):
    design = np.random.default_rng(0).uniform(-1, 1, (10, 2))
    study = designed(lambda x: max(x[0] - 3, 5 * (-x[1] - 3)), design=design)
    first = study.assessment.estimate
    assert first.interval[1] < 1.5 * special.ndtr(-3)
    assert first.stop is None
    assert holds(study.run(), 2 * special.ndtr(-3))
    assert len(study.made("check"))


def test_a_small_design_is_warned_of(designed):
    assert warns(designed(lambda x: x[0] - 2, design_size=6).assessment.estimate, "fewer than the 10")


def test_a_jump_is_warned_of(designed):
    estimate = designed(lambda x: np.sign(x[0] + x[1] - 2)).run(budget=35)
    assert warns(estimate, "seems to jump")
    assert holds(estimate, special.ndtr(-(2**0.5)))


def test_a_constant_output_gives_a_wide_interval_and_a_warning(designed):
    estimate = designed(lambda x: -1.0).run(budget=14)
    assert estimate.stop is None
    assert estimate.interval[1] > 1e-4
    assert warns(estimate, "Every run gave -1")


def test_error_bars_that_are_too_small_are_warned_of(designed):
    study = designed(
        lambda x: np.sin(x[0]) - 2, dimension=1, design_size=60, kernel="matern32", noise=(1e-3,)
    )
    assert not warns(study.assessment.estimate, "Leave-one-out")
    study.runs.y[30] += 0.05
    assert warns(study.assessment.estimate, "Leave-one-out")


@pytest.mark.parametrize("noise", [(0.05,), "estimate"])
def test_noise_is_averaged_out(designed, noise):
    rng = np.random.default_rng(0)
    estimate = designed(lambda x: x[0] - 2 + 0.05 * rng.normal(), noise=noise).run(budget=80)
    assert estimate.stop == "converged"
    assert holds(estimate, special.ndtr(-2))


def test_undeclared_noise_is_warned_of(designed):
    rng = np.random.default_rng(0)
    study = designed(lambda x: x[0] - 2 + 0.2 * rng.normal(), dimension=1, design_size=60)
    assert warns(study.assessment.estimate, "noise=")


@pytest.mark.slow
def test_a_region_of_crashes_widens_the_interval_and_is_left_alone(designed):
    study = designed(lambda x: np.nan if x[0] > 2 else x[1] - 2.5)
    estimate = study.run()
    runnable = special.ndtr(2) * special.ndtr(-2.5)
    assert estimate.stop == "crashes"
    assert holds(estimate, runnable)
    assert holds(estimate, runnable + special.ndtr(-2))
    assert np.isnan(study.runs.y).sum() <= 12


def test_crashes_by_chance_are_tried_again_and_forgotten(designed):
    calls = itertools.count()
    study = designed(lambda x: np.nan if next(calls) in (2, 5) else x[1] - 2.5)
    estimate = study.run()
    assert (estimate.stop, estimate.unknown, len(study.made("retry"))) == ("converged", 0, 2)


@pytest.mark.slow
def test_two_sided_limits_and_groups_have_their_shares(designed):
    outside = Group((Limit(0, -2.5, -1), Limit(0, 2.5)))
    both = Group((Limit(1, 1.0), Limit(2, 1.0)), needed=2)
    study = designed(lambda x: x, dimension=3, outputs=3, event=Group((outside, both)))
    estimate, shares = study.run(), Predictions.of(study.setup, study.assessment).shares
    first, second = 2 * special.ndtr(-2.5), special.ndtr(-1) ** 2
    p = first + second - first * second
    assert holds(estimate, p)
    assert shares["y0"] == pytest.approx(first / p, abs=0.02)
    assert shares["y1"] == pytest.approx((second + first * (special.ndtr(-1) - second)) / p, abs=0.02)


def test_an_output_far_from_its_limit_gets_no_model(designed):
    event = Group((Limit(0, 2.0), Limit(1, 500.0)))
    study = designed(lambda x: x, outputs=2, event=event)
    predictions = Predictions.of(study.setup, study.assessment)
    assert isinstance(predictions.event_model.surrogates[1], Constant)
    assert predictions.shares == pytest.approx({"y0": 1, "y1": 0})
    assert predictions.band(1, np.array([[0, 1.5]]))[1] == pytest.approx([1.5], abs=0.01)


def curved(x):
    return x[1] - 2.5 + np.sin(2 * x[0])


@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_criterion_gives_a_batch_of_distinct_points(designed, criterion):
    study = designed(curved, criterion=criterion).advance(3)
    assert pdist(study.made("criterion")).min() > 1e-3


def test_a_new_point_allows_for_those_pending(designed):
    study = designed(curved)
    assessment = study.assessment
    (first,) = step.propose(study.setup, study.runs, assessment, [], 1)
    (second,) = step.propose(study.setup, study.runs, assessment, [first], 1)
    assert np.linalg.norm(first.x - second.x) > 0.5


def test_the_same_runs_give_the_same_estimate(designed):
    study = designed(curved)
    for _ in range(4):  # each step leaves fits in the memo, which a copy of the setup lacks
        study.advance()
    afresh = replace(study.setup)
    assert afresh.memo is not study.setup.memo
    assert step.assess(afresh, study.runs).estimate == study.assessment.estimate
    assert step.assess(replace(study.setup, seed=1), study.runs).estimate.p != study.assessment.estimate.p


@pytest.mark.slow
def test_many_runs_are_modelled_from_a_sample(designed):
    estimate = designed(lambda x: x[0] + 0.1 * np.abs(x[1]) - 2, design_size=300).assessment.estimate
    t = np.linspace(-8, 8, 2001)
    assert holds(estimate, np.average(special.ndtr(0.1 * np.abs(t) - 2), weights=np.exp(-(t**2) / 2)))


def test_the_number_of_inputs_is_warned_of_and_then_refused(designed):
    study = designed(lambda x: x[0] - 3, dimension=101, design_size=8, kernel="matern52", warp=False, rtol=1)
    assert warns(study.assessment.estimate, "101 inputs")
    assert step.design_size(replace(study.setup, design_size=None)) == 115
    with pytest.raises(ValueError, match="at most 200"):
        step.validate(replace(study.setup, space=InputSpace([Normal(mean=0, sd=1)] * 201)))


@pytest.mark.parametrize(
    "function",
    [lambda x: max(0.0, x[0] - 2), lambda x: x[0] > 2, lambda x: np.floor(x[0]) - 1],
    ids=["clipped", "flag", "count"],
)
@pytest.mark.slow
def test_runs_exactly_on_the_threshold_do_not_fail(designed, function):
    estimate = designed(function).run(budget=22)
    assert holds(estimate, special.ndtr(-2))
    assert warns(estimate, "is exactly 0, its threshold")


def test_ties_from_rounding_are_moved_by_one_digit_and_never_across_another_limit():
    y = np.array([-3.17, 1.21, 2.0, 2.0, 2.37])
    assert values_to_model(y, [Limit(0, 2.0)]) == pytest.approx([-3.17, 1.21, 1.99, 1.99, 2.37])
    moved = values_to_model(np.array([1.0, 1.0, 9.0]), [Limit(0, 0.0, -1), Limit(0, 1.0)])
    assert moved.tolist() == [0.75, 0.75, 9.0]


@pytest.mark.slow
def test_a_stair_among_many_is_warned_of(designed):
    assert warns(designed(lambda x: np.floor(2 * x[0]) - 3.5).run(budget=26), "seems to jump")


@pytest.mark.slow
def test_a_pending_point_is_not_proposed_again_when_few_are_in_doubt(designed):
    study = designed(lambda x: x[0] + 0.1 * x[1] ** 2 - 2.5).advance(22)
    assessment = study.assessment
    first = step.propose(study.setup, study.runs, assessment, [], 32)
    second = step.propose(study.setup, study.runs, assessment, first, 32)
    assert pdist([one.x for one in first + second]).min() > 0


@pytest.mark.parametrize("far", [-1e6, -1e30])
def test_a_limit_far_away_does_not_blur_the_near_one(designed, far):
    event = Group((Limit(0, far, -1), Limit(0, 1.0)))
    estimate = designed(lambda x: np.exp(2 * (x[0] - 2)), event=event).run(budget=25)
    assert estimate.stop == "converged"
    assert holds(estimate, special.ndtr(-2))


def test_the_model_keeps_its_digits_when_the_only_limit_is_far_away(designed):
    study = designed(lambda x: x[0], event=Limit(0, 1e30))
    assert Predictions.of(study.setup, study.assessment).band(0, np.array([[1.5, 0]]))[1] == pytest.approx(
        [1.5], abs=0.01
    )


@pytest.mark.slow
def test_the_edge_of_crashes_deep_in_the_failure_region_is_found(designed):
    estimate = designed(lambda x: np.nan if x.sum() > 3 * 2**0.5 else x.sum() - 2 * 2**0.5).run()
    assert estimate.stop == "converged"
    assert holds(estimate, special.ndtr(-2))
    assert holds(estimate, special.ndtr(-2) - special.ndtr(-3))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("infinite", [1e30, np.finfo(float).max])
@pytest.mark.slow
def test_a_stand_in_for_infinity_does_not_drown_the_other_runs(designed, infinite):
    estimate = designed(lambda x: infinite if x[0] > 3 else x[0] - 2).run(budget=25)
    assert holds(estimate, special.ndtr(-2))
    assert estimate.p == pytest.approx(special.ndtr(-2), rel=0.1)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_sizes_that_cannot_be_squared_give_no_false_answer(designed):
    study = designed(lambda x: 1e-200 * (x[0] - 2))
    assert holds(study.assessment.estimate, special.ndtr(-2))
    with pytest.raises(ValueError, match=r"1e-200.*logarithm"):
        step.validate(replace(study.setup, event=Limit(0, 1e-200)))
