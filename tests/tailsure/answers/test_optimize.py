"""A tie of area b h carries a normal load, so the least area for any target has a closed form."""

import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special

import tailsure as ts
from benchmarks.problems.sizing import SIZINGS
from benchmarks.sizing import trial

TARGET = float(special.ndtr(-3))
LOAD = ts.Normal(mean=10, sd=1)


def tie(choices=(5, 30), area=15.0, **options):
    problem = ts.Problem({"area": area, "load": LOAD}, ts.Above(1), design_variables={"area": choices})
    return ts.Study(problem, **options)


def stress(x):
    return x[1] / x[0]


def size(study, simulator=stress, **arguments):
    return study.optimize("area", beta=3, simulator=simulator, progress=False, **arguments)


def assert_least(best, p, least_cost):
    assert best.converged
    assert p <= best.target
    assert best.interval[1] < best.target
    assert best.cost <= 1.015 * least_cost


@pytest.fixture(scope="module")
def sized():
    study = tie()
    return study, size(study)


@pytest.mark.slow
def test_it_finds_the_least_area_and_the_cost_of_other_targets(sized):
    _, best = sized
    p = special.ndtr(10 - best.design["area"])
    assert_least(best, p, 13)
    assert best.interval[0] <= p <= best.interval[1]
    assert (best.active, dict(best.at_bounds)) == (("y",), {})
    assert [row.target for row in best.trade_off] == pytest.approx(TARGET * np.array([0.1, 1, 10]))
    for row in best.trade_off:
        assert row.cost == pytest.approx(10 - special.ndtri(row.target), rel=0.003)
    assert pickle.loads(pickle.dumps(best)) == best


@pytest.mark.slow
def test_asking_again_costs_nothing_and_the_design_can_be_typed_back(sized):
    study, best = sized
    again = study.optimize("area", beta=3)
    assert (again.design, again.converged, again.calls) == (best.design, True, best.calls)
    assert study.what_if(best.design).estimate().p == pytest.approx(best.p, rel=0.05)


@pytest.mark.slow
def test_run_gives_p_in_the_design_as_stated():
    study = tie(area=12.0)
    result = study.run(stress, progress=False)
    assert result.converged
    assert result.interval[0] <= special.ndtr(-2) <= result.interval[1]
    assert study.sensitivities()["importance"]["load"] > 0.99


@pytest.mark.slow
def test_ask_and_tell_in_batches_through_a_journal_with_round_sizes(tmp_path):
    sizes, path = [8, 10, 12, 12.5, 14, 16, 20], tmp_path / "tie.sqlite"
    tie(sizes, area=16, path=path)
    for count in (10, 2, 2, 2, 2):
        study = ts.Study.open(path)
        x = study.ask(count, question="optimize", cost="area", beta=3)
        study.tell(x, stress(x.T))
        if (best := study.optimize("area", beta=3)).converged:
            break
    assert (best.converged, best.design, best.active) == (True, {"area": 14}, ("y",))
    assert set(study.x[:, 0]) <= set(sizes)


@pytest.mark.slow
def test_a_mean_keeps_its_cov_and_gradients_are_used():
    def index(mean):
        return (mean - 10) / math.hypot(1, 0.1 * mean)

    study = tie(area=ts.Normal(mean=10, cov=0.1), choices=(8, 30), gradients=True)
    best = size(study, lambda x: (stress(x), [-x[1] / x[0] ** 2, 1 / x[0]]))
    assert_least(best, special.ndtr(-index(best.cost)), optimize.brentq(lambda mean: index(mean) - 3, 10, 30))


