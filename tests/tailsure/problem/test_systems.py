from itertools import product

import numpy as np
import pytest
from scipy import stats

import tailsure as ts
from tailsure.files.study_file import StudyFile
from tailsure.problem.problem import failure_table

NESTED = """
[inputs]
x = { distribution = "normal", mean = 0, sd = 1 }
[failure]
a = { above = 1.5 }
[failure.bolts]
at_least = 2
of.b = { above = 0.5 }
of.c = { below = 0.5 }
of.pair.all_of = { a = { above = 0.5 }, either.any_of = { d = { above = 0.5 }, b = { above = 1.5 } } }
"""


def bolts(needed, count, limit):
    inputs = {f"x{i}": ts.Normal(mean=0, sd=1) for i in range(count)}
    problem = ts.Problem(inputs, ts.AtLeast(needed, {f"bolt{i}": ts.Above(limit) for i in range(count)}))
    return problem, stats.binom.sf(needed - 1, count, stats.norm.sf(limit))


def test_groups_nest_in_the_study_file_the_journal_and_the_table(tmp_path):
    (tmp_path / "study.toml").write_text(NESTED)
    stated = StudyFile.load(tmp_path / "study.toml").problem
    ts.Study(stated, path=tmp_path / "kept").ask()
    problem = ts.Study.open(tmp_path / "kept").problem
    assert problem.failure == stated.failure
    y = np.array(list(product(range(3), repeat=4)))
    expected = [a > 1 or (b > 0) + (c < 1) + (a > 0 and (d > 0 or b > 1)) >= 2 for a, b, c, d in y.tolist()]
    assert problem.fails(y).tolist() == expected
    assert [text for _, text in failure_table(problem).rows] == [
        "a > 1.5",
        "at least 2 of (b > 0.5, c < 0.5, (a > 0.5 and (d > 0.5 or b > 1.5)))",
    ]


@pytest.mark.parametrize("count", [0, 3, 1.5, True, "2"])
def test_a_count_that_the_group_cannot_have_is_refused(count):
    with pytest.raises(ValueError, match="whole number from 1 to 2"):
        ts.AtLeast(count, {"a": ts.Above(1), "b": ts.Above(1)})


@pytest.mark.parametrize("method", ["FORM", "IS", "splitting"])
def test_samplers_find_two_of_four(method):
    problem, p = bolts(2, 4, 2.5)
    result = ts.sample(problem, lambda x: x, method=method, vectorized=True)
    assert result.converged and result.interval[0] <= p <= result.interval[1]


@pytest.mark.parametrize("method", ["FORM", "IS", "CE", "NAIS"])
def test_no_sampler_is_sure_of_more_modes_than_it_can_follow(method):
    problem, _ = bolts(10, 30, 1.3)  # 30 million cut sets
    assert not ts.sample(problem, lambda x: x, method=method, vectorized=True, budget=200).converged


@pytest.mark.slow
def test_a_study_finds_three_of_eight_in_60_calls():
    problem, p = bolts(3, 8, 2.3)
    result = ts.Study(problem).run(lambda x: x, budget=60, progress=False)
    assert result.converged and result.interval[0] <= p <= result.interval[1]
    assert list(result.shares.values()) == pytest.approx([3 / 8] * 8, abs=0.03)
