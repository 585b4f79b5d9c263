"""A run must look like the others."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tailsure as ts
from tailsure.simulation.call import Outcome
from tailsure.simulation.runs import Run
from tailsure.solver.reading.outputs import Rule
from tailsure.study.table_shapes import unlike_tables


@pytest.fixture
def warnings_for(tmp_path):
    def of(texts, **rule):
        runs = []
        for number, text in enumerate(texts, 1):
            (tmp_path / "stdout").write_text(text)
            shapes = {"u": Rule.of(rule, "u").reading(tmp_path).shape}
            runs.append(Run(number, np.zeros(1), outcome=Outcome(np.zeros(1), shapes=shapes)))
        return list(unlike_tables(runs))

    return of


def history(steps, end=1.0):
    return "t u\n" + "".join(f"{end * step / steps:g} 5\n" for step in range(1, steps + 1))


def nodes(count, heading="node u"):
    return f"{heading}\n" + "".join(f"{node} 5\n" for node in range(1, count + 1))


def test_adaptive_steps_are_told_from_a_run_that_stopped_early(warnings_for):
    adaptive = [history(steps) for steps in (20, 23, 31, 27)]
    assert warnings_for(adaptive, column=2, reduce="max") == []
    (warning,) = warnings_for([*adaptive, history(23, end=0.8)], column=2, reduce="max")
    assert "23 rows in run 5, and 20 to 31 in the others" in warning


def test_the_time_may_follow_a_counter(warnings_for):
    texts = ["".join(f"{at} {at / count} 5\n" for at in range(count + 1)) for count in (8, 9, 11)]
    assert warnings_for(texts, column=3) == []


def test_a_length_that_may_vary_is_declared(warnings_for):
    texts = [nodes(count) for count in (9, 7, 9, 8)]
    (warning,) = warnings_for(texts, column="u")
    assert "7 to 8 rows in runs 2, 4, and 9 in the others" in warning
    assert warnings_for(texts, column="u", length="varies") == []
    assert Rule(column="u", length="varies").fingerprint() == {"file": "stdout", "column": "u", "index": -1}


def test_a_last_step_that_is_too_early(warnings_for):
    texts = [
        "".join(f"U at time {time}\n{nodes(3)}" for time in times)
        for times in ([0.5, 1], [0.2, 0.6, 1], [0.5, 1], [0.5])
    ]
    (warning,) = warnings_for(texts, after="U at", column=2, reduce="max")
    assert "1 steps in run 4" in warning


def test_another_heading_and_a_reading_in_doubt(warnings_for):
    (warning,) = warnings_for([nodes(3), nodes(3, "node rf"), nodes(3)], column=2)
    assert "'node rf' in run 2, and under 'node u' in the others" in warning
    (warning,) = warnings_for([nodes(3), nodes(3) + "\nenergy 12.5"], column=2)
    assert "may be misread in run 2: line 6, 'energy 12.5'" in warning


@pytest.mark.skipif(not shutil.which("awk"), reason="awk is not installed")
def test_a_study_names_the_runs_that_gave_up_and_still_does_when_reopened(tmp_path):
    loads = {"H": ts.Gumbel(mean=50, sd=10), "My": ts.LogNormal(mean=300, cov=0.12)}
    problem = ts.Problem(loads, {"sway": ts.Above(0.06)})
    solver = ts.Solver(
        problem,
        ["awk", "-v", "H={{H}}", "-v", "My={{My}}", "-v", "EI=2e4", "-f", "push.awk"],
        files=[Path(__file__).parents[2] / "data" / "column" / "push.awk"],
        outputs={"sway": {"file": "*.out", "column": 2, "reduce": "absmax"}},
    )
    study = ts.Study(problem, path=tmp_path / "column.tailsure", design=[[50, 300], [125, 300], [60, 280]])
    for result in (
        study.run(solver, budget=3, progress=False),
        ts.Study(problem, path=tmp_path / "column.tailsure").estimate(),
    ):
        assert "16 rows in run 2, and 20 in the others" in result.warnings[0]