@pytest.mark.slow
def test_each_limit_with_a_constraint_a_bound_and_a_remote_limit(tmp_path):
    problem = ts.Problem(
        {"b": 3.0, "h": 3.0, "load": LOAD, "side": LOAD},
        {"down": ts.Above(1), "sideways": ts.Above(1), "<remote>": ts.Above(50)},
        design_variables={"b": (1, 6), "h": (1, 6)},
    )
    study = ts.Study(problem)
    best = study.optimize(
        lambda design: design["b"] * design["h"],
        beta=3,
        each_limit=True,
        constraints=["h <= 2 * b", "b + h - 1"],
        simulator=lambda x: [x[2] / (x[0] * x[1] ** 2), x[3] / (10 * x[0] ** 2 * x[1]), x[2] / x[0]],
        progress=False,
    )
    b, h = best.design.values()
    assert_least(best, special.ndtr(10 - b * h**2), 2 * (13 / 4) ** (2 / 3))
    assert h <= 2 * b
    assert (best.active, best.active_constraints) == (("down",), (0,))
    assert (study.to_frame()["purpose"] == "test").sum() <= 2  # and not one for each limit
    ax = ts.plots.safe_designs(best, "h", ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("h", "b")
    curve = ts.plots.trade_off(best, ax=Figure().add_subplot()).lines[0].get_ydata()
    assert curve[0] > best.cost > curve[-1]
    page = study.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"{h:.10g}" in page
    assert "<remote>" not in page
    assert 'alt="What reliability costs"' in page


@pytest.mark.slow
def test_a_parallel_system_with_a_discrete_input():
    inputs = {"area": 15.0, "a": LOAD, "b": LOAD, "extra": ts.Discrete({0: 0.9, 1: 0.1})}
    failure = ts.AllOf({"first": ts.Above(0), "second": ts.Above(0)})
    study = ts.Study(ts.Problem(inputs, failure, design_variables={"area": (5, 30)}))
    best = size(study, lambda x: x[1:3] + x[3] - x[0])

    def p(area):
        return 0.9 * special.ndtr(10 - area) ** 2 + 0.1 * special.ndtr(11 - area) ** 2

    assert_least(best, p(best.cost), optimize.brentq(lambda area: p(area) - TARGET, 10, 20))
    with pytest.raises(ValueError, match="parallel"):
        study.optimize("area", beta=3, each_limit=True)


@pytest.mark.slow
def test_a_mode_that_gives_little_warning_decides_the_design():
    """The second output hardly moves until the side load is near 9.3 + 0.23 * area."""
    inputs = {"area": 15.0, "load": LOAD, "side": LOAD}
    failure = {"stress": ts.Above(1), "contact": ts.Above(np.log(2))}
    study = ts.Study(ts.Problem(inputs, failure, design_variables={"area": (8, 30)}))
    best = size(study, lambda x: [stress(x), np.logaddexp(0, 4 * (x[2] - 9.3 - 0.23 * x[0]))])
    assert_least(best, special.ndtr(0.7 - 0.23 * best.cost), 3.7 / 0.23)
    assert best.active == ("contact",)


@pytest.mark.slow
def test_a_design_that_may_crash_the_solver_is_not_put_forward():
    best = size(tie(), lambda x: math.nan if x[0] < 15 else stress(x), budget=13)
    assert best.design["area"] > 15
    assert not best.converged


@pytest.mark.slow
def test_a_spent_budget_certifies_nothing():
    best = size(tie(), budget=10)
    assert (best.converged, best.reason, best.provisional) == (False, "budget", True)
    assert "not certified" in str(best)


@pytest.mark.slow
def test_it_says_when_no_design_will_do():
    best = size(tie((5, 12), area=10.0))
    assert (best.converged, best.reason, dict(best.at_bounds)) == (False, "unreachable", {"area": "high"})
    assert best.interval[0] <= special.ndtr(-2) <= best.interval[1]
    assert math.isnan(best.trade_off[1].cost)


@pytest.mark.slow
def test_it_finds_the_cheaper_of_two_islands():
    assert trial(SIZINGS["islands"], seed=0).right


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"p": None}, "either as p"),
        ({"beta": 3}, "either as p"),
        ({"p": 5}, "p is 5"),
        ({"p": None, "beta": 30}, "beta is 30"),
        ({"cost": 3}, "cost is 3"),
        ({"cost": "area * load"}, "'load', which is random"),
        ({"cost": "__import__('os')"}, "cost: "),
        ({"cost": "sqrt(area - 10)"}, "cost is nan where area"),
        ({"constraints": [lambda design: design["area"] > 10]}, "constraint 1 is (True|False)"),
        ({"constraints": ["area < 20"]}, "Write <="),
        ({"constraints": ["area >= 20", "area <= 10"]}, "No design in the ranges"),
        ({"each_limit": "yes"}, "each_limit"),
    ],
)
def test_a_bad_argument_is_refused_before_any_run(arguments, message):
    study = tie()
    with pytest.raises(ValueError, match=message):
        study.optimize(**{"cost": "area", "p": 1e-3, "simulator": stress} | arguments)
    assert len(study.x) == len(study.pending) == 0


