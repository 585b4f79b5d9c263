"""The search for a failure band, on a resonance whose probability is a quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from strategies import step
from strategies.state import Observations, Purpose

NORMAL = np.array([0.0, 0.6, -0.64, 0.48])
ACROSS = np.array([0.0, 0.8, 0.48, -0.36])
CENTRAL = np.random.default_rng(0).uniform(-1.5, 1.5, (12, 4))


def peak(along, centre):
    return 9 * np.exp(-(((along - centre) / 0.4) ** 2))


def resonance(centre):
    return lambda x: x[0] - 4.5 + peak(x @ NORMAL, centre)


def probability(centre):
    def failing(along):
        return stats.norm.pdf(along) * special.ndtr(peak(along, centre) - 4.5)

    return integrate.quad(failing, -9, 9, points=[centre - 0.3, centre, centre + 0.3])[0]


def with_a_run_on_the_flank(designed, centre, output=None, **options):
    """An exploration run far from the design point is safe, but has lost a fifth of its predicted margin."""
    output = output or resonance(centre)
    study = designed(output, 4, design=CENTRAL, **options)
    x, runs = (centre - 0.6) * NORMAL + 4 * ACROSS, study.runs
    purposes = (*runs.purposes, Purpose("check", predicted=((0, -4.6, -4.5, -4.4),)))
    study.runs = Observations(np.vstack([runs.x, x]), np.vstack([runs.y, [output(x)]]), None, purposes)
    return study, output


def searched(study, output):
    """The points of the whole search, in the batches that it asks for."""
    batches = []
    while search := step.assess(study.setup, study.runs).loosest.plan.band_search:
        x, runs = search.points(study.runs.x[:0]), study.runs
        assert len(search.points(x[:1])) == len(x) - 1
        y, purposes = np.vstack([runs.y, *map(output, x)]), runs.purposes + (Purpose("probe"),) * len(x)
        study.runs = Observations(np.vstack([runs.x, x]), y, None, purposes)
        batches.append(x)
    return batches


def test_a_near_band_is_crossed_at_its_design_point(designed):
    differences, *later = searched(*with_a_run_on_the_flank(designed, 3.5))
    line = np.vstack(later)
    assert len(differences) == 4
    failed = [x for x in line if resonance(3.5)(x) > 0]
    assert min(np.linalg.norm(failed, axis=1)) < 4.2
    assert np.abs(line @ ACROSS).max() < 0.3


def test_a_remote_band_costs_only_the_differences(designed):
    assert list(map(len, searched(*with_a_run_on_the_flank(designed, 7.5)))) == [4]


def test_a_step_is_no_band(designed):
    def stepped(x):
        return x[0] - 4.5 + (x @ ACROSS > 3)

    assert list(map(len, searched(*with_a_run_on_the_flank(designed, 3.5, stepped)))) == [4]


def test_there_is_no_search_without_exploration(designed):
    assert searched(*with_a_run_on_the_flank(designed, 3.5, exploration=0.0)) == []


@pytest.mark.slow
def test_a_design_that_fails_in_a_band_is_not_called_safe(designed):
    p = probability(3.5)
    study, _ = with_a_run_on_the_flank(designed, 3.5, target=p / 3)
    estimate = study.run(budget=60)
    assert estimate.meets_target is not True
    assert estimate.interval[0] < p < estimate.interval[1]
    assert len(study.made("probe"))
