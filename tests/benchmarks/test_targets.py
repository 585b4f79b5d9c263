"""Whole studies with the default settings. docs/benchmarks.md has the full benchmark."""

import runpy
from pathlib import Path

import pytest

from benchmarks import PROBLEMS, run

pytestmark = pytest.mark.slow


def errors(studies):
    return (studies["p"] / studies["reference"] - 1).abs()


def test_a_slice_of_the_suite(tmp_path):
    problems = ["oscillator_rare", "four_branch_rare", "cantilever_rare", "rp8", "rp31", "rp33"]
    studies = run(problems, seeds=2, out=tmp_path / "slice.csv")
    assert studies["converged"].all()
    assert errors(studies).max() < 0.3
    assert studies["reference"].between(studies["lower"], studies["upper"]).sum() >= len(studies) - 1


@pytest.mark.parametrize(("name", "calls"), [("bump_1d", 20), ("oscillator_low", 35), ("four_branch_6", 58)])
def test_the_median_study_is_within_3_percent_in_few_calls(tmp_path, name, calls):
    studies = run(name, seeds=10, out=tmp_path / "results.csv")
    assert errors(studies).median() <= 0.03
    assert studies["calls"].median() <= calls


def test_the_demo(capsys):
    demo = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "oscillator.py"), run_name="__main__")
    result, reference = demo["result"], PROBLEMS["oscillator_low"].p
    assert result.converged
    assert result.interval[0] <= demo["REFERENCE"] == reference <= result.interval[1]
    assert f"{result.calls} calls" in capsys.readouterr().out
