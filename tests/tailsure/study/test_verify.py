import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts

INPUTS = {"a": ts.Normal(mean=0, sd=1), "b": ts.Normal(mean=0, sd=1)}
P = special.ndtr(-3)


def plane(x):
    return (x[..., 0] + x[..., 1]) / np.sqrt(2)


def told(failure, simulator=plane, count=32, **options):
    study = ts.Study(ts.Problem(INPUTS, failure), **options)
    x = 11 * stats.qmc.Halton(2, rng=0).random(count) - 5.5
    study.tell(x, simulator(x))
    return study


@pytest.fixture(scope="module")
def study():
    return told(ts.Above(3))


def checks(study, simulator, count, budget):
    return [study.verify(simulator, budget=budget, seed=seed, vectorized=True) for seed in range(count)]


def test_a_right_model_is_confirmed_and_the_runs_are_handed_back(study):
    check = study.verify(plane, budget=100)
    assert check.agrees and check.converged
    assert check.calls == len(check.x) == 100
    assert check.p == pytest.approx(P, rel=0.1)
    assert check.y == pytest.approx(plane(check.x))
    assert len(study.x) == 32
    assert "agree with" in str(check)


@pytest.mark.parametrize(
    ("simulator", "p"),
    [
        (lambda x: abs(plane(x)), 2 * P),  # a mode that the model knows nothing of
        (lambda x: plane(x) - 0.4, special.ndtr(-3.4)),
        (lambda x: x[:, 0] - x[:, 1], special.ndtr(-3 / np.sqrt(2))),
    ],
)
@pytest.mark.slow
def test_a_wrong_model_is_caught_and_does_not_bias_the_estimate(study, simulator, p):
    results = checks(study, simulator, 30, 300)
    values = np.array([check.p for check in results])
    assert abs(values.mean() - p) < 3.5 * values.std() / np.sqrt(30)
    assert sum(check.interval[0] <= p <= check.interval[1] for check in results) >= 25
    assert sum(check.agrees for check in results) <= 2


@pytest.mark.slow
def test_few_runs_raise_no_false_alarm(study):
    assert all(check.agrees for check in checks(study, plane, 10, 12))


def test_a_likely_failure_is_checked_through_its_complement():
    check = told(ts.Below(3)).verify(plane)
    assert check.agrees
    assert 1 - check.p == pytest.approx(P, rel=0.1)


def test_an_unreachable_limit_gives_a_bound():
    check = told(ts.Above(500)).verify(plane)
    assert check.agrees and not check.converged
    assert check.p == check.interval[0] == 0 < check.interval[1]


def test_failed_runs_widen_the_check(study):
    check = study.verify(lambda x: np.nan if x[0] > 2.5 else plane(x))
    assert check.failed == np.isnan(check.y).sum() > 0
    assert check.interval[0] < P < check.interval[1]


def test_several_outputs():
    def both(x):
        return np.stack([plane(x), 10 * x[..., 0]], axis=-1)

    study = told({"near": ts.Above(3), "far": ts.Above(1e4)}, both)
    assert study.verify(both, budget=40).y.shape == (40, 2)


def test_a_study_with_no_model_says_so():
    empty = ts.Study(ts.Problem(INPUTS, ts.Above(3)))
    with pytest.raises(RuntimeError, match="too few"):
        empty.verify(plane)
