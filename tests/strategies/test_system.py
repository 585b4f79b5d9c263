from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from strategies.events import Group, Limit, all_of, any_of, excess, limits, negate
from strategies.system import chance, pivotal

COUPLINGS = ("least", "independent", "most")
A, B, C = (Limit(output, 0.5) for output in range(3))
STATES = np.array(list(product(range(4), repeat=3)), dtype=float)  # three outputs of four values each

LIMITS = st.builds(Limit, st.integers(0, 2), st.sampled_from([0.5, 1.5, 2.5]), st.sampled_from([-1, 1]))
EVENTS = st.recursive(
    LIMITS,
    lambda events: st.lists(events, min_size=2, max_size=4).flatmap(
        lambda parts: st.builds(Group, st.just(tuple(parts)), st.integers(1, len(parts)))
    ),
    max_leaves=10,
)
SEEDS = st.integers(0, 10**6)


def happens(event, y):
    if isinstance(event, Limit):
        return event.sign * (y[:, event.output] - event.threshold) > 0
    return sum(happens(part, y).astype(int) for part in event.parts) >= event.needed


def chances_of(event, joint):
    return {limit: np.minimum(joint @ happens(limit, STATES), 1.0) for limit in limits(event)}


def independent_outputs(seed):
    laws = np.random.default_rng(seed).dirichlet(np.full(4, 0.5), (3, 5))
    return np.einsum("ni,nj,nk->nijk", *laws).reshape(5, -1)


@given(EVENTS, SEEDS)
def test_independent_outputs_give_what_enumeration_gives(event, seed):
    joint = independent_outputs(seed)
    assert np.array_equal(excess(event, STATES) > 0, happens(event, STATES))
    assert np.array_equal(happens(negate(event), STATES), ~happens(event, STATES))
    assert chance(event, chances_of(event, joint)) == pytest.approx(joint @ happens(event, STATES), abs=1e-12)


@given(EVENTS, SEEDS)
def test_the_bounds_hold_whatever_the_dependence(event, seed):
    joint = np.random.default_rng(seed).dirichlet(np.full(len(STATES), 0.03), 50)
    true, chances = joint @ happens(event, STATES), chances_of(event, joint)
    least, most = chance(event, chances, "least"), chance(event, chances, "most")
    assert (least - 1e-12 <= true).all() and (true <= most + 1e-12).all()
    if len({limit.output for limit in chances}) == 1:
        assert least == pytest.approx(most, abs=1e-12)


@settings(max_examples=25)
@given(st.integers(1, 5), SEEDS)
def test_the_bounds_of_a_gate_are_those_of_a_linear_programme(needed, seed):
    p, states = np.random.default_rng(seed).beta(0.7, 0.7, 5), np.array(list(product((0, 1), repeat=5)))
    chances = {Limit(output, 0.0): p[[output]] for output in range(5)}
    for coupling, sign in (("least", 1), ("most", -1)):
        best = optimize.linprog(
            sign * (states.sum(axis=1) >= needed), A_eq=np.vstack([states.T, np.ones(32)]), b_eq=[*p, 1]
        )
        found = chance(Group(tuple(chances), needed), chances, coupling)
        assert found == pytest.approx([sign * best.fun], abs=1e-6)


@given(EVENTS, SEEDS)
def test_a_limit_is_pivotal_where_crossing_it_changes_the_event(event, seed):
    joint = independent_outputs(seed)
    for limit in limits(event):
        past, on = STATES.copy(), STATES.copy()
        past[:, limit.output], on[:, limit.output] = limit.threshold + 0.1 * limit.sign, limit.threshold
        expected = joint @ (happens(event, past) != happens(event, on))
        assert pivotal(event, chances_of(event, joint), limit) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_a_limit_in_two_branches_counts_once(coupling):
    chances = {A: np.array([0.3, 1e-20]), B: np.ones(2), C: np.ones(2)}
    found = chance(any_of(all_of(A, B), all_of(A, C)), chances, coupling)
    assert found == pytest.approx(chances[A], rel=1e-12, abs=0)


def test_three_of_eight_keeps_its_digits_as_a_gate_and_as_cut_sets():
    p = np.array([1e-9, 0.2])
    chances = {Limit(output, 0.0): p for output in range(8)}
    for event in (Group(tuple(chances), 3), any_of(*(all_of(*cut) for cut in combinations(chances, 3)))):
        assert chance(event, chances) == pytest.approx(stats.binom.sf(2, 8, p), rel=1e-12, abs=0)


def test_a_crashed_run_has_no_excess():
    assert np.isnan(excess(Group((A, B, C), 2), np.array([[np.nan, 0.0, 1.0]]))).all()
