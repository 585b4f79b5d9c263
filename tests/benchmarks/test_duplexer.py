import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import tailsure as ts
from benchmarks import PROBLEMS
from benchmarks.problems import duplexer

EXAMPLE = Path(__file__).parents[2] / "examples" / "duplexer"
STUDY = tomllib.loads((EXAMPLE / "study.toml").read_text())
BENCHMARK = PROBLEMS["duplexer"]
needs_ngspice = pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not installed")


@pytest.mark.slow
def test_the_reference_holds_and_four_limits_matter():
    p, standard_error, by_limit = duplexer.monte_carlo(scrambles=8, points=1024)
    assert p == pytest.approx(BENCHMARK.p, abs=4 * standard_error)
    assert sum(share > 0.2 * p for share in by_limit.values()) == 4


def test_the_toml_file_states_the_same_problem():
    rules = {"above": ts.Above, "below": ts.Below}
    failure = {
        name: rules[side](rule[side])
        for name, rule in STUDY["failure"].items()
        for side in rules
        if side in rule
    }
    assert failure == BENCHMARK.problem.failure
    assert tuple(STUDY["inputs"]) == BENCHMARK.problem.names
    for name, entry in STUDY["inputs"].items():
        law = ts.TruncatedNormal(**{key: value for key, value in entry.items() if key != "distribution"})
        assert law.kwds == BENCHMARK.problem.inputs[name].kwds


@needs_ngspice
@pytest.mark.parametrize("u", [(0, 0, 0, 0), (3, -3, 1, -2), (-3, 2, -3, 4), (5, 5, 4, 3)])
def test_ngspice_agrees_with_the_python_circuit(tmp_path, u):
    x, solver = BENCHMARK.problem.space.from_normal(u), STUDY["solver"]
    deck = (EXAMPLE / "duplexer.cir").read_text()
    for name, value in zip(BENCHMARK.problem.names, x, strict=True):
        deck = deck.replace("{{" + name + "}}", str(value))
    (tmp_path / "duplexer.cir").write_text(deck)
    printed = subprocess.check_output(solver["command"], cwd=tmp_path, text=True)
    found = [
        float(re.search(solver["outputs"][name]["pattern"], printed)[1]) for name in BENCHMARK.problem.outputs
    ]
    np.testing.assert_allclose(found, BENCHMARK.simulator(x), rtol=1e-7)


@needs_ngspice
@pytest.mark.slow
def test_the_study_on_ngspice_holds_the_reference(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "copy", ignore=shutil.ignore_patterns("*.tailsure"))
    command = [sys.executable, "-m", "tailsure", "run", tmp_path / "copy" / "study.toml", "--json"]
    answer = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    assert (answer["converged"], answer["failed"]) == (True, 0)
    assert answer["interval"][0] <= BENCHMARK.p <= answer["interval"][1]