def test_a_problem_needs_design_variables():
    with pytest.raises(ValueError, match="no design variables"):
        ts.Study(ts.Problem({"load": LOAD}, ts.Above(1))).optimize("load", p=1e-3)


@pytest.mark.slow
def test_partial_factors_are_those_of_the_closed_form():
    """R - Q with log-normal inputs is a plane in standard normal space."""
    inputs = {"R": ts.LogNormal(median=30, log_sd=0.15), "Q": ts.LogNormal(median=14, log_sd=0.2), "g": 9.81}
    study = ts.Study(ts.Problem(inputs, ts.Below(0)))
    study.run(lambda x: x[0] - x[1], progress=False)
    table, beta = study.partial_factors({"R": 0.05, "Q": 0.98}), math.log(30 / 14) / 0.25
    assert table["alpha"].to_dict() == pytest.approx({"R": 0.6, "Q": -0.8}, abs=0.01)
    factors = np.exp([0.15 * (0.6 * beta + special.ndtri(0.05)), 0.2 * (0.8 * beta - special.ndtri(0.98))])
    assert table["factor"].tolist() == pytest.approx(factors, rel=0.005)
    assert table["design_value"]["R"] == pytest.approx(table["design_value"]["Q"], rel=0.005)
    assert study.partial_factors({"R": "mean"})["characteristic_value"].isna().tolist() == [False, True]
    for fractiles, message in (({"R": 5}, "such as 0.05"), ({"g": 0.5}, "'g'")):
        with pytest.raises(ValueError, match=message):
            study.partial_factors(fractiles)


@pytest.mark.slow
def test_limits_that_overlap_each_get_their_own_probability():
    problem = ts.Problem(
        {"area": 15.0, "load": LOAD, "other": ts.Normal(mean=0, sd=1)},
        {"first": ts.Above(1), "second": ts.Above(1)},
        design_variables={"area": (5, 30)},
    )
    best = size(ts.Study(problem), lambda x: (x[1] + np.array([0.1, -0.1]) * x[2]) / x[0])
    exact = special.ndtr((10 - best.design["area"]) / math.hypot(1, 0.1))
    assert [one.p for one in best.limits] == pytest.approx([exact] * 2, rel=0.04)
    assert all(0.8 * exact < one.lower <= exact <= one.upper for one in best.limits)
    assert best.beta == pytest.approx(-special.ndtri(best.p))


def test_a_design_given_to_what_if_moves_a_mean_and_keeps_its_variation():
    moved = tie(area=ts.LogNormal(mean=15, cov=0.05)).what_if({"area": 20.0}).problem.inputs["area"]
    assert (moved.mean(), moved.std()) == pytest.approx((20, 1))


@pytest.mark.slow
def test_an_answer_after_an_optimisation_says_which_design_it_is_for(sized):
    with pytest.warns(UserWarning, match="not for the cheapest one"):
        sized[0].modes()
