from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from benchmarks import HARD_SUITE, LATE_SUITE, PROBLEMS, references
from benchmarks.cli import main
from benchmarks.problems import held_out, late

WITHOUT_THE_LATE_MODE = late.WITHOUT_THE_LATE_MODE | held_out.WITHOUT_THE_LATE_MODE


def estimate(benchmark, size):
    margin, rng = references.margin_of(benchmark), np.random.default_rng(1)
    return references.by_mixture(margin, benchmark.problem.dimension, size, rng)


@pytest.mark.parametrize("method", [references.by_mixture, references.by_wide_sample])
def test_both_methods_find_a_mode_that_gives_no_sign(method):
    def margin(u):
        return np.where(u[:, 1] > 3.8, -1, 4 - u[:, 0])

    p, error = method(margin, 3, 60_000, np.random.default_rng(0))
    assert abs(p - (1 - special.ndtr(4) * special.ndtr(3.8))) < 4 * error < 0.3 * p


@pytest.mark.parametrize("name", [*LATE_SUITE, *held_out.HELD_OUT])
def test_a_late_problem_has_its_reference_and_the_late_mode_carries_most_of_it(name, monkeypatch):
    monkeypatch.setattr(references, "_SUBSET_SIMULATIONS", 0)  # the wide sample is quicker, and will do here
    benchmark = PROBLEMS[name]
    p, error = estimate(benchmark, 40_000)
    assert abs(p - benchmark.p) < 4 * error < 0.3 * benchmark.p
    assert 0.01 < estimate(replace(benchmark, simulator=WITHOUT_THE_LATE_MODE[name]), 40_000).p / p < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD_SUITE)
def test_a_hard_problem_has_its_reference(name):
    p, error = estimate(
        PROBLEMS[name], 100_000 if name == "op_amp" else 20_000
    )  # 16 inputs and several modes
    assert abs(p - PROBLEMS[name].p) < 4 * error < 0.5 * PROBLEMS[name].p


def test_the_command_refuses_several_outputs(capsys):
    assert main(["references", "--problems", "rp22", "four_branch_6_outputs"]) == 2
    assert "one output" in capsys.readouterr().err


def test_the_command_takes_the_held_out_problems_by_default(monkeypatch, capsys):
    monkeypatch.setattr(references, "report", lambda problems, seed: " ".join(problems))
    assert main(["references"]) == 0
    assert capsys.readouterr().out.split() == list(held_out.HELD_OUT)
