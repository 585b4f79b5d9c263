import pytest
from scipy import stats

import tailsure as ts
from strategies.questions.spaces import range_of_mean
from surrogate.inputs.moving import held
from tailsure.answers.remedies import remedies


def beam(size):
    return ts.Problem({"size": size, "load": ts.Normal(mean=6, sd=1)}, ts.Below(0))


def test_the_journal_keeps_the_cov_and_an_older_study_is_the_same_study(tmp_path):
    ts.Study(beam(stats.norm(10, 1)), path=tmp_path).tell([[10, 6]], [4])  # as earlier releases stored it
    assert held(ts.Study.open(tmp_path).problem.space.marginals[0]) == "sd"
    assert len(ts.Study(beam(ts.Normal(mean=10, cov=0.1)), path=tmp_path).x) == 1
    assert held(ts.Study.open(tmp_path).problem.space.marginals[0]) == "cov"


def test_a_mean_moves_only_as_far_as_what_depends_on_it_stays_valid():
    inputs = {"m": ts.Normal(mean=20, sd=1), "x": ts.Conditional("normal", mean=0, sd="m")}
    assert range_of_mean(ts.Problem(inputs, ts.Above(1)).space, 0) == pytest.approx((8, 84), abs=0.05)


@pytest.mark.slow
def test_solve_and_the_advice_hold_the_cov():
    def p(mean):
        return stats.norm.sf((mean - 6) / (1 + (0.1 * mean) ** 2) ** 0.5)

    study = ts.Study(beam(ts.Normal(mean=10, cov=0.1)))
    study.run(lambda x: x[0] - x[1])
    found = study.solve("size", p=1e-5)
    assert p(found.value) == pytest.approx(1e-5, rel=0.1)
    assert found.details["held"] == "cov" and "with its cov held" in str(found)
    (advice,) = (one for one in remedies(study._snapshot()) if one.name == "size")
    assert advice.held == "cov" and advice.moved.p == pytest.approx(p(11), rel=0.15)
