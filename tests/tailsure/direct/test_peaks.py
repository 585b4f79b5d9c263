import numpy as np
import pytest
from scipy import stats

import tailsure as ts


@pytest.fixture(scope="module")
def values():
    return stats.t(4).rvs(10_000, random_state=0)


@pytest.fixture(scope="module")
def tail(values):
    return ts.peaks_over_threshold(values)


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.5])
def test_the_fit_agrees_with_scipy(shape):
    y = stats.genpareto(shape, scale=3).rvs(2000, random_state=1)
    fitted = ts.peaks_over_threshold(y, threshold=1)
    expected_shape, _, scale = stats.genpareto.fit(y[y > 1] - 1, floc=0)
    assert fitted.shape == pytest.approx(expected_shape, abs=2e-3)
    assert fitted.scale == pytest.approx(scale, rel=2e-3)
    expected = np.mean(y > 1) * stats.genpareto.sf(4, expected_shape, scale=scale)
    assert fitted.probability(5).p == pytest.approx(expected, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.norm(), stats.lognorm(1), stats.t(3)])
def test_intervals_cover_ten_times_beyond_the_data(law):
    tails = [ts.peaks_over_threshold(law.rvs(2000, random_state=seed)) for seed in range(60)]
    for truth, intervals in [
        (5e-5, [each.probability(law.isf(5e-5)).interval for each in tails]),
        (law.isf(5e-5), [each.quantile(1 - 5e-5).interval for each in tails]),
    ]:
        assert sum(low <= truth <= high for low, high in intervals) >= 51


def test_probability_and_quantile_undo_each_other(tail):
    quantile = tail.quantile(1 - 1e-4)
    assert quantile.interval[0] < stats.t(4).isf(1e-4) < quantile.interval[1]
    assert tail.probability(ts.Above(quantile.value)).p == pytest.approx(1e-4)


def test_short_of_the_threshold_the_data_speak(values, tail):
    assert tail.probability(1.0).p == np.mean(values > 1)
    assert tail.quantile(0.5).value == pytest.approx(np.median(values))


def test_the_lower_tail_mirrors_the_upper_in_any_units(values, tail):
    lower = ts.peaks_over_threshold(list(7 - 1e6 * values), tail="lower")
    assert lower.threshold == pytest.approx(7 - 1e6 * tail.threshold)
    assert lower.quantile(1e-5).value == pytest.approx(7 - 1e6 * tail.quantile(1 - 1e-5).value)
    assert lower.probability(7 - 1e7).interval == pytest.approx(tail.probability(10).interval)


def test_far_extrapolation_is_not_vouched_for(tail):
    assert tail.quantile(1 - 1e-9).reason == "extrapolated"
    beyond_the_end = ts.peaks_over_threshold(np.random.default_rng(0).random(2000)).probability(2)
    assert not beyond_the_end.converged
    assert beyond_the_end.interval[1] > 0


def test_a_threshold_in_the_bulk_is_a_poor_fit(values):
    assert ts.peaks_over_threshold(values, threshold=-3).quantile(0.999).reason == "poor_fit"


def test_diagnostics(values, tail):
    table = tail.diagnostics()
    assert tail.threshold in table.threshold.tolist()
    for row in table.itertuples():
        above = values[values > row.threshold]
        assert row.exceedances == len(above)
        assert row.mean_excess == pytest.approx(above.mean() - row.threshold)
        assert row.hill == pytest.approx(np.log(above / row.threshold).mean())
        assert row.shape_lower < row.shape < row.shape_upper


def test_failed_runs_are_counted(values):
    result = ts.peaks_over_threshold(np.append(values, [np.nan] * 10)).probability(8)
    assert (result.calls, result.failed) == (10_010, 10)
    assert result.interval[1] > 1e-3


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.arange(20), {}, "at least 50"),
        (np.ones((100, 2)), {}, "one output"),
        (np.ones(100), {}, "varied"),
        (np.arange(100) % 2, {}, "varied"),
        (np.arange(100), {"threshold": 95}, "4 values"),
        (np.arange(100), {"tail": "left"}, "Unknown tail"),
    ],
)
def test_bad_data_are_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        ts.peaks_over_threshold(y, **options)
