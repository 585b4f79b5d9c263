import numpy as np
import pytest
from scipy import stats

import tailsure as ts

STANDARD = ts.Normal(mean=0, sd=1)


def designed(problem, simulator, **options):
    study = ts.Study(problem, **options)
    x = study.ask(10)
    study.tell(x, [simulator(point) for point in x])
    return study


def test_other_distributions_keep_the_runs_and_the_dependence_but_not_the_checks():
    problem = ts.Problem({"a": STANDARD, "b": STANDARD}, ts.Above(4), correlation={("a", "b"): 0.5})
    study = ts.Study(problem, seed=3)
    before = study.run(sum, progress=False)
    other = study.what_if(inputs={"a": ts.Normal(mean=1, sd=1)})
    assert np.array_equal(other.x, study.x) and np.array_equal(other.y, study.y)
    assert set(other.to_frame()["purpose"]) == {"design", "told"}
    assert other.estimate().p == pytest.approx(stats.norm.sf(3 / 3**0.5), rel=0.05)
    assert not other.estimate().converged
    assert other.run(sum, progress=False).converged
    assert study.estimate() == before


def test_the_interval_widens_where_no_run_went(plane):
    study = ts.Study(plane)
    x = 8 * stats.qmc.Halton(2, rng=0).random(30) - 4
    study.tell(x, x[:, 0] + 2 * np.sin(x[:, 1]))
    near, far = (study.what_if({"x2": ts.Normal(mean=mean, sd=1)}).estimate() for mean in (0.5, 12))
    assert np.ptp(far.interval) / far.p > 3 * np.ptp(near.interval) / near.p


def test_a_design_that_misses_the_new_distribution_is_no_longer_one(plane):
    other = designed(plane, sum).what_if({"x1": ts.Normal(mean=0, sd=2)})
    assert set(other.to_frame()["purpose"]) == {"told"}


def test_limits_that_are_not_mentioned_stay(two_outputs):
    study = designed(two_outputs, lambda x: [x[0] + x[1], x[0] - x[1]], noise=[0.0, 0.1])
    assert study.what_if(failure={"gap": ts.Above(5)}).problem.failure == {
        "sum": ts.Above(3),
        "gap": ts.Above(5),
    }
    swapped = study.what_if(failure=ts.AllOf({"gap": ts.Above(1), "sum": ts.Above(1)}))
    assert np.array_equal(swapped.y, study.y[:, ::-1])
    assert swapped._state.setup.noise == (0.1, 0.0)


def test_its_journal_gains_each_run_once(plane, tmp_path):
    study = designed(plane, lambda x: np.nan if x[0] > 3 else sum(x), path=tmp_path / "old")
    study.ask()
    for _ in range(2):
        other = study.what_if(failure=ts.Above(4), path=tmp_path / "new")
    assert np.array_equal(ts.Study.open(other.path).y, study.y, equal_nan=True)
    assert not len(other.pending)
    with pytest.raises(ValueError, match="own journal"):
        study.what_if(failure=ts.Above(4), path=tmp_path / "old")
    assert ts.Study.open(tmp_path / "old").problem.failure == ts.Above(3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"inputs": {"laod": STANDARD}}, "load"),
        ({"inputs": {"g": 10}}, "9.81 in every run"),
        ({"inputs": {"g": STANDARD}}, "9.81 in every run"),
        ({"inputs": {"load": 2}}, "fragility"),
        ({"failure": {"strain": ts.Above(1)}}, "strain"),
        ({"failure": ts.Above(1)}, "by name"),
    ],
)
def test_a_change_that_the_runs_cannot_serve_is_refused(change, words):
    problem = ts.Problem(
        {"load": STANDARD, "area": STANDARD, "g": 9.81}, {"stress": ts.Above(3), "sag": ts.Above(2)}
    )
    with pytest.raises(ValueError, match=words):
        ts.Study(problem).what_if(**change)
