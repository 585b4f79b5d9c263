import sys

import numpy as np
import pytest
from scipy import stats

import tailsure as ts
from tailsure.files.study_file import StudyFile
from tailsure.problem.problem import failure_table
from tailsure.simulation.call import Outcome
from tailsure.simulation.runs import Run, observe_varying

INPUTS = {"load": ts.Normal(mean=10, sd=1.5), "k": 0.5, "yield": ts.Normal(mean=70, sd=8)}
P = stats.norm.sf(3)  # the stress, 2 * load, has mean 20 and sd 3; k * yield has mean 35 and sd 4


def stress(x):
    return 2 * x[..., 0]


@pytest.fixture
def bar():
    return ts.Problem(INPUTS, {"stress": ts.Above("k * yield")}, units={"stress": "MPa"})


def test_a_run_fails_by_the_limit_at_its_own_point():
    failure = {
        "a": ts.Outside("-load", "yield"),
        "both": ts.AllOf({"b": ts.Below("4 * k"), "a": ts.Above(0)}),
    }
    problem = ts.Problem(INPUTS, failure)
    x = {"load": [1, 3, 3, 3, 3], "yield": [9, 9, 9, 4, 9]}
    y = [[-2, 5], [-2, 1], [5, 5], [5, 5], [5, 1]]
    assert problem.fails(y, x=x).tolist() == [True, False, False, True, True]
    assert [text for _, text in failure_table(problem).rows] == ["a < -load or a > yield", "b < 2 and a > 0"]
    with pytest.raises(ValueError, match="Give x="):
        problem.fails(y)


def test_the_engine_sees_the_margin_and_its_gradient():
    problem = ts.Problem(INPUTS, {"a": ts.Above("k * yield**2"), "b": ts.Below(1)})
    run = Run(
        1, np.array([10, 0.5, 60]), outcome=Outcome(np.array([5.0, 7.0]), np.array([[2.0, 9, 1], [3, 9, 4]]))
    )
    seen = observe_varying(problem, [run, Run(2, run.x)], gradients=True)
    assert seen.y[0].tolist() == [5 - 1800, 7] and np.isnan(seen.y[1]).all()
    assert seen.gradients[0] == pytest.approx(np.array([[2, 1 - 60], [3, 4]]))


def test_samplers_use_the_margin_for_p_and_the_output_for_its_own_statistics(bar):
    def with_gradient(x):
        return stress(x), [2, 0, 0]

    assert ts.sample(bar, with_gradient, method="FORM", gradients=True).p == pytest.approx(P, rel=1e-6)
    options = {"vectorized": True, "method": "MC"}
    assert ts.sample_quantile(bar, stress, 0.5, **options).value == pytest.approx(20, abs=0.2)
    assert ts.sample_quantile(
        bar, stress, 0.5, output="stress - k * yield", **options
    ).value == pytest.approx(-15, abs=0.3)
    assert ts.sample_mean(bar, stress, vectorized=True).value == pytest.approx(20, rel=0.05)
    with pytest.raises(ValueError, match="depends on the inputs"):
        ts.lipschitz_bounds(bar, stress, constant=2)


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (ts.Above("Yield"), "limit of 'y': Unknown input 'Yield'. Did you mean 'yield'"),
        (ts.Above("3"), "without quotes"),
        (ts.Above("sqrt(load)"), "has no value where load = -"),
        (ts.Outside("yield", "load"), "lower limit first"),
    ],
)
def test_a_limit_that_is_in_doubt_is_refused(failure, message):
    with pytest.raises(ValueError, match=message):
        ts.Problem(INPUTS, failure)


def test_the_study_file_and_the_journal_keep_the_limit_the_outputs_and_the_noise(tmp_path):
    (tmp_path / "study.toml").write_text(
        '[inputs]\nfy = { distribution = "normal", mean = 70, sd = 8 }\n'
        '[failure]\nstress = { above = "0.9 * fy", below = "-fy" }\nsag = { above = 3 }\n'
        "[run]\nnoise = { sag = 0.1, stress = 2 }"
    )
    StudyFile.load(tmp_path / "study.toml").open().tell([[70.0]], [[40.0, 1.0]])
    study = ts.Study.open(tmp_path / "study.tailsure")
    assert study.problem.failure["stress"] == ts.Outside("-fy", "0.9 * fy")
    assert study.y.tolist() == [[40, 1]]
    assert study._state.setup.noise == (2, 2, 0.1)
    assert study.what_if(failure={"stress": ts.Above(60)})._state.setup.noise == (2, 0.1)


@pytest.mark.filterwarnings("error")
def test_a_solver_need_not_take_an_input_that_only_a_limit_uses(bar):
    ts.Solver(bar, command=[sys.executable, "{{load}}", "{{k}}"], outputs={"stress": {"pattern": r"(\S+)"}})
    with pytest.warns(UserWarning, match="holds {{load}}"):
        ts.Solver(bar, command=[sys.executable, "{{k}}"], outputs={"stress": {"pattern": r"(\S+)"}})


def test_a_table_is_told_as_it_is_and_a_status_of_failed_is_in_doubt(tailsure, tmp_path):
    for name in ("one", "two"):
        (tmp_path / f"{name}.toml").write_text(
            '[inputs]\nfy = { distribution = "normal", mean = 70, sd = 8 }\n[failure]\ns = { above = "fy" }'
        )
    (tmp_path / "runs.csv").write_text("fy,s,status\n70,40,done\n60,65,done\n")
    assert tailsure("tell", "one.toml", "runs.csv").code == 0
    assert ts.load("one.toml")[0].y.ravel().tolist() == [40, 65]
    (tmp_path / "runs.csv").write_text("fy,s,status\n60,65,failed\n")
    assert "'failed'" in tailsure("tell", "two.toml", "runs.csv").err


@pytest.mark.slow
def test_a_study_never_takes_the_margin_for_the_output(bar, tmp_path):
    study, margin = ts.Study(bar), "stress - k * yield"
    assert study.run(stress).p == pytest.approx(P, rel=0.05)
    assert study.y.ravel() == pytest.approx(stress(study.x))
    checked = study.verify(stress, vectorized=True)
    assert checked.agrees and checked.y == pytest.approx(stress(checked.x))
    assert study.model[margin].predict([[10, 0.5, 70]])[0] == pytest.approx([-15], abs=0.01)
    assert study.exceedance([-5], output=margin).p[0] == pytest.approx(stats.norm.sf(2), rel=0.05)
    with pytest.raises(ValueError, match="models the margin"):
        study.exceedance([25])
    assert study.what_if(failure=ts.Above(26)).estimate().p == pytest.approx(stats.norm.sf(2), rel=0.05)
    assert ts.plots.model(study).get_ylabel().startswith(margin)
    study.report(tmp_path / "report.html")
    assert "stress &gt; k * yield" in (tmp_path / "report.html").read_text(encoding="utf-8")
