"""Questions other than p, on inputs that once got a wrong answer."""

import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts
from benchmarks import PROBLEMS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUIET = {"progress": False}
NORMALS = {"a": ts.Normal(mean=0, sd=1), "b": ts.Normal(mean=0, sd=1)}


def holds(result, value):
    return result.interval[0] <= value <= result.interval[1]


@pytest.mark.slow
def test_a_curve_of_pass_or_fail_stops_only_on_samples():
    def flag(x):
        return float(x[0] + x[1] + 0.4 * np.sin(3 * (x[0] - x[1])) > 3)

    held = 0
    for seed in range(1, 6):
        study = ts.Study(ts.Problem(NORMALS, ts.Above(0.5)), seed=seed)
        table = study.exceedance([0.5], simulator=flag, rtol=0.2, budget=45, **QUIET)
        sampled = study.estimate().interval_kind == "sampling"  # p is the same event, and has its samples
        assert sampled or not table.attrs["converged"]
        assert (study.to_frame()["purpose"] == "drawn").sum() >= 25
        held += (
            not table.attrs["converged"] or table["lower"][0] < 0.01874 < table["upper"][0]
        )  # by quadrature
    assert held == 5


@pytest.mark.slow
def test_a_deep_quantile_is_not_read_off_a_study_of_a_shallow_limit():
    def two_modes(x):
        return max(x[0], 5 + 6 * (x[1] - 4.6))

    study = ts.Study(ts.Problem(NORMALS, ts.Above(1.5)))
    assert study.run(two_modes, **QUIET).converged
    read = study.quantile(1 - 1e-7)
    assert not read.converged and read.provisional and "provisional" in str(read)
    run = study.quantile(1 - 1e-7, simulator=two_modes, budget=80, **QUIET)
    assert run.converged and holds(run, 5 + 6 * (stats.norm.isf(1e-7) - 4.6))


@pytest.mark.slow
def test_a_probability_that_no_mean_gives_is_not_converged_on():
    clutch = PROBLEMS["fortini_clutch"]  # the least p over the hub's mean is 4.7e-5
    study = ts.Study(clutch.problem, seed=1)
    found = study.solve(clutch.problem.names[0], p=1e-5, simulator=clutch.simulator, budget=50, **QUIET)
    assert (found.reason, found.converged) == ("unreachable", False)


def test_a_limit_in_two_branches_counts_once_for_a_stochastic_simulator():
    shared, rng = ts.Above(3), np.random.default_rng(0)
    failure = {
        "first": ts.AllOf({"A": shared, "B": ts.Above(0)}),
        "second": ts.AllOf({"A": shared, "C": ts.Above(0)}),
    }
    study = ts.Study(ts.Problem(NORMALS, failure), random=True)
    x = rng.uniform(-4, 4, (40, 2))
    study.tell(x, np.column_stack([x.sum(axis=1), np.full((40, 2), 50.0)]) + 0.01 * rng.normal(size=(40, 3)))
    assert study.estimate().p == pytest.approx(special.ndtr(-3 / np.sqrt(2)), rel=0.1)


@pytest.mark.slow
def test_samples_do_not_count_once_a_crash_is_a_failure(tmp_path):
    def fragile(x):
        return np.nan if x[0] - x[1] > 2.4 else x[0] + x[1]

    study = ts.Study(ts.Problem(NORMALS, ts.Above(3)), draws=True, path=tmp_path / "study")
    assert study.run(fragile, budget=100, **QUIET).interval_kind == "sampling"
    reopened = ts.Study.open(tmp_path / "study", crash_is_failure=True).estimate()
    assert reopened.interval_kind == "convex_order"
    assert holds(reopened, 1 - special.ndtr(3 / np.sqrt(2)) * special.ndtr(2.4 / np.sqrt(2)))


def test_a_sum_over_every_point_gives_a_verdict():
    inputs = {"a": ts.Discrete({0: 0.9, 1: 0.09, 2: 0.01}), "b": ts.Discrete({0: 0.9, 1: 0.09, 2: 0.01})}
    result = ts.Study(ts.Problem(inputs, ts.Above(2.5)), target=0.1).run(np.sum, **QUIET)
    assert (result.p, result.meets_target) == (pytest.approx(0.0019), True)
    assert "too near" not in result.message


def test_each_flag_told_of_a_stochastic_simulator_is_a_run():
    study = ts.Study(ts.Problem(NORMALS, ts.Above(0.5)), random=True)
    for flag in [0] * 19 + [1]:
        study.tell([[1.0, 1.0]], [flag])
    assert len(study.x) == 20
    for _ in range(2):
        study.tell([[0.0, 1.0]], [0.123456789])
    assert len(study.x) == 21


@pytest.mark.parametrize("limit", [0, 1])
@pytest.mark.slow
def test_the_median_of_a_clipped_output_is_its_floor(limit):
    study = ts.Study(ts.Problem(NORMALS, ts.Above(limit)))
    x = 9 * stats.qmc.Halton(2, rng=0).random(40) - 4.5
    study.tell(x, np.maximum(0, x.sum(axis=1) - 3))
    median = study.quantile(0.5)
    assert (median.value, median.interval) == (0, (0, 0))


def test_noise_on_one_output_leaves_the_pieces_of_another():
    study = ts.Study(ts.Problem(NORMALS, {"noisy": ts.Above(4), "kinked": ts.Above(3)}), noise={"noisy": 0.1})
    x, rng = 9 * stats.qmc.Halton(2, rng=0).random(30) - 4.5, np.random.default_rng(0)
    study.tell(x, np.column_stack([x[:, 0] + 0.1 * rng.normal(size=30), x.max(axis=1)]))
    assert "greatest of 2 smooth pieces" in study.model["kinked"].form
    assert "pieces" not in study.model["noisy"].form


@pytest.mark.slow
def test_a_question_is_asked_and_told_by_hand():
    study = ts.Study(ts.Problem(NORMALS, ts.Above(3)))
    for _ in range(8):
        x = study.ask(5, question="quantile", level=1e-3)
        study.tell(x, x.sum(axis=1))
        if len(study.x) > 10 and (found := study.quantile(1e-3)).converged:
            break
    assert found.converged and holds(found, np.sqrt(2) * special.ndtri(1e-3))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"level": 0.9}, "no question"),
        ({"question": "quantile"}, "level"),
        ({"question": "quantil"}, "quantile"),
    ],
)
def test_a_bad_question_is_not_asked(arguments, words):
    study = ts.Study(ts.Problem(NORMALS, ts.Above(3)))
    with pytest.raises((TypeError, ValueError), match=words):
        study.ask(**arguments)
    assert not len(study.pending)


@pytest.mark.slow
def test_a_stochastic_simulator_gives_a_quantile_by_sampling():
    rng, study = np.random.default_rng(0), ts.Study(ts.Problem(NORMALS, ts.Above(3)), random=True)
    found = study.quantile(
        0.99, simulator=lambda x: x.sum() + 0.2 * rng.normal(), rtol=0.5, budget=200, **QUIET
    )
    assert found.converged and holds(found, np.sqrt(2.04) * special.ndtri(0.99))
