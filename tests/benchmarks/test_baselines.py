import numpy as np
import pytest
from scipy import special

import tailsure as ts
from benchmarks import PROBLEMS, plain, scaling, speed
from benchmarks.baselines import ak_mcs, evaluate
from benchmarks.cli import main
from strategies import score

NORMAL = ts.Normal(mean=0, sd=1)
DESIGN = np.random.default_rng(0).uniform(-4, 4, (12, 2))


def estimates(problem, simulator, size=12, **options):
    start = [evaluate(problem, simulator, x) for x in DESIGN[:size]]
    return list(ak_mcs(problem, simulator, start, seed=0, budget=60, **options))


@pytest.mark.parametrize(
    ("failure", "p"),
    [
        ({"a": ts.Above(1), "b": ts.Below(-1)}, 1 - special.ndtr(1) ** 2),
        (ts.AllOf({"a": ts.Outside(-1, 1), "b": ts.Below(-1)}), 2 * special.ndtr(-1) ** 2),
    ],
)
@pytest.mark.slow
def test_ak_mcs_finds_a_closed_form(failure, p):
    problem = ts.Problem({"x1": NORMAL, "x2": NORMAL}, failure)
    *_, result = estimates(problem, lambda x: {"b": x[1], "a": x[0]}, rtol=0.1)
    assert result.converged
    assert result.p == pytest.approx(p, abs=4 * np.sqrt(p / 1e5))


@pytest.mark.parametrize("options", [{}, {"fit": plain.fit_scikit}], ids=["ours", "scikit-learn"])
@pytest.mark.slow
def test_ak_mcs_stops_at_the_first_u_of_2(options):
    rp22 = PROBLEMS["rp22"]
    results = estimates(rp22.problem, rp22.simulator, 8, rtol=0.2, **options)
    *earlier, last = (result.details["least_u"] for result in results)
    assert max(earlier) < 2 <= last
    assert results[-1].p == pytest.approx(rp22.p, rel=0.2)


def test_ak_mcs_does_not_claim_a_p_beyond_its_population():
    problem = ts.Problem({"x1": NORMAL, "x2": NORMAL}, ts.Above(9))
    *_, result = estimates(problem, np.sum, rtol=0.1, most_points=200_000)
    assert (result.reason, result.converged, result.p) == ("population", False, 0)
    assert result.interval[1] == pytest.approx(-np.log(0.025) / 200_000, rel=1e-3)


# The rivals have a coarser quadrature, and leave out the model's jitter.
@pytest.mark.parametrize(
    ("name", "rival", "tolerance"), [("J_Rn", plain.j_rn, 0.05), ("J_4", plain.j_4, 1e-3)]
)
def test_the_timed_rivals_compute_the_same_thing(name, rival, tolerance):
    model, candidates, case = speed.scoring_case(size=100)
    np.testing.assert_allclose(
        rival(model, candidates, **case), score(name, model, candidates, **case), rtol=tolerance
    )


def test_scaling_has_a_row_for_each_size():
    rows = scaling.report(runs=[15], inputs=[1, 3], steps=1).split("|\n")[2:-1]
    cells = [[cell.strip() for cell in row.split("|")[1:]] for row in rows]
    assert [row[:2] for row in cells] == [["1", "15"], ["3", "15"]]
    assert all(float(row[3]) > 0 for row in cells)


@pytest.mark.slow
def test_the_speed_command_reports_each_comparison(capsys):
    assert main(["speed", "--seeds", "1", "--steps", "8"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ('score("J_Rn")', 'score("J_4")', "scikit-learn", "resident MB"))
