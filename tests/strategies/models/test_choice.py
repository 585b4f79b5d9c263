from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts
from strategies.events import Limit
from strategies.models.classifier import Classifier, train
from strategies.models.forms import default_kernel
from strategies.models.pieces import _with_bounds
from strategies.models.surrogates import Sign
from surrogate import Kriging
from surrogate.sites import Sites

POWERS = np.array([2.0, -3.0, 1.0])
POSITIVE = {name: stats.lognorm(0.3) for name in "abc"}
LIMIT = np.exp(3.5 * 0.3 * np.linalg.norm(POWERS))


def product(x):
    return np.prod(np.asarray(x) ** POWERS)


def surrogate(study):
    return study.assessment.loosest.probability.event_model.surrogates[0]


def designed_study(simulator, **options):
    study = ts.Study(ts.Problem(POSITIVE, ts.Above(LIMIT)), design=14, **options)
    study.run(simulator, budget=14, progress=False)
    return study


@pytest.mark.parametrize(
    ("simulator", "options"),
    [
        (product, {}),
        (lambda x: (product(x), product(x) * POWERS / x), {"gradients": True}),
        (product, {"noise": 1e-6}),
    ],
    ids=["values", "gradients", "noise"],
)
def test_a_product_of_powers_is_modelled_in_logarithms(simulator, options):
    study = designed_study(simulator, **options)
    assert "logarithmic scale for every input; output as log(y" in study.model.form
    assert study.model.predict([[2, 0.5, 1.5]])[0] == pytest.approx([48], rel=0.03)
    assert study.estimate().p == pytest.approx(special.ndtr(-3.5), rel=0.1)


def test_what_the_user_gives_holds():
    assert (
        designed_study(product, warp=False, kernel="matern32").model.form
        == "matern32 kernel; output as it is"
    )
    model = designed_study(product, trend="linear").model
    assert model.latent.trend.form == "linear"
    assert "logarithmic" not in model.form


@pytest.mark.parametrize(("worst", "word"), [(np.max, "greatest"), (np.min, "least")])
@pytest.mark.slow
def test_a_kink_is_modelled_as_its_pieces(designed, worst, word):
    study = designed(lambda x: worst([x[0] - 2, 2 * (x[1] - 1.5)]), dimension=3)
    estimate, first, second = study.run(budget=45), special.ndtr(-2), special.ndtr(-1.5)
    assert estimate.stop == "converged"
    assert f"the {word} of 2 smooth pieces" in surrogate(study).description
    p = first + second - first * second if worst is np.max else first * second
    assert estimate.interval[0] < p < estimate.interval[1]


def test_a_smooth_bowl_is_not_cut_into_pieces(designed):
    study = designed(lambda x: 0.3 * x @ x + np.sin(x[0]) - 4, design_size=40)
    assert surrogate(study).resolve(Limit(0, 0.0)) == Limit(0, 0.0)


def test_a_bound_moves_a_piece_as_truncation_would():
    piece = Kriging(lengthscales=1.0, variance=1.0, nugget=0).fit(np.arange(6.0), np.zeros(6)).latent
    at, bound = np.array([[8.0]]), np.array([0.5])
    bounded, cost = _with_bounds(piece, 1, at, bound)
    sd = piece.predict(at)[1][0] * np.sqrt(bounded.variance)
    assert cost == pytest.approx(-stats.norm.logsf(0.5 / sd))
    mean, left = bounded.predict(at)
    assert mean[0] == pytest.approx(stats.truncnorm(0.5 / sd, np.inf, scale=sd).mean())
    assert (mean[0] - 0.5) / left[0] == pytest.approx(2.5)


def test_the_classifiers_loss_is_near_that_of_plain_sampling():
    t, above, kernel = (
        np.array([[-1.0], [0.0], [0.4], [1.5]]),
        np.array([0, 0, 1, 1], bool),
        default_kernel("matern52", 1),
    )
    prior = kernel.matrix(Sites.values(t), Sites.values(t)) + 25 * kernel.diagonal(
        Sites.values(np.ones((1, 1)))
    )
    paths = np.random.default_rng(0).multivariate_normal(np.zeros(4), prior + 1e-4 * np.eye(4), 400_000)
    share = ((paths > 0) == above).all(axis=1).mean()
    assert train(Classifier.untrained(kernel), t, above, fit=False).loss == pytest.approx(
        -np.log(share), abs=0.15
    )


def test_scatter_that_grows_along_an_input_is_followed(designed):
    rng = np.random.default_rng(0)
    study = designed(lambda x: x[0] - 6 + np.exp(0.3 * x[1]) * rng.normal(), random=True, design_size=150)
    sd = surrogate(study).model.predict(np.array([[0, -3.0], [0, 3.0]]))[1]
    assert sd[1] / sd[0] == pytest.approx(np.exp(1.8), rel=0.4)


def told(values, threshold, runs=45):
    x = np.random.default_rng(0).uniform(-3.5, 3.5, (runs, 3))
    study = ts.Study(ts.Problem({name: stats.norm() for name in "abc"}, ts.Above(threshold)))
    study.tell(x, values(*x.T))
    return study._state.assess(study._state.records.runs).loosest.probability


def test_a_jump_is_modelled_as_two_regimes_and_is_not_trusted():
    found = told(lambda a, b, c: a + 0.1 * c**2 + (b > 2) * (3 + 0.2 * a), 4.0)
    switching, x = found.event_model.surrogates[0], np.array([[1.0, 0.0, 0.0], [1.0, 3.2, 0.0]])
    assert switching.band(x, 0.0)[1] == pytest.approx([1.0, 4.2], abs=0.05)
    assert not found.trusted


def test_a_kink_is_not_taken_for_a_jump():
    assert told(lambda a, b, c: np.maximum(a, 3 * b - 3), 4.0).trusted


def test_two_safe_runs_beyond_a_jump_put_their_region_in_doubt():
    """A smooth fit would take them for dents, and p for that of the first mode alone."""
    found = told(lambda a, b, c: a + 3.0 * (b >= np.sort(b)[-2]), 7.0)
    assert found.p_interval[1] > 1e4 * special.ndtr(-7.0) and not found.trusted


def test_a_piece_with_few_runs_does_not_put_failure_at_the_mean_point():
    found = told(lambda a, b, c: np.maximum(a, np.minimum(20 * (b - 2.6), 6 + b + np.sin(3 * c))), 5.0)
    assert found.p_interval[0] < special.ndtr(-2.85) < found.p_interval[1] < 0.1


@pytest.mark.parametrize("margin", [-2.0, 0.0, 1.0])
def test_a_sign_reveals_the_share_of_the_variance_that_sampling_finds(margin):
    latent = Kriging(lengthscales=1.0, variance=1.0, nugget=0).fit(np.arange(6.0), np.zeros(6)).latent
    at = np.array([[8.0]])
    sign = Sign(replace(latent, targets=latent.targets + margin * latent.predict(at)[1][0]))
    values = np.random.default_rng(0).normal(margin, 1, 1_000_000)
    left = sum(side.mean() * values[side].var() for side in (values > 0, values <= 0))
    assert sign.revealed(Limit(0, 0.0), at) == pytest.approx([1 - left], abs=0.005)
