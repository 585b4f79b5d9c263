"""Data that carry names are read by those names, whatever their order."""

import numpy as np
import pandas as pd
import pytest

import tailsure as ts
from strategies import score
from surrogate.runs import in_order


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


@pytest.fixture
def bar():
    inputs = {"load": ts.Normal(mean=1500, sd=300), "area": ts.Normal(mean=10, sd=0.5)}
    return ts.Problem(inputs, {"stress": ts.Above(280), "sag": ts.Above(3)})


def test_labels_are_matched_as_in_a_file(bar):
    study, table = (
        ts.Study(bar),
        pd.DataFrame({"Sag": [1], "Area": [10], "Load (N)": [1500], "STRESS": [150]}),
    )
    study.tell(table, table)
    assert (study.x.tolist(), study.y.tolist()) == ([[1500, 10]], [[150, 1]])


@pytest.mark.parametrize("labels", [["Area", "force"], ["Area", "AREA"]])
def test_labels_that_cannot_be_matched_are_refused(bar, labels):
    table = pd.DataFrame([[10, 1500]], columns=labels)
    with pytest.raises(ValueError, match="but no 'load'"):
        bar.points(table)
    with pytest.raises(ValueError, match="but no 'stress'"):
        ts.Study(bar).tell([1500, 10], table.set_axis(["Sag", labels[1]], axis=1))


def test_labels_that_name_no_column_are_left_alone(plane):
    study = ts.Study(plane, gradients=True)
    slopes = pd.DataFrame({"dy/dx2": [5.0], "dy/dx1": [4.0]})
    study.tell(pd.DataFrame([[1, 2]]), pd.Series([3.0], index=["first run"]), gradients=slopes)
    assert study.to_frame().iloc[0, 1:6].tolist() == [1, 2, 3, 4, 5]


def test_a_correlation_and_a_model_match_labels_in_any_case(plane):
    table = pd.DataFrame([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], index=list("CBA"), columns=list("CBA"))
    problem = ts.Problem(dict.fromkeys("abc", ts.Normal(mean=0, sd=1)), ts.Above(0), correlation=table)
    assert problem.correlation.tolist() == [[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]]
    assert in_order(pd.DataFrame({"X2": [2], "X1": [1]}), ["x1", "x2"]).to_numpy().tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="Give"):
        in_order(pd.DataFrame({"x2": [2], "z": [1]}), ["x1", "x2"])


def test_labels_that_name_nothing_are_taken_in_order_with_a_warning(bar):
    study = ts.Study(ts.Problem(bar.inputs, {"stress": ts.Above(280)}))
    with pytest.warns(
        UserWarning, match=r"\['x1', 'x2'\], which are taken in that order as \['load', 'area'\]"
    ):
        study.tell(pd.DataFrame({"x1": [1500, 1600], "x2": [10, 11]}), pd.DataFrame({"result": [150, 145]}))
    assert (study.x.tolist(), study.y.tolist()) == ([[1500, 10], [1600, 11]], [150, 145])
