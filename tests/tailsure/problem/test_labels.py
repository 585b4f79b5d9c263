"""Data that carry names are read by those names, whatever their order."""

import numpy as np
import pandas as pd
import pytest

import tailsure as ts
from strategies import score


def test_a_studys_model_and_score_read_a_dataframe_by_name(plane):
    study = ts.Study(plane)
    x = study.ask(10)
    study.tell(x, 2 * x[:, 0] + np.sin(x[:, 1]))
    points = np.random.default_rng(0).normal(1, 1, (50, 2))
    swapped = pd.DataFrame(points, columns=["x1", "x2"])[["x2", "x1"]]
    np.testing.assert_array_equal(study.model.predict(swapped), study.model.predict(points))
    np.testing.assert_array_equal(
        *(score("J_4", study.model, each, points=each, threshold=3) for each in (swapped, points))
    )


def test_a_row_of_a_dataframe_is_read_by_name(plane):
    assert plane.points(pd.Series({"x2": 1.0, "note": "first", "x1": 2.0})).tolist() == [[2, 1]]


@pytest.mark.parametrize("index", [["c", "b", "a"], None])
def test_a_correlation_is_read_by_name(index):
    table = pd.DataFrame([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], index=index, columns=["c", "b", "a"])
    problem = ts.Problem(dict.fromkeys("abc", ts.Normal(mean=0, sd=1)), ts.Above(0), correlation=table)
    assert problem.correlation.tolist() == [[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]]


def test_outputs_are_judged_by_name_and_refused_in_the_wrong_shape(two_outputs):
    assert two_outputs.fails(pd.DataFrame({"gap": [3.2, 0], "sum": [0, 3.2]})).tolist() == [False, True]
    with pytest.raises(ValueError, match=r"shape \(2, 3\)"):
        two_outputs.fails(np.zeros((2, 3)))
