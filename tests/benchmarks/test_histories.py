"""The problems whose output is an array, against independent calculations."""

import numpy as np
import pytest
from scipy import integrate

from benchmarks.problems import histories
from benchmarks.problems.histories import ARRAYS


def test_the_oscillation_solves_its_equation_of_motion():
    mass, stiffness, damping, hertz, force = x = np.array([100, 4000, 0.03, 0.8, 60])

    def rates(t, state):
        resisting = stiffness * state[0] + 2 * damping * np.sqrt(stiffness * mass) * state[1]
        return state[1], (force * np.sin(2 * np.pi * hertz * t) - resisting) / mass

    swing = integrate.solve_ivp(rates, (0, 6), [0, 0], t_eval=histories.SECONDS, rtol=1e-8, atol=1e-10).y[0]
    margin = ARRAYS["oscillation"].simulator(x)
    assert margin[0] - margin == pytest.approx(swing, abs=1e-6)
    assert histories.oscillation_reference(2**12) == pytest.approx(ARRAYS["oscillation"].p, rel=0.1)


def test_the_crack_s_reference_agrees_with_monte_carlo():
    crack = ARRAYS["crack_growth"]
    x = crack.problem.space.from_normal(np.random.default_rng(0).standard_normal((20_000, 4)))
    assert crack.problem.fails(crack.simulator(x)).mean() == pytest.approx(crack.p, rel=0.2)
