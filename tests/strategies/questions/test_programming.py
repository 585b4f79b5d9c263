import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strategies.questions.optimization.designs import Designs
from strategies.questions.optimization.programming import cheapest_near
from surrogate.inputs import Marginal
from surrogate.inputs.design_variables import DesignVariable

SIZES = (1.0, 1.5, 2.5, 3.0, 4.0, 6.0, 8.0)


def variables(*listed):
    return tuple(DesignVariable(j, Marginal(2.0), 1.0, 8.0, SIZES * one) for j, one in enumerate(listed))


@settings(max_examples=12)
@given(st.lists(st.floats(0.3, 3), min_size=3, max_size=3), st.floats(1, 5))
def test_branch_and_bound_agrees_with_trying_every_listed_design(prices, needed):
    def cost(design):
        assert set(design) <= set(SIZES)
        return np.array([design @ prices])

    def reserves(designs):
        return np.log(designs) @ [[1], [2], [0.5]] - needed

    every = np.array(list(itertools.product(SIZES, repeat=3)))
    found = cheapest_near(Designs(variables(True, True, True), cost), reserves, np.full(3, 8.0))
    assert found.feasible
    # A design may fall short by a two-hundredth of a reliability index.
    least, most = ((every @ prices)[reserves(every)[:, 0] >= -slack].min() for slack in (0.005, 0))
    assert least - 1e-9 <= found.cost <= most + 1e-9


@settings(max_examples=12)
@given(st.floats(1, 8), st.floats(1, 8), st.floats(1, 2))
def test_an_active_cheap_constraint_is_met_exactly_from_any_start(b, h, ratio):
    designs = Designs(variables(False, False), lambda d: np.array([d[0] * d[1], ratio * d[0] - d[1]]))
    found = cheapest_near(designs, lambda d: np.log(d[:, :1] * d[:, 1:] ** 2 / 40), np.array([b, h]))
    assert ratio * found.design[0] >= found.design[1]
    assert found.cost == pytest.approx(ratio * (40 / ratio**2) ** (2 / 3), rel=0.005)


def test_with_no_feasible_design_it_gives_the_nearest():
    designs = Designs(variables(False, True), lambda d: d[:1])
    found = cheapest_near(designs, lambda d: -1 - (d[:, :1] - 5) ** 2 + d[:, 1:] / 16, np.array([2.0, 1.0]))
    assert found.design == pytest.approx([5, 8], abs=0.05)
    assert found.shortfall == pytest.approx(0.5, abs=0.01)
