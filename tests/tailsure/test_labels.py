"""Data that carry names are read by those names, whatever their order."""

import numpy as np
import pandas as pd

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
