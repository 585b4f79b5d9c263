"""The reports on Bernard's bounds, Jourdan's model and the designs."""

import re

import pytest

from benchmarks.papers import designs, jourdan, lipschitz


def tables(report):
    """Each Markdown table as rows of cells, without its header."""
    return [
        [[cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines()[2:]]
        for text in report.split("\n\n")
    ]


def test_bernards_bounds_enclose_his_probability():
    (lower, upper), functions = tables(lipschitz.report(1))
    assert 2.0807e-3 < float(lower[1]) <= 2.0809e-3 <= float(upper[1]) < 2.0811e-3
    assert [row[2] for row in functions] == ["1 of 1"] * 3


def test_jourdans_model_depends_least_on_the_correlation():
    (rows,) = tables(jourdan.report(10))
    *others, hers = (float(row[2]) for row in rows)
    assert rows[-1][:2] == ["trigonometric", "yes"] and hers < 0.7 * min(others)


def test_the_design_measures_are_the_papers_and_meet_their_definitions():
    distances, discrepancies, arrays, kernels = tables(designs.report(1))
    for cell in (cell for row in distances for cell in row[2:]):
        ours, theirs = map(float, re.findall(r"[\d.]+", cell))
        assert ours == pytest.approx(theirs, abs=0.01)
    assert all(abs(float(formula) - float(mean)) < 4 * float(se) for _, formula, mean, se in discrepancies)
    assert all(stated == counted for *_, stated, counted in arrays)
    assert all(float(distance) < 1.44 * float(point) for *_, distance, point in kernels)  # the 99.9% point
