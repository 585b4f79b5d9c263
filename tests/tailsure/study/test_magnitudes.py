import numpy as np
import pytest

import tailsure as ts
from tailsure.study.magnitudes import split_by_size


def test_a_study_warns_when_a_solver_cuts_exponents():
    problem = ts.Problem({"A": ts.Normal(mean=8e-5, sd=4e-6)}, {"u": ts.Above(7e-4)})
    study, x = ts.Study(problem), np.linspace(7e-5, 9e-5, 9)
    study.tell(x, 4.8e-8 / x)
    assert not any("misread" in warning for warning in study.estimate().warnings)
    study.tell([7.1e-5, 8.1e-5], [4.8e-8 / 7.1, 4.8e-8 / 8.1])
    assert "Output 'u' is 6.76e-09 in run 10 and 0.000533 in run 9" in study.estimate().warnings[0]


@pytest.mark.parametrize("threshold", [0, 3])
def test_one_placeholder_among_sound_runs_is_found(threshold):
    y = np.array([2, -1, 0.5, 1e30, 1.5, 3, -2, 1, 1e-5])
    assert split_by_size(y, [threshold], 8)[1] == 3


def design(rng, count):
    return 8 * (rng.permutation(count) + rng.random(count)) / count - 4


@pytest.mark.parametrize("decades_an_sd", [0.3, 1, 2, 4])
def test_a_fatigue_life_is_not_absurd(decades_an_sd):
    rng = np.random.default_rng(0)
    for count in (0, 5, 50) * 100:
        scores = np.concatenate([design(rng, 10), rng.normal(-3, 0.05, count)])
        assert not split_by_size(1e7 * 10 ** (decades_an_sd * scores), [1e7 * 10 ** (-3 * decades_an_sd)], 10)


@pytest.mark.parametrize("threshold", [0, 1e-9])
def test_a_margin_that_the_study_steers_to_zero_is_not_absurd(threshold):
    rng = np.random.default_rng(0)
    for count in (1, 5, 50) * 100:
        y = np.concatenate([design(rng, 10) + 3, rng.normal(0, 1e-6, count)])
        assert not split_by_size(y, [threshold], 10)


def test_zeros_and_round_off_are_not_absurd():
    assert not split_by_size(np.array([0, 3e-17, 1e-16, 2e-16, 80, 120, 95, 200, 150, 170]), [180], 10)
