import numpy as np
import pytest
from scipy import integrate, special, stats

from strategies.estimation.population import populate
from strategies.events import Limit
from strategies.models.event_model import EventModel
from strategies.samplers.mixture import Mixture, fit_clusters
from surrogate import InputSpace

EVENT = Limit(0, 0.0)


def known(mean, sd, dimension):
    """An event model whose mean and sd are given, so that its integrals have a closed form."""

    class Known:
        def excesses(self, limits, x):
            return {EVENT: (mean(x), np.full(len(x), sd))}

    return EventModel(InputSpace([stats.norm()] * dimension), {0: Known()})


def integrals(event_model, seed=0, rtol=0.1):
    runs = np.zeros((1, event_model.space.dimension))
    return populate(event_model, EVENT, runs, rtol, np.random.default_rng(seed)).integrals


@pytest.mark.parametrize(("dimension", "depth"), [(1, 1.0), (2, 6.0), (6, 3.0), (20, 6.0)])
def test_the_estimate_and_both_ends_agree_with_quadrature(dimension, depth):
    sd = 0.02
    found = integrals(known(lambda u: u.sum(axis=1) / np.sqrt(dimension) - depth, sd, dimension))
    t = np.linspace(depth - 1, depth + 6, 70_001)
    p = special.ndtr((t - depth) / sd)
    terms = [p, np.maximum(0, 1 - (1 - p) / 0.025), np.minimum(1, p / 0.025)]
    exact = [integrate.trapezoid(term * stats.norm.pdf(t), t) for term in terms]
    for ours, true, error in zip((found.mean, found.lower, found.upper), exact, found.errors, strict=True):
        assert abs(ours - true) < 5 * error < 0.125 * true  # the errors have only 15 degrees of freedom


def test_a_thin_slab_among_many_inputs_is_summed_accurately():
    found = integrals(known(lambda u: u.sum(axis=1) / 10 - 4 - 1.25 * (u[:, 0] - u[:, 1]) ** 2, 1e-3, 100))
    exact = integrate.quad(lambda v: stats.norm.pdf(v) * special.ndtr(-4 - 2.5 * v**2), -3, 3)[0]
    assert abs(found.mean - exact) < 4 * found.errors[0] < 0.04 * exact


@pytest.mark.slow
def test_separate_rare_modes_are_kept_and_the_error_is_honest():
    event_model = known(lambda u: np.maximum(np.abs(u[:, 0]) - 5.5, 3 * (np.abs(u[:, 1]) - 5.7)), 1e-6, 3)
    exact = 2 * special.ndtr(-5.5) + 2 * special.ndtr(-5.7)
    found = [integrals(event_model, seed, rtol=0.2) for seed in range(20)]
    assert sum(one.interval[0] <= exact <= one.interval[1] for one in found) >= 17
    assert max(abs(one.mean / exact - 1) for one in found) < 0.05


def test_the_population_grows_until_its_error_is_small_beside_rtol():
    event_model = known(lambda u: u[:, 0] - 3, 1e-6, 3)
    for rtol in (0.1, 0.02):
        found = integrals(event_model, rtol=rtol)
        assert 0 < found.errors[0] < rtol / 10 * found.mean


def test_an_event_out_of_reach_gets_a_bound():
    assert integrals(known(lambda u: np.tanh(u[:, 0]) - 2, 0.01, 2)).interval == (0.0, 1e-12)


def test_mixture_weights_are_the_ratio_of_the_densities():
    rng = np.random.default_rng(0)
    mixture = fit_clusters(rng.standard_normal((400, 2)) @ [[2, 1], [0, 0.2]], 3)
    mixture = Mixture.blend((0.7, mixture), (0.3, Mixture.spheres(np.zeros((1, 2)), 1.5)))
    points = mixture.from_uniform(rng.random((50_000, 3)))
    roots = [one.from_standard(np.eye(2)) - one.mean for one in mixture.components]
    laws = [stats.multivariate_normal(m, r.T @ r) for m, r in zip(mixture.means, roots, strict=True)]
    density = mixture.shares @ [law.pdf(points) for law in laws]
    assert mixture.weights(points) == pytest.approx(stats.norm.pdf(points).prod(axis=1) / density)
    assert mixture.weights(points).mean() == pytest.approx(1, abs=0.02)


def test_a_steep_mode_that_a_run_has_met_is_not_lost_to_one_out_of_reach():
    event_model = known(lambda u: np.maximum(u[:, 0] - 9, 50 * (u[:, 1] - 5)), 1e-6, 2)
    found = populate(event_model, EVENT, np.array([[-2.0, 5.5]]), 0.1, np.random.default_rng(0)).integrals
    assert found.mean == pytest.approx(special.ndtr(-5), rel=0.05)
