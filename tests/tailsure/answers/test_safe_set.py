import numpy as np
import pytest
from scipy import stats

import tailsure as ts

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
POINTS = 1.5 * np.random.default_rng(0).standard_normal((20_000, 2))


def wavy(x):
    return x[..., 0] + np.sin(x[..., 1])


def test_it_holds_no_failure_and_grows_with_runs_and_with_less_confidence(told):
    rough, fine = (told(wavy, ts.Above(2.5), count=count) for count in (14, 60))
    sets = [rough.safe_set(0.999)(POINTS), rough.safe_set(0.95)(POINTS), fine.safe_set()(POINTS)]
    assert not any((wavy(POINTS[safe]) > 2.5).any() for safe in sets)
    assert sets[0].sum() < sets[1].sum() < sets[2].sum()
    assert sets[2].sum() > 0.95 * (wavy(POINTS) < 2.5).sum()


def test_the_confidence_is_of_the_whole_set_under_the_model(told, monkeypatch):
    monkeypatch.setattr("strategies.answers.safe_set.CAUTION", 1.0)
    in_doubt = {"options": {"kernel": "matern52"}, "trend": "constant"}
    study = told(wavy, ts.Above(2.5), count=14, **in_doubt)
    grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 40)] * 2), axis=-1).reshape(-1, 2)
    model = study._snapshot().predictions.surrogate(0).model
    at = model.project(grid[study.safe_set(0.8)(grid)])
    draws = np.random.default_rng(0).multivariate_normal(
        at.mean, model.covariance(at, at), 2000, method="eigh", check_valid="ignore"
    )
    assert 0.005 < (draws.max(axis=1) > model.warp.apply(2.5)).mean() < 0.2


def test_it_rejects_the_far_the_impossible_and_where_runs_crash(told):
    inputs = {"a": ts.Uniform(low=0, high=1), "b": ts.Normal(mean=0, sd=1), "n": stats.bernoulli(0.5), "k": 2}

    def simulator(x):
        return np.nan if x[1] < -3 else x[:3].sum()

    safe = told(simulator, ts.Above(4), inputs, count=48, trend="linear").safe_set()
    points = {
        "n": [0, 1, 0, 0.5, 0, 0],
        "a": [0.5, 0.5, -0.1, 0.5, 0.5, 0.5],
        "b": [2.6, 2.6, 0, 0, -3.3, -50],
    }
    assert safe(points).tolist() == [True, False, False, False, False, False]


def test_each_output_counts(told):
    safe = told(lambda x: x, {"u": ts.Above(2), "v": ts.Outside(-2, 3)}, trend="linear").safe_set()
    assert safe([[1.9, 2.9], [2.1, 0], [0, -2.1], [0, 3.1]]).tolist() == [True, False, False, False]


@pytest.mark.parametrize("confidence", [95, 1, 0.05, "high"])
def test_a_bad_confidence_is_named(plane, confidence):
    with pytest.raises(ValueError, match="confidence is"):
        ts.Study(plane).safe_set(confidence)
