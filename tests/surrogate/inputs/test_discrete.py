import pickle

import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts
from surrogate import InputSpace
from surrogate.inputs import Marginal
from surrogate.scaling import Scaling

LAWS = {
    "on/off": stats.bernoulli(0.1),
    "rarely on": stats.bernoulli(1e-9),
    "count": stats.poisson(3),
    "large count": stats.poisson(1e5),
    "both ways": stats.skellam(2, 3),
    "power tail": stats.zipf(6),
    "newer": stats.Binomial(n=5, p=0.3),
    "listed": stats.rv_discrete(values=([0.1, 2.5, 7], [0.7, 0.2, 0.1])),
    "cases": ts.Discrete({"dry": 0.7, "wet": 0.25, "ice": 0.05}),
}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_only_possible_values_come_out_and_each_comes_back(law):
    space, u = InputSpace([law]), np.linspace(-8, 8, 401)[:, None]
    x = space.from_normal(u)
    assert (law.pmf(x) > 0).all() and np.ptp(x) > 0
    np.testing.assert_array_equal(space.from_normal_quickly(u), x)
    np.testing.assert_array_equal(space.from_normal(space.to_normal(x)), x)
    middle = np.abs(u) < 3
    quantile = getattr(law, "ppf", None) or law.icdf
    np.testing.assert_array_equal(x[middle][::10], quantile(special.ndtr(u[middle][::10])))
    assert 1 < np.ptp(Scaling.of_space(space).apply(x[np.abs(u[:, 0]) < 7])) < 1e3


def test_both_tails_of_a_count_keep_their_digits():
    law = stats.poisson(60)
    atoms = Marginal(law).atoms
    near = np.abs(atoms.cuts) < 8
    values, cuts = atoms.values[:-1][near], atoms.cuts[near]
    np.testing.assert_allclose(
        special.ndtr(-abs(cuts)), np.minimum(law.cdf(values), law.sf(values)), rtol=1e-8
    )


def test_a_count_may_be_moved_by_a_fraction():
    assert Marginal(stats.binom(3, 0.5, loc=0.1)).atoms.masses == pytest.approx(np.array([1, 3, 3, 1]) / 8)


def test_listed_values_come_in_any_order_and_pickle():
    law = pickle.loads(pickle.dumps(ts.Discrete({5: 0.1, -1: 0.9, 3: 0})))
    assert (law.mean(), Marginal(law).atoms.values.tolist()) == (pytest.approx(-0.4), [-1, 5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ts.Discrete({0: 90, 1: 10}), "add up to 100"),
        (lambda: ts.Discrete({0: 1.5, 1: -0.5}), "from 0 to 1"),
        (lambda: ts.Discrete({"dry": 0.5, 1: 0.5}), "A value is 'dry'"),
        (lambda: ts.Discrete({"1": 0.5, "0": 0.5}), "A case is named '1'"),
        (lambda: ts.Discrete([0.5, 0.5]), "Give a dict"),
        (lambda: Marginal(stats.randint(0, 10**9)), "1,048,576 whole numbers"),
    ],
)
def test_bad_discrete_distributions_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
