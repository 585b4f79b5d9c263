import numpy as np
import pytest
from scipy import integrate, special

from benchmarks.papers import el_masri, fall_back, morio

PROJECTED = [
    (experiment, method, dimension, paper)
    for experiment in el_masri.EXPERIMENTS
    for method, figures in experiment.paper.items()
    for dimension, paper in zip(experiment.dimensions, figures, strict=True)
    if "-" in method and dimension == 100
]


def test_the_reference_probabilities_are_the_papers():
    assert [each.p for each in el_masri.EXPERIMENTS] == pytest.approx([1.51e-3, 1.35e-3, 2.9e-4], rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("experiment", "method", "dimension", "paper"), PROJECTED)
def test_projected_methods_match_el_masri(experiment, method, dimension, paper):
    ours = el_masri.measure(experiment, method, dimension, 30)
    assert ours["numbers"] == 1
    assert abs(ours["bias"]) < 3 * ours["bias_error"]
    assert 100 * ours["variation"] < el_masri.ALLOWANCE * paper


def test_plain_cross_entropy_fails_with_100_inputs():
    assert el_masri.measure(el_masri.EXPERIMENTS[1], "CE", 100, 3)["converged"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "threshold", "budget", "paper"),
    [
        ("NAIS", 5, 5000, morio.TABLE_8),
        ("splitting", 5, 10**5, morio.TABLE_12[5]),
        ("splitting", None, 10**5, morio.TABLE_13),
    ],
)
def test_at_least_as_accurate_as_morio(method, threshold, budget, paper):
    truth = special.ndtr(-threshold) if threshold else special.ndtri(morio.LEVEL)
    values = morio.estimates(method, budget, 60, threshold)[:, 0]
    assert 100 * np.sqrt(np.mean((values / truth - 1) ** 2)) < paper[budget][1]


def test_the_ballistic_model_agrees_with_integration_in_time():
    def rates(_, state):
        air = state[3:] - [0, 4, 0]
        density = 1.225 * np.exp(-state[2] / 7500) * (state[2] < 50e3)
        return [*state[3:], *(-density * 10 * np.linalg.norm(air) * air / (2 * 30_020) - [0, 0, 9.81])]

    def ground(_, state):
        return state[2]

    ground.terminal = True
    heading, slope = np.radians([8, 5])
    velocity = 310 * np.array(
        [np.cos(slope) * np.cos(heading), np.cos(slope) * np.sin(heading), np.sin(slope)]
    )
    flight = integrate.solve_ivp(rates, (0, 1000), [2, 0, 70e3, *velocity], events=ground, max_step=0.5)
    assert fall_back.impact([8, 2, 10, 20, 15, 4])[:, 0] == pytest.approx(flight.y[:2, -1], rel=1e-3)


@pytest.mark.slow
def test_three_routes_agree_on_the_fall_back_radius():
    results = [
        fall_back.by_sampling("splitting", 100_000),
        fall_back.by_sampling("IS", 10_000),
        fall_back.by_kriging(),
    ]
    assert max(each.interval[0] for each in results) < min(each.interval[1] for each in results)
    assert np.ptp([each.value for each in results]) < 0.03 * results[1].value
