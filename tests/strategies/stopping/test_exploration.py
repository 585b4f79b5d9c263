"""Exploration, surprises and the test of a verdict, on outputs whose modes are known."""

import numpy as np
import pytest
from scipy import special

from strategies import step
from strategies.estimation.probability import Query
from strategies.events import Limit
from strategies.state import Observations, Purpose, Subject
from strategies.stopping.exploration import share_ruled_out
from strategies.stopping.hypothetical import Modes, Terrain
from strategies.stopping.standing import _candidate, _survived
from strategies.stopping.verdicts import point_to_test


def plane(x):
    return x[0] - 3.5


def test_the_share_is_that_of_the_directions_which_a_safe_run_covers(designed, monkeypatch):
    """In the plane, with even directions, a run rules out an arc whose angle has a closed form."""
    study = designed(plane, design=np.random.default_rng(0).uniform(-1, 1, (10, 2)), trend="linear")
    probability = study.assessment.loosest.probability

    def even(terrain, z, depths):
        return Modes(z[:, :2] / np.linalg.norm(z[:, :2], axis=1, keepdims=True), z[:, 2:4], depths)

    monkeypatch.setattr(Terrain, "modes", even)
    assert share_ruled_out(Terrain(study.setup, probability, study.runs)) == 0
    study.runs.x[0], study.runs.y[0] = (-6.0, 0.0), -9.5
    terrain = Terrain(study.setup, probability, study.runs)
    assert terrain.depth == pytest.approx(-special.ndtri(special.ndtr(-3.5) / 4), abs=0.05)
    ruled_out = np.arccos(terrain.depth / 6 / np.hypot(1, 0.3)) - np.arctan(0.3)
    known = np.arccos(3.5 / (1.06 * terrain.depth))
    assert share_ruled_out(terrain) == pytest.approx(ruled_out / (np.pi - known), abs=0.03)


@pytest.mark.parametrize("dimension", [1, pytest.param(6, marks=pytest.mark.slow)])
def test_more_exploration_takes_more_runs_and_reaches_its_share(designed, dimension):
    made = []
    for wanted in (0.0, 0.97):
        narrow = np.random.default_rng(0).uniform(-1, 1, (14, dimension))
        study = designed(plane, dimension, exploration=wanted, design=narrow)
        estimate = study.run()
        assert estimate.stop == "converged" and estimate.exploration >= wanted and not estimate.provisional
        made.append(len(study.made("check")))
    assert 0 == made[0] < made[1]


def test_the_target_sets_the_depth_and_the_interval_allows_for_smaller_modes(designed):
    study = designed(lambda x: x[0] - 6, target=1e-3)
    estimate = study.run()
    assert (estimate.stop, estimate.meets_target) == ("target", True)
    assert estimate.interval[0] < special.ndtr(-6) < estimate.unexplored == estimate.interval[1] < 1e-3
    assert np.abs(study.made("check")).max() < 4.5


@pytest.mark.parametrize(("target", "radius"), [(1e-2, -special.ndtri(1e-3)), (1e-6, 3.5)])
def test_a_verdict_is_tested_where_it_would_be_wrong(designed, target, radius):
    standing = designed(plane, dimension=3, target=target).assessment.loosest
    (point,) = point_to_test(standing.probability, standing.estimate.p)
    assert point[0] == pytest.approx(radius, abs=0.2)
    assert np.linalg.norm(point) == pytest.approx(radius, abs=0.3)


def test_a_batch_of_exploration_runs_is_spread(designed):
    study = designed(plane, dimension=6, target=0.1, design=np.random.default_rng(0).uniform(-1, 1, (14, 6)))
    assert study.assessment.loosest.needs == "exploration"
    runs = step.propose(study.setup, study.runs, study.assessment, [], 4)
    assert [run.purpose.origin for run in runs] == ["check"] * 4
    assert len({tuple(np.sign(run.x)) for run in runs}) == 4


@pytest.mark.parametrize(
    ("tested", "stood"),
    [((0.089, 0.109), True), ((0.08, 0.12), False), ((0.098, 0.104), False), ((0.101, 0.121), False)],
    ids=["much the same", "too wide to be a test", "has since doubled", "p has left it"],
)
def test_an_interval_must_survive_a_run_without_growing(tested, stood):
    query = Query(subject=Subject("failure"), event=Limit(0, 0.0), rtol=0.1)
    purposes = (Purpose("criterion", query.subject, ((query.subject, tested),)),)
    now = _candidate(query, 0.1, (0.09, 0.11), (0.09, 0.11))
    assert _survived(query, now, Observations(np.zeros((1, 1)), np.zeros((1, 1)), None, purposes)) is stood


@pytest.mark.slow
def test_a_mode_that_gives_no_sign_is_met_far_out_and_followed_to_its_design_point(designed):
    normal = np.array([0.0, 0.6, -0.64, 0.48])
    central = np.random.default_rng(0).uniform(-1.5, 1.5, (12, 4))
    p = special.ndtr(-3.4) + special.ndtr(-4.5)
    study = designed(lambda x: max(x[0] - 4.5, 12 * (x @ normal - 3.4)), 4, design=central, target=p / 3)
    assert study.assessment.estimate.interval[1] < p / 3
    estimate = study.run(budget=90)
    assert estimate.meets_target is False
    assert estimate.interval[0] < p < estimate.interval[1]
    assert len(study.made("follow-up"))
