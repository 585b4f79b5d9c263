"""The surrogate of an array's worst row."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from strategies.events import Limit, limits
from strategies.models.fitting import Models
from strategies.models.forms import default_kernel
from strategies.models.rows import RowWise
from strategies.models.spans import Separate, SomeRows
from strategies.state import Observations, Purpose, Rows, Setup
from surrogate.inputs import InputSpace
from surrogate.likelihood import Data, Parameters, condition
from surrogate.scaling import Scaling
from surrogate.warping import Warp

PLACES = np.linspace(0, 1, 40)


def kriged(x, y, variance=None):
    data = Data.of(Scaling.of_points(x), "constant", x, y)
    return condition(data, Parameters(default_kernel("matern52", x.shape[1]), Warp(), variance=variance))


def row_wise(x, values, side=1):
    return RowWise(kriged(x, values[:, 0], 1.0), values, side, np.arange(values.shape[1]), -np.inf, "")


def margins(surrogate, limit, x):
    return np.divide(*surrogate.excesses([limit], x)[limit])


def fit_of(function, threshold, runs=30):
    x = 2 * np.random.default_rng(1).standard_normal((runs, 3))
    space, rows = InputSpace([stats.norm()] * 3), Rows(function(x), 1)
    setup = Setup(space=space, event=Limit(0, threshold), input_names=tuple("abc"), output_names=("y",))
    seen = Observations(x, rows.worst[:, None], None, (Purpose(),) * runs, arrays={0: rows})
    return Models(setup, seen, designed=True).output(0)


def field(x):
    return x[:, :1] * np.cos(6 * PLACES) + x[:, 1:2] * np.sin(6 * PLACES) + 0.1 * np.sin(x[:, 2:])


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([1, -1]))
def test_the_prediction_is_the_worst_of_each_row_s_own_kriging(seed, side):
    rng = np.random.default_rng(seed)
    x, new = rng.standard_normal((12, 2)), rng.standard_normal((20, 2))
    values = np.sin(x @ rng.standard_normal((2, 30))) * rng.lognormal(size=30)
    worst = side * np.max([side * kriged(x, row).predict(new)[0] for row in values.T], axis=0)
    assert row_wise(x, values, side).band(new, 2.0)[1] == pytest.approx(worst, abs=1e-4)


def test_rows_that_err_together_count_as_one():
    rng = np.random.default_rng(0)
    x, new, row = rng.standard_normal((15, 2)), rng.standard_normal((50, 2)), rng.standard_normal((15, 1))
    one, many = (margins(row_wise(x, np.tile(row, count)), Limit(0, 1.0), new) for count in (1, 500))
    assert many == pytest.approx(one, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("count", [2, 100])
def test_rows_that_err_apart_are_covered_in_both_tails(count):
    """Against the largest of independent normal variables."""
    rng = np.random.default_rng(0)
    x, far = rng.standard_normal((80, 2)), np.array([[0.1, 0.2]])
    surrogate = row_wise(x, rng.standard_normal((80, count)))
    for threshold in np.linspace(*surrogate.band(far, 4.0)[::2, 0], 12):
        ((_, each),) = surrogate.row_margins(far, threshold)
        exact, ours = 1 - special.ndtr(-each).prod(), margins(surrogate, Limit(0, threshold), far)[0]
        if 1e-4 < min(exact, 1 - exact) < 0.1:  # where an end of the interval is decided
            assert abs(ours) < abs(special.ndtri(exact)) + 0.3
            assert (ours > 0) == (exact > 0.5)


def test_a_row_that_is_known_exactly_still_leads_a_search_to_its_limit():
    x = np.random.default_rng(0).standard_normal((15, 2))
    surrogate = row_wise(x, np.column_stack([x[:, 0], 0.01 * np.sin(9 * x[:, 1])]))
    way, limit = np.column_stack([np.linspace(1, 3, 5), np.zeros(5)]), Limit(0, 3.5)
    assert (np.diff(surrogate.excesses([limit], way)[limit][0]) > 0).all()


@pytest.mark.slow
def test_smooth_rows_are_modelled_and_a_moving_peak_is_not():
    def pulse(x):
        times = np.linspace(-8, 8, 400)
        return (3 + x[:, :1] + 0.3 * x[:, 2:]).clip(0.1) * np.exp(-(((times - x[:, 1:2]) / 0.3) ** 2))

    assert isinstance(fit_of(field, 4.0).surrogate, RowWise)
    assert not isinstance(fit_of(pulse, 6.0).surrogate, RowWise)


def test_one_row_among_thousands_is_not_lost():
    def spiked(x):
        values = np.tile(field(x), 100) / 10
        values[:, 2345] = x[:, 2]
        return values

    surrogate, point = fit_of(spiked, 7.0).surrogate, np.array([[0.0, 0.0, 7.5]])
    assert surrogate.values.shape[1] < 4000
    assert margins(surrogate, Limit(0, 7.0), point)[0] > 0
    assert surrogate.worst_rows(point, 7.0).tolist() == [2345]


def test_a_few_rows_have_a_surrogate_each_and_a_limit_sees_only_its_own():
    fit = fit_of(lambda x: np.column_stack([x[:, 0], 100 * x[:, 1] - 500, np.ones(len(x))]), 3.0, runs=12)
    assert isinstance(fit.surrogate, Separate)
    some, point = SomeRows(fit, (1, 3)), np.array([[4.0, 0.0, 0.0]])
    parts = limits(some.resolve(Limit(0, 3.0, rows=(1, 3))))
    assert [part.rows for part in parts] == [(1, 2), (2, 3)]
    assert all(mean[0] < 0 for mean, _ in some.excesses(parts, point).values())
    assert fit.surrogate.band(point, 2.0)[1] == pytest.approx([4.0], abs=0.05)
