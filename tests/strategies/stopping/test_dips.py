"""Second modes that a few far runs have met."""

import numpy as np
import pytest

from strategies.events import Limit
from strategies.models.event_model import EventModel, StandIn
from strategies.stopping.dips import beyond_dips, on_thin_pieces
from surrogate import InputSpace
from surrogate.inputs.discrete import Discrete
from surrogate.inputs.laws import Normal
from surrogate.kernels.catalogue import make_kernel
from surrogate.likelihood import Data, Parameters, condition
from surrogate.scaling import Scaling
from surrogate.warping import Warp

SPACE, LIMIT = InputSpace([Normal(mean=0, sd=1)] * 3), Limit(0, 0.0)
WIDE = np.random.default_rng(0).uniform(-4, 4, (30, 3)) * (0.4, 1, 1)


def model(x, y, variance):
    data = Data.of(Scaling.of_space(SPACE), "constant", x, y)
    return condition(data, Parameters(make_kernel("matern52", 3), Warp(0.0), variance=variance))


def tame(x):
    return x[:, 0] - 3.5


def steep(x):
    return -4 * (x[:, 0] + 3)


def test_dips_that_mask_each_other_show_against_a_plane():
    dips = np.array([[-2.5, 2.8, 2.0], [-2.4, 2.7, 2.2]])
    x = np.vstack([WIDE, dips])
    smooth = model(x, np.maximum(tame(x), steep(x)), variance=1e4)
    assert smooth.standardised_residuals().max() < 2
    found = beyond_dips(EventModel(SPACE, (smooth,)), LIMIT, x, 3.5)
    assert len(found) == 2
    assert (steep(found) > 0).all()
    assert not len(beyond_dips(EventModel(SPACE, (model(x, tame(x), 1e4),)), LIMIT, x, 3.5))


def follow_ups(own, made=(), space=SPACE):
    """For a steep piece that has these runs, and a model of it that is sure that all else is safe."""
    x = np.vstack([WIDE, own, *made])
    pieces = model(WIDE, tame(WIDE), 1.0), model(own, steep(own), 1e-4)
    whole = EventModel(space, (model(x, np.maximum(tame(x), steep(x)), 1.0),))
    whole = whole.with_stand_in(0, StandIn(pieces, side=-1))
    return on_thin_pieces(whole, whole.resolve(LIMIT), space.to_normal(x).clip(-8, 8), 3.8)


RAY = np.outer([0.7, 0.8, 0.9, 1.0], [-2.6, 2.5, 2.0])


def test_runs_along_one_ray_are_followed_by_steps_aside():
    steps = follow_ups(RAY) - RAY[-1]
    assert np.linalg.matrix_rank(steps) == 2
    assert steps @ RAY[-1] == pytest.approx(0, abs=1e-6)


def test_a_piece_is_tested_where_the_plane_of_its_runs_fails():
    (point,) = follow_ups(np.vstack([RAY, [[-2.3, 1.5, 3.0], [-2.2, 3.9, 3.9]]]))
    assert point == pytest.approx([-3.3, 0, 0], abs=1e-6)


def test_the_plane_is_tested_even_if_a_step_aside_lands_on_another_piece():
    own = np.array([[-2.6, 2.5, 2], [-2, 3.5, 2], [-2.8, -1, 2], [-2.2, -3, 2]])
    (aside,) = follow_ups(own)
    (point,) = follow_ups(own, made=[aside])
    assert aside[2] != 2
    assert abs(point[1]) < 1e-6


def test_a_step_that_a_discrete_input_cannot_take_is_not_asked_for():
    space = InputSpace([*SPACE.marginals[:2], Discrete({0: 0.99, 1: 0.01})])
    own = np.array([[-2.6, 2.5, 0], [-2, 3.5, 0], [-2.8, -1, 0], [-2.2, -3, 0]])
    made = []
    while len(points := follow_ups(own, made, space)) and len(made) < 5:
        made.append(space.from_normal(points)[0])
    assert len(made) < 5
