import json
import sys

import pytest
from scipy import special

from tailsure.cli import main

STUDY = f"""
[inputs]
area = {{ value = 15, unit = "mm2" }}
density = 2
load = {{ distribution = "normal", mean = 10, sd = 1 }}

[failure]
stress = {{ above = 1 }}

[design_variables]
area = {{ low = 5, high = 30 }}

[optimize]
cost = "density * area"
constraints = ["area >= 6"]

[solver]
command = [{json.dumps(sys.executable)}, "-SI", "tie.py"]
templates = ["tie.py"]
outputs.stress = {{ file = "stdout", pattern = 'stress (\\S+)' }}

[run]
target = 1e-3
"""


def written(folder, old="", new=""):
    (folder / "tie.py").write_text("print('stress', {{load}} / {{area}})  # {{density}}\n", encoding="utf-8")
    (folder / "study.toml").write_text(STUDY.replace(old, new), encoding="utf-8")
    return str(folder / "study.toml")


@pytest.mark.slow
def test_a_study_file_alone_is_sized(tmp_path, capsys):
    path = written(tmp_path)
    assert main(["optimize", path, "--json", "-q"]) == 0
    best = json.loads(capsys.readouterr().out)
    least = 10 - special.ndtri(1e-3)
    assert best["converged"]
    assert least <= best["design"]["area"] == best["cost"] / 2 <= 1.015 * least
    assert best["trade_off"][0]["target"] == pytest.approx(1e-4)
    assert main(["optimize", path, "--no-run"]) == 0
    assert f"area = {best['design']['area']:.10g} mm2" in capsys.readouterr().out
    assert main(["ask", path, "--optimize"]) == 0
    assert "No more runs are needed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ low = 5, high = 30 }", "[5, 30]", "design_variables.area: It is [5, 30]. Give a range as"),
        ("density * area", "open('x')", "optimize: cost:"),
        ("target = 1e-3", "", "either as p"),
        ("constraints", "constraint", "'constraints'"),
        ('[optimize]\ncost = "density * area"\nconstraints = ["area >= 6"]', "", "has no [optimize]"),
    ],
)
def test_a_bad_study_file_is_refused_before_any_run(tmp_path, capsys, old, new, message):
    assert main(["optimize", written(tmp_path, old, new)]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "study.tailsure").exists()
