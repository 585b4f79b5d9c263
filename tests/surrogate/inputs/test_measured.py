import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailsure as ts
from surrogate.inputs.measured import PLAUSIBLE, Doubt

TRUE = {
    "normal": stats.norm(2e11, 5e10),
    "lognormal": stats.lognorm(0.6, scale=1e-9),
    "gamma": stats.gamma(3, scale=2),
    "gumbel": stats.gumbel_r(-3, 0.35),
    "frechet": stats.invweibull(4, scale=30),
    "weibull": stats.weibull_min(3, scale=400),
    "gumbel_min": stats.gumbel_l(2e11, 1e9),
}
TIDES = stats.gumbel_r(3, 0.35).rvs(60, random_state=np.random.default_rng(0))


@pytest.mark.parametrize("family", TRUE)
def test_a_perfect_sample_gives_back_its_distribution_in_any_units(family):
    law = ts.fit_law(TRUE[family].ppf((np.arange(500) + 0.5) / 500))
    assert law.family == family and not Doubt(law).flaws()
    assert law.sf(TRUE[family].isf(1e-3)) == pytest.approx(1e-3, rel=0.05)


@pytest.mark.parametrize("family", TRUE)
def test_each_fit_is_at_the_top_of_its_likelihood(family):
    law = ts.fit_law(TIDES, family=family)
    best = optimize.minimize(
        lambda values: -law.dist.logpdf(TIDES, **dict(zip(law.kwds, values, strict=True))).sum(),
        1.02 * np.array(list(law.kwds.values())),
        method="Nelder-Mead",
    )
    assert law.logpdf(TIDES).sum() >= -best.fun - 1e-9


def test_the_table_ranks_the_families():
    law = pickle.loads(pickle.dumps(ts.fit_law(pd.Series(TIDES), family="Log-Normal")))
    table = law.compare()
    assert table["likelihood"].is_monotonic_decreasing and table["likelihood"].iloc[0] == 1
    statistic = stats.goodness_of_fit(stats.gumbel_r, TIDES, n_mc_samples=1).statistic
    assert table.loc["gumbel", "anderson_darling"] == pytest.approx(statistic, rel=1e-6)
    assert "lognormal distribution fitted to 60 measurements" in repr(law) and "frechet" in repr(law)


def test_the_band_is_that_of_a_search_over_the_parameters():
    values = TRUE["gumbel"].ppf((np.arange(200) + 0.5) / 200)
    doubt = Doubt(ts.fit_law(values))
    assert list(doubt.families) == ["gumbel"]
    loc, scale = (
        grid.ravel() for grid in np.meshgrid(np.linspace(-3.1, -2.9, 90), np.linspace(0.28, 0.43, 90))
    )
    logs = stats.gumbel_r.logpdf(values[:, None], loc, scale).sum(axis=0)
    chances = stats.gumbel_r.sf(-0.6, loc, scale)[logs > logs.max() + np.log(PLAUSIBLE)]
    ends = np.ravel(doubt.band(np.array([-0.6]), 1))
    np.testing.assert_allclose(ends, [chances.min(), chances.max()], rtol=0.02)
    np.testing.assert_allclose([law.sf(-0.6) for _, law in doubt.extremes(-0.6, 1)], ends)


@pytest.mark.slow
def test_the_band_holds_the_true_tail():
    law, rng = stats.gumbel_r(3, 0.35), np.random.default_rng(0)
    x = law.isf([1e-3])
    bands = [Doubt(ts.fit_law(law.rvs(60, random_state=rng))).band(x, 1) for _ in range(100)]
    assert sum(low[0] < 1e-3 < high[0] for low, high in bands) >= 93


def test_a_bad_fit_says_so():
    assert "fits the measurements badly" in repr(ts.fit_law(np.append(TIDES, TIDES + 5)))
    assert "far better than this gumbel_min" in repr(ts.fit_law(TIDES, family="gumbel_min"))


@pytest.mark.parametrize(
    ("values", "family", "message"),
    [
        ([1, 2, 3], None, "number of measurements is 3"),
        (np.arange(100_001), None, "to 100000"),
        ([1, 2, np.nan, 4, 5], None, r"measurements\[2\] is missing"),
        (np.ma.masked_equal([1, 2, 3, -999, 5], -999), None, r"measurements\[3\] is missing"),
        ([2.5] * 9, None, "as a constant"),
        (np.ones((9, 2)), None, "one column"),
        ([0, 1, 2, 3, 4], "weibull", "only positive values"),
        (TIDES, "gumble", "Did you mean 'gumbel'"),
    ],
)
def test_bad_measurements_are_refused(values, family, message):
    with pytest.raises(ValueError, match=message):
        ts.fit_law(values, family=family)
