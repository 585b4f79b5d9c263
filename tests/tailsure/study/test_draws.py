"""Importance sampling, the forecast and the target, as a user meets them."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special, stats

import tailsure as ts
from benchmarks.problems.decoys import HIDDEN, ROUGH

P = special.ndtr(-3 / np.sqrt(2))


def holds(result, p):
    return result.interval[0] <= p <= result.interval[1]


def purposes(study):
    return study.to_frame()["purpose"].tolist()


@pytest.mark.slow
def test_forced_draws_give_the_interval_and_survive_a_stop(plane, tmp_path):
    def simulator(x):
        return x.sum() + 0.3 * np.sin(3 * (x[0] - x[1]))

    whole = ts.Study(plane, draws=True, rtol=0.3)
    result = whole.run(simulator, progress=False)
    assert (result.converged, result.interval_kind, result.forecast) == (True, "sampling", result.calls)
    assert "criterion" not in purposes(whole)
    assert result.convex_order_interval != result.interval
    assert whole.model.predict(whole.x[-1:])[0] == pytest.approx(whole.y[-1:], abs=1e-3)

    for budget in (27, 200):
        parts = ts.Study(plane, draws=True, rtol=0.3, path=tmp_path / "study")
        resumed = parts.run(simulator, budget=budget, progress=False)
    assert np.array_equal(parts.x, whole.x)
    assert resumed.interval == result.interval == ts.Study.open(tmp_path / "study").estimate().interval

    # The odds were for that limit, so under another the runs only train the model.
    other = ts.Study(ts.Problem(plane.inputs, ts.Above(2.5)), path=tmp_path / "study")
    assert other.estimate().interval_kind == "convex_order"


def test_cancelling_the_failing_runs_does_not_lower_the_interval(plane):
    study = ts.Study(plane, draws=True, warp=False, kernel="matern32")
    for count in (10, *[24] * 6):
        x = study.ask(count)
        y = x.sum(axis=1) + 0.4 * np.sin(30 * (x[:, 0] - x[:, 1]))
        slow = (y > 3) & (len(study.x) >= 10)
        study.tell(x[~slow], y[~slow])
        study.cancel()
    result = study.estimate()
    assert result.interval_kind == "sampling"
    v = np.linspace(-8, 8, 20_001)
    assert holds(
        result,
        np.average(special.ndtr((0.4 * np.sin(30 * 2**0.5 * v) - 3) / 2**0.5), weights=stats.norm.pdf(v)),
    )
    assert any("were cancelled" in warning for warning in result.warnings)


@pytest.mark.slow
def test_draws_on_an_executor_with_two_outputs(two_outputs):
    with ThreadPoolExecutor(4) as executor:
        study = ts.Study(two_outputs, draws=True)
        result = study.run(lambda x: (x[0] + x[1], x[0] - x[1]), executor=executor, progress=False)
    gap = special.ndtr(-4 / np.sqrt(2)) + special.ndtr(-3.5 / np.sqrt(2))
    assert (result.converged, result.interval_kind) == (True, "sampling")
    assert holds(result, P + gap - P * gap)


@pytest.mark.slow
@pytest.mark.parametrize("crash_is_failure", [False, True])
def test_draws_allow_for_a_region_of_crashes(plane, crash_is_failure):
    study = ts.Study(plane, draws=True, rtol=0.2, crash_is_failure=crash_is_failure)
    result = study.run(lambda x: np.nan if x[0] - x[1] > 3.2 else x.sum(), progress=False)
    region = special.ndtr(-3.2 / np.sqrt(2))
    assert (result.reason, result.interval_kind) == (
        "converged" if crash_is_failure else "crashes",
        "sampling",
    )
    assert holds(result, P + region - P * region)
    assert crash_is_failure or holds(result, P * (1 - region))


@pytest.mark.slow
def test_a_rough_output_turns_to_draws_unless_that_is_forbidden():
    case = ROUGH["ripple"]
    study, forecasts = ts.Study(case.problem, rtol=0.2), {}
    result = study.run(
        case.simulator,
        budget=300,
        progress=False,
        callback=lambda one: forecasts.update({one.calls: one.forecast}),
    )
    assert (result.converged, result.interval_kind) == (True, "sampling")
    assert holds(result, case.p)
    assert result.calls / 2 < forecasts[result.calls // 2] < 2 * result.calls
    plain = ts.Study(case.problem, rtol=0.2, draws=False)
    assert not plain.run(case.simulator, budget=purposes(study).index("drawn") + 5, progress=False).converged
    assert "drawn" not in purposes(plain)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["steep_second_3", "other_side"])
def test_a_mode_behind_a_tame_one_is_found(name):
    case = HIDDEN[name]
    result = ts.Study(case.problem).run(case.simulator, progress=False)
    assert result.converged
    assert holds(result, case.p)


@pytest.mark.slow
def test_true_or_false_is_classified():
    case = ROUGH["pass_fail"]
    study = ts.Study(ts.Problem(case.problem.inputs, ts.Above(0)))
    result = study.run(lambda x: bool(x[1] > x[0]), budget=300, progress=False)
    assert (result.converged, result.interval_kind) == (True, "sampling")
    assert holds(result, 6.66e-3)
    assert "classifier" in study.model.form


@pytest.mark.slow
def test_p_includes_the_noise_of_a_stochastic_simulator(plane):
    rng = np.random.default_rng(0)
    study = ts.Study(plane, random=True, rtol=0.4)
    result = study.run(lambda x: x.sum() + rng.exponential(0.7), budget=500, batch=16, progress=False)
    p = integrate.quad(lambda e: stats.expon.pdf(e, scale=0.7) * special.ndtr((e - 3) / np.sqrt(2)), 0, 30)[0]
    assert (result.converged, result.interval_kind) == (True, "sampling")
    assert holds(result, p)
    assert not holds(result, P)


@pytest.mark.parametrize(("seed", "failures"), [(1, 0), (0, 1), (13, 1)])
def test_a_stochastic_simulator_that_has_hardly_failed_is_bounded_by_its_runs_alone(plane, seed, failures):
    rng = np.random.default_rng(seed)
    study = ts.Study(plane, random=True, target=1e-3)
    result = study.run(
        lambda x: 0.01 * x.sum() + 5.0 * (rng.random() < 0.005), budget=30, batch=10, progress=False
    )
    assert (result.reason, result.meets_target) == ("budget", None)
    assert holds(result, 0.005)
    assert result.interval[0] == 0
    expected = f"only {failures} of 30 runs failed. So p rests on a guess at the tail of its noise"
    assert any(expected in warning for warning in result.warnings)


def test_heavy_tailed_noise_is_not_ruled_out(plane):
    rng = np.random.default_rng(0)
    x, study = rng.standard_normal((200, 2)), ts.Study(plane, random=True, warp=False)
    study.tell(x, 0.1 * x.sum(axis=1) + 0.2 * rng.standard_t(3, 200))
    assert 0.1 < study.estimate().p / stats.t(3).sf(15) < 10  # a normal distribution would give 1e-17


@pytest.mark.slow
def test_draws_do_not_count_once_noise_is_declared(plane, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "study"
    study = ts.Study(plane, random=True, path=path)
    result = study.run(lambda x: x.sum() + 0.5 * rng.normal(), budget=240, batch=32, progress=False)
    assert result.interval_kind == "sampling"
    assert ts.Study(plane, noise=0.5, path=path).estimate().interval_kind == "convex_order"


def test_a_cancelled_draw_is_asked_for_once_more(plane):
    study = ts.Study(plane, draws=True, exploration=0)  # so that every point asked for is a sample
    study.run(sum, budget=10, progress=False)
    x = study.ask(3)
    study.tell(x[:1], x[:1].sum(axis=1))
    study.cancel()
    assert set(map(tuple, study.ask(2))) == set(map(tuple, x[1:]))
    study.cancel()
    assert not set(map(tuple, study.ask(2))) & set(map(tuple, x))


def test_draws_that_are_told_back_coarsely_are_settled_and_warned_of():
    problem = ts.Problem({name: ts.Normal(mean=2225, sd=1.5) for name in "ab"}, ts.Above(4454.5))
    study = ts.Study(problem, draws=True)
    for count in (10, 32, 16):
        x = study.ask(count).round()
        study.tell(x, x.sum(axis=1))
    assert not len(study.pending)
    assert any("told back rounded" in warning for warning in study.estimate().warnings)


def test_runs_that_crowd_the_threshold_do_not_pass_for_noise():
    x = np.append(np.linspace(-4, 4, 8), 3 + 0.05 * np.random.default_rng(0).normal(size=80))
    study = ts.Study(ts.Problem({"a": ts.Normal(mean=0, sd=1)}, ts.Above(3)))
    study.tell(x[:, None], x)
    assert not any("noisy" in warning for warning in study.estimate().warnings)


@pytest.mark.slow
def test_undeclared_noise_is_shown_by_a_repeated_run(plane):
    rng = np.random.default_rng(0)
    study = ts.Study(plane)
    result = study.run(lambda x: x.sum() + 0.7 * rng.normal(), budget=40, progress=False)
    assert any("same point differ" in warning and "random=True" in warning for warning in result.warnings)


def test_with_noise_the_result_says_what_p_is_for(plane):
    assert "without its noise" in ts.Study(plane, noise=0.1).run(sum, budget=10, progress=False).message


@pytest.mark.parametrize(("target", "met"), [(0.2, True), (1e-3, False), (P, None)])
@pytest.mark.slow
def test_a_target_stops_the_study_once_the_side_is_sure(plane, tmp_path, target, met):
    def simulator(x):
        return x.sum() + (0 if met is None else 0.5 * np.sin(2 * x[0] - x[1]))

    study = ts.Study(plane, path=tmp_path / "study")
    result = study.run(simulator, target=target, progress=False)
    assert (result.meets_target, result.reason) == (met, "converged" if met is None else "target")
    assert {True: "is met", False: "is not met", None: "too near"}[met] in result.message
    assert ts.Study.open(tmp_path / "study").estimate().meets_target is met


@pytest.mark.slow
def test_a_target_is_not_called_met_before_the_checks(plane):
    study = ts.Study(plane, target=0.025, design=np.random.default_rng(0).uniform(-1, 1, (10, 2)))
    first = study.run(lambda x: max(x.sum(), 3 + 5 * (-x[1] - 2)), budget=10, progress=False)
    assert first.interval[1] < 0.025
    assert first.meets_target is None
    assert (
        study.run(lambda x: max(x.sum(), 3 + 5 * (-x[1] - 2)), budget=80, progress=False).meets_target
        is False
    )


def test_told_runs_that_explored_nothing_give_a_provisional_interval(plane):
    x = np.random.default_rng(0).standard_normal((60, 2))
    study = ts.Study(plane, target=0.1)
    study.tell(x, x.sum(axis=1))
    result = study.estimate()
    assert (result.converged, result.meets_target) == (False, None)
    assert result.provisional and "provisional" in str(result)
    assert 60 < result.forecast < 75


@pytest.mark.slow
def test_when_more_runs_will_not_do_it_says_what_would(plane):
    rng = np.random.default_rng(0)
    result = ts.Study(plane, random=True, rtol=0.01).run(
        lambda x: x.sum() + rng.normal(), budget=130, batch=30, progress=False
    )
    assert result.forecast is None
    assert "More runs will not do it" in result.message
    assert not any("larger budget" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": 2}, "target is 2"),
        ({"draws": "yes"}, "draws is 'yes'"),
        ({"random": True, "noise": 0.1}, "Keep one"),
        ({"draws": True, "noise": 0.1}, "cannot be sampled"),
    ],
)
def test_bad_options_are_refused(plane, options, words):
    with pytest.raises(ValueError, match=words):
        ts.Study(plane, **options)


@pytest.mark.slow
def test_a_verification_that_was_stopped_carries_on(plane, tmp_path):
    before = ts.Study(plane, path=tmp_path / "study").run(sum, progress=False)
    calls = []

    def simulator(x):
        if len(calls) == 12:
            calls.append(None)
            raise KeyboardInterrupt
        calls.append(x)
        return x.sum()

    with pytest.raises(KeyboardInterrupt):
        ts.Study.open(tmp_path / "study").verify(simulator, budget=30)
    study = ts.Study.open(tmp_path / "study")
    check = study.verify(simulator, budget=30)
    assert len(calls) == 31
    assert any("12 of these runs" in warning for warning in check.warnings)
    assert purposes(study).count("verify") == 30
    assert (study.estimate().interval, len(study.pending)) == (before.interval, 0)
    unstored = ts.Study(plane)
    unstored.run(sum, progress=False)
    assert check.p == unstored.verify(sum, budget=30).p
    other = study.verify(lambda x: x.sum(axis=1) + 1, budget=30, vectorized=True)
    assert other.y == pytest.approx(check.y + 1)
    for shift in (2, 3):  # nothing tells these two functions apart
        assert study.verify(partial(lambda by, x: x.sum() + by, shift), budget=30).y == pytest.approx(
            check.y + shift
        )
    assert purposes(study).count("verify") == 120
    assert ts.Study.open(tmp_path / "study", read_only=True).verify(sum, budget=30).p == check.p
