"""Each pair of a study's features gives the right answer, or is refused up front with the reason."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts

FEATURES = (
    *("piecewise", "gradients", "noise", "stochastic", "pass/fail"),
    *("discrete", "crashes", "batches", "several outputs", "another question"),
)
REFUSED = {("noise", "stochastic"): "random and noise are both given"}
# Only samples close the interval of a jump, and a noisy run cannot serve as one. It must still hold.
STAYS_OPEN = ("noise", "pass/fail")
LIMIT, NOISE, LEVELS = 2.0, 0.05, {-1.0: 0.3, 0.0: 0.4, 1.0: 0.3}


def response(a, b, features):
    """The output without its noise, and its gradient."""
    kinked = "piecewise" in features and b - 0.5 * a > a + 0.3 * b
    return (b - 0.5 * a, [-0.5, 1.0]) if kinked else (a + 0.3 * b, [1.0, 0.3])


def exact(features):
    """By quadrature. The second output fails below -2.4, and a run that crashes would have failed."""
    a = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    b, weights = (
        (np.array(list(LEVELS)), list(LEVELS.values())) if "discrete" in features else (a[5::10], None)
    )
    y = np.maximum(a[:, None] + 0.3 * b, b - 0.5 * a[:, None] if "piecewise" in features else -np.inf)
    fails = special.ndtr((y - LIMIT) / (NOISE if "stochastic" in features else 1e-9))
    if "several outputs" in features and "another question" not in features:
        fails = np.maximum(fails, a[:, None] < -2.4)
    return np.average(fails.mean(axis=0), weights=weights)


def simulator(features):
    rng = np.random.default_rng(0)

    def run(x):
        if "crashes" in features and x[0] > 3.2:
            raise RuntimeError("diverged")
        y, slope = response(*x, features)
        y += NOISE * rng.normal() * ("stochastic" in features)
        if "pass/fail" in features:
            y, slope = LIMIT + (0.5 if y > LIMIT else -0.5), [0.0, 0.0]
        y += NOISE * rng.normal() * ("noise" in features)
        y, slope = ([y, x[0]], [slope, [1.0, 0.0]]) if "several outputs" in features else (y, slope)
        return (y, slope) if "gradients" in features else y

    return run


def study_of(features):
    inputs = {"a": stats.norm(), "b": ts.Discrete(LEVELS) if "discrete" in features else stats.norm()}
    failure = {"y": ts.Above(LIMIT)} | ({"z": ts.Below(-2.4)} if "several outputs" in features else {})
    return ts.Study(
        ts.Problem(inputs, failure),
        rtol=0.5,
        gradients="gradients" in features,
        noise={"y": NOISE} if "noise" in features else None,
        random="stochastic" in features,
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("features", itertools.combinations(FEATURES, 2), ids=" + ".join)
def test_a_pair_of_features(features):
    if features in REFUSED:
        with pytest.raises(ValueError, match=REFUSED[features]):
            study_of(features)
        return
    study = study_of(features)
    running = {
        "budget": 30 if features == STAYS_OPEN else 200,
        "batch": 4 if "batches" in features else 1,
        "progress": False,
    }
    if "another question" in features:
        table = study.exceedance([LIMIT], output="y", simulator=simulator(features), **running)
        reason, interval = table.attrs["reason"], (table["lower"][0], table["upper"][0])
    else:
        result = study.run(simulator(features), **running)
        reason, interval = result.reason, result.interval
    assert reason == ("budget" if features == STAYS_OPEN else "converged")
    assert interval[0] <= exact(features) <= interval[1]
