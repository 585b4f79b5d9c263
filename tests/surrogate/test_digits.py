import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailsure as ts
from surrogate.digits import shortened
from surrogate.inputs import InputSpace


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(-120, 120), st.floats(-8, 8))
def test_a_point_fits_20_characters_at_any_scale(exponent, score):
    space = InputSpace([stats.norm(-(10.0**exponent), 0.07 * 10.0**exponent)])
    x = space.from_normal([[score]])
    short = shortened(space, x)
    assert len(repr(short.item())) < 20
    np.testing.assert_allclose(short, x, rtol=1e-11)
    np.testing.assert_array_equal(shortened(space, short), short)


def test_a_narrow_distribution_keeps_its_spread_and_a_bounded_one_its_range():
    space = InputSpace([stats.norm(1e9, 1e-3), stats.uniform(1 / 3, 1 / 3)])
    u = np.array([[0.3, -7.5], [-1.7, 7.5]])
    short = shortened(space, space.from_normal(u))
    np.testing.assert_allclose(space.to_normal(short)[:, 0], u[:, 0], atol=3e-4)
    assert ((short[:, 1] > 1 / 3) & (short[:, 1] < 2 / 3)).all()


@pytest.mark.parametrize("design", [None, "maximin_lhs", [[8e-5 / 3], [7e-5 / 3], [1e-4 / 3]]])
@pytest.mark.slow
def test_a_study_asks_for_short_points_but_leaves_the_users_own(design):
    study = ts.Study(ts.Problem({"a": ts.Normal(mean=3e-5, sd=4e-6)}, ts.Above(4e-5)), design=design, rtol=0)
    study.run(lambda x: x[0], budget=12, progress=False)
    given = design if isinstance(design, list) else []
    assert study.x[: len(given)].tolist() == given
    assert max(len(repr(value)) for value in study.x[len(given) :, 0].tolist()) <= 17
