"""Real solvers, with no wrapper and no format. The references of p are by importance sampling, to 2%."""

import math
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts

ROOT = Path(__file__).parents[3]
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
needs_openfoam = pytest.mark.skipif(not shutil.which("simpleFoam"), reason="OpenFOAM is not installed")


def copy(folder):
    return shutil.copytree(ROOT / folder, "example", ignore=shutil.ignore_patterns("*.tailsure"))


@needs_ccx
def test_the_plates_rules_read_what_its_tables_hold(tailsure):
    found = tailsure("check", copy("examples/plate"), "--json").json
    lines = [line.split() for line in Path(found["folder"], "plate.dat").read_text().splitlines()]
    stresses = [
        [float(cell) for cell in cells[2:8]] for cells in lines if cells and cells[0].isdigit() and cells[4:]
    ]
    squares = (
        a * a + b * b + c * c - a * b - b * c - c * a + 3 * math.hypot(*shear) ** 2
        for a, b, c, *shear in stresses
    )
    sag = max(-float(cells[3]) for cells in lines if len(cells) == 4)
    assert found["outputs"] == pytest.approx({"uz": sag, "mises": math.sqrt(max(squares))})
    assert [source["count"] for source in found["sources"].values()] == [9, 64]


@needs_ccx
@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "name", "p"),
    [
        ("examples/plate", "study.toml", 1.518e-4),
        ("tests/data/calculix", "bar.toml", special.ndtr(-6800 / math.hypot(2000, 840))),
    ],
)
def test_a_study_on_calculix_holds_the_reference(tailsure, folder, name, p):
    result = tailsure("run", Path(copy(folder), name), "--json", "--quiet").json
    assert result["reason"] in ("converged", "target")
    assert result["failed"] == 0
    assert result["interval"][0] < p < result["interval"][1]


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_memory_cell_is_symmetric_and_holds_its_bit_at_the_nominal_point(tailsure):
    found = tailsure("check", copy("examples/memory_cell"), "--json").json
    assert found["outputs"]["snm_a"] == pytest.approx(found["outputs"]["snm_b"], rel=1e-4)
    assert not found["fails"]


@needs_openfoam
@pytest.mark.slow
def test_a_study_on_openfoam_holds_the_reference(tailsure):
    result = tailsure("run", copy("examples/channel"), "--json", "--quiet").json
    assert (result["reason"], result["failed"]) == ("converged", 0)
    assert result["interval"][0] < 8.3e-4 < result["interval"][1]


@needs_openfoam
@pytest.mark.slow
def test_an_openfoam_run_that_stops_unconverged_has_crashed(tailsure):
    control = Path(copy("examples/channel"), "system", "controlDict")
    control.write_text(control.read_text().replace("endTime 600", "endTime 10"))
    ended = tailsure("check", "example")
    assert ended.code == 3
    assert "exit code was 0, but require asks for 'SIMPLE solution converged'" in ended.err


@pytest.mark.slow
def test_a_pushover_that_gives_up_at_collapse_counts_as_a_failure(tailsure):
    # Sway fails above 0.06 and the hinge above My / 3, so p is the mean of the Gumbel tail beyond the lesser.
    def lognormal(mean, cov, u):
        return mean * np.exp(math.sqrt(math.log1p(cov**2)) * u) / math.hypot(1, cov)

    u, weights = np.polynomial.hermite_e.hermegauss(80)
    capacity = np.minimum.outer(lognormal(300, 0.12, u) / 3, 0.06 / (9 / lognormal(2e4, 0.1, u) + 9 / 2e5))
    scale = 10 * math.sqrt(6) / math.pi
    p = weights @ stats.gumbel_r(50 - np.euler_gamma * scale, scale).sf(capacity) @ weights / (2 * math.pi)
    assert p == pytest.approx(2.53e-3, rel=0.01)
    study = Path(copy("tests/data/column"), "study.toml")
    study.write_text(study.read_text() + 'forbid = "analyze failed"\n[run]\ncrash_is_failure = true\n')
    result = tailsure("run", study, "--json", "--quiet").json
    assert result["failed"] > 0
    assert result["interval"][0] < p < result["interval"][1]


ABORTED_TRANSIENT = """A current that chatters from 0.5 us on
V1 a 0 pulse(0 1 0 1n 1n 1u 2u)
R1 a b 1k
C1 b 0 1p
B1 b 0 I = time > 0.5u ? (V(b) > 0.5 ? 1e6 : -1e6) : 0
.control
tran 1n 1u
meas tran peak max v(b)
quit
.endc
.end
"""


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_manuals_line_for_ngspice_catches_an_aborted_transient(plane, tmp_path):
    (tmp_path / "a.cir").write_text(ABORTED_TRANSIENT)
    rule = {"y": {"pattern": r"peak\s*=\s*(\S+)"}}
    solver = partial(ts.Solver, plane, ["ngspice", "-b", tmp_path / "a.cir"], outputs=rule, folder=tmp_path)
    assert solver()([0, 0]) == {"y": 1}
    with pytest.raises(ts.RunFailed, match="aborted"):
        solver(forbid=r"simulation\(s\) aborted")([0, 0])
