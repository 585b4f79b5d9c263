import numpy as np
import pytest

import tailsure as ts
from surrogate.inputs.design_variables import points_by_design, space_at

INPUTS = {
    "b": 3.0,
    "t": ts.Normal(mean=4, cov=0.1),
    "fy": ts.LogNormal(mean=10, sd=1),
    "n": 2,
    "load": ts.Gumbel(mean=5, sd=1),
    "g": 9.81,
}
RANGES = {"b": (1, 9), "t": (2, 8), "fy": (6, 14), "n": [1, 2, 4]}


def problem(ranges=RANGES, failure=ts.Above(0), **inputs):  # noqa: B008
    return ts.Problem(INPUTS | inputs, failure, correlation={("t", "load"): 0.6}, design_variables=ranges)


def test_a_design_has_the_distributions_that_the_user_would_type():
    varying, u = problem()._varying, np.random.default_rng(0).standard_normal((50, 5))
    typed = problem(None, b=7, t=ts.Normal(mean=2.2, cov=0.1), fy=ts.LogNormal(mean=6.5, sd=1), n=4)
    expected, design = (
        typed.space.from_normal(np.column_stack([u, u[:, 0]]))[:, :5],
        np.array([7, 2.2, 6.5, 4]),
    )
    assert space_at(varying.space, varying.design_variables, design).from_normal(u) == pytest.approx(expected)
    quickly = points_by_design(varying.space, varying.design_variables, u)(design[None])[0]
    assert quickly == pytest.approx(expected, rel=0.005)


def test_the_initial_design_spans_the_ranges_and_keeps_constants_within_them():
    b, t, _, n, _, g = ts.Study(problem(), design=30).ask(30).T
    assert 1 <= b.min() < 1.3 < 7.5 < b.max() <= 9
    assert t.min() < 2.2 < 7.5 < t.max()
    assert (set(n), set(g)) == ({1, 2, 4}, {9.81})


def test_a_limit_follows_a_constant_that_is_a_design_variable():
    x = [[b, 4, 10, 2, 5, 9.81] for b in (2, 8)]
    assert problem(failure=ts.Above("2 * b")).fails([10, 10], x=x).tolist() == [True, False]


def test_sampling_takes_the_design_as_stated():
    results = [
        ts.sample(one, lambda x: x[:, 4] - x[:, 0] * x[:, 3], budget=2000, method="IS", vectorized=True)
        for one in (problem(), problem(None))
    ]
    assert results[0].p == results[1].p > 0


def test_the_journal_keeps_them_and_lets_a_range_change(tmp_path):
    path, ranges = tmp_path / "study.sqlite", RANGES | {"n": {1, 2}}
    study = ts.Study(problem(ranges), path=path)
    x = study.ask(3)
    study.tell([[float(f"{value:.5g}") for value in point] for point in x], [1, 2, 3])
    assert dict(ts.Study.open(path).problem.design_variables) == ranges
    wider = ts.Study(problem(ranges | {"b": (1, 20)}), path=path)
    assert (len(wider.x), len(wider.pending)) == (3, 0)
    with pytest.raises(ValueError, match="'b' varies in the runs"):
        ts.Study(problem({"n": {1, 2}}), path=path)


@pytest.mark.parametrize(
    ("ranges", "inputs", "message"),
    [
        ({"bb": (1, 2)}, {}, "'bb'"),
        ({"b": (2, 1)}, {}, "a tuple"),
        ({"b": 3}, {}, "a tuple"),
        ({"b": [1, 9]}, {}, "a range or two values"),
        ({"b": (1, np.inf)}, {}, "inf"),
        ({"b": [2, 2, 2]}, {}, "only the value 2"),
        ({"t": (0, 8)}, {}, "cov held"),
        ({"n": (1, 3)}, {"n": ts.Discrete({1: 0.5, 2: 0.5})}, "discrete"),
        ({"n": (1, 3)}, {"n": ts.Conditional("normal", mean="load", sd=1)}, "conditional"),
        ({"b": (1, 9)}, {"n": ts.Conditional("normal", mean="b", sd=1)}, "'n' depends on it"),
        (["b"], {}, "Give a dict"),
    ],
)
def test_what_a_study_could_not_vary_is_refused(ranges, inputs, message):
    with pytest.raises(ValueError, match=message):
        problem(ranges, **inputs)
