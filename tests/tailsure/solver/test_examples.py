"""Real solvers, with no wrapper and no format. The references of p are by importance sampling, to 2%."""

import math
import shutil
from pathlib import Path

import pytest
from scipy import special

ROOT = Path(__file__).parents[3]
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")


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
