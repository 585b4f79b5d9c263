import sys

import numpy as np

import tailsure as ts
from strategies import step
from tailsure.simulation import progress


def test_a_log_gets_the_first_and_last_lines_of_a_quick_study(plane, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_PAUSE", 1e9)
    result = ts.Study(plane).run(np.sum, budget=11)
    first, last = capsys.readouterr().err.splitlines()
    assert first == "0/11 runs"
    assert last.startswith(f"11/11 runs, p = {result.p:.4g} in [")


def test_a_log_gets_a_line_for_each_slow_run(plane, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_PAUSE", 0)
    ts.Study(plane).run(np.sum, budget=2)
    assert capsys.readouterr().err == "0/2 runs\n1/2 runs\n2/2 runs\n"


def test_a_terminal_gets_a_bar(plane, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ts.Study(plane).run(np.sum, budget=2)
    assert "\r2/2 runs |" in capsys.readouterr().err


def test_no_model_is_fitted_until_the_design_is_in(plane, monkeypatch):
    sizes, assess = [], step.assess
    monkeypatch.setattr(step, "assess", lambda setup, seen: sizes.append(len(seen.x)) or assess(setup, seen))
    result = ts.Study(plane).run(np.sum, budget=11, progress=False)
    assert [size for size in sizes if size] == [one.calls for one in result.history] == [10, 11]


def test_a_budget_that_ends_within_the_design_still_gets_its_estimate(plane):
    seen = []
    result = ts.Study(plane).run(np.sum, budget=7, callback=seen.append, progress=False)
    assert seen == [result]
    assert (result.calls, result.reason) == (7, "budget")
    assert result.p > 0
