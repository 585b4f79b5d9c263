"""The fall-back zone of Morio, Pastel and Le Gland: the radius that is exceeded with probability 1e-6.

Their simulator was not published. This one is our own stand-in, with their six inputs, mass, altitude and
slope: a point mass over a flat Earth. Its radii are not theirs, and it is not fit for a real safety case.
"""

from typing import Any

import numpy as np

import tailsure as ts

from ..markdown import table

LEVEL = 1 - 1e-6
BUDGETS = {"splitting": 200_000, "IS": 20_000}
INPUTS = {
    "heading": ts.Normal(mean=0, sd=5),  # degrees
    "position": ts.Normal(mean=0, sd=1),  # m, along the track
    "speed": ts.Normal(mean=0, sd=5),  # m/s
    "mass": ts.Normal(mean=0, sd=15),  # kg
    "slope": ts.Normal(mean=0, sd=5),  # degrees
    "wind": ts.Normal(mean=0, sd=3),  # m/s, across the track
}
_MASS, _ALTITUDE, _SLOPE = 30e3, 70e3, -10.0
_SPEED, _DRAG_AREA = 300.0, 10.0  # our choices
_GRAVITY, _DENSITY, _SCALE_HEIGHT = 9.81, 1.225, 7500.0
_TOP_OF_THE_AIR, _STEPS = 50e3, 25


def impact(x: Any) -> np.ndarray:
    """Where the vehicle lands, in metres along and across the track: (2, n) from points (n, 6)."""
    heading, position, speed, mass, slope, wind = np.atleast_2d(x).T
    heading, slope, speed = np.radians(heading), np.radians(_SLOPE + slope), _SPEED + speed
    level_speed = speed * np.cos(slope) * np.array([np.cos(heading), np.sin(heading)])
    # Above the air the flight is a parabola. Below, it only descends, so altitude can stand for time.
    sink = np.sqrt((speed * np.sin(slope)) ** 2 + 2 * _GRAVITY * (_ALTITUDE - _TOP_OF_THE_AIR))
    along, across = level_speed * (speed * np.sin(slope) + sink) / _GRAVITY
    state = np.array([position + along, across, *level_speed, sink])

    def per_metre_down(state: np.ndarray, altitude: float) -> np.ndarray:
        forward, sideways, sink = state[2:]
        airspeed = np.sqrt(forward**2 + (sideways - wind) ** 2 + sink**2)
        drag = _DENSITY * np.exp(-altitude / _SCALE_HEIGHT) * _DRAG_AREA * airspeed / (2 * (_MASS + mass))
        rates = [forward, sideways, -drag * forward, -drag * (sideways - wind), _GRAVITY - drag * sink]
        return np.array(rates) / sink

    step = _TOP_OF_THE_AIR / _STEPS
    for altitude in _TOP_OF_THE_AIR - step * np.arange(_STEPS):
        middle = state + step / 2 * per_metre_down(state, altitude)
        state = state + step * per_metre_down(middle, altitude - step / 2)
    return state[:2]


_AIM = impact(np.zeros(6))


def radius(x: Any) -> Any:
    """The distance in km from the undisturbed impact, at one point or at points in rows."""
    return np.hypot(*(impact(x) - _AIM)).reshape(np.shape(x)[:-1]) / 1000


def by_kriging(seed: int = 0) -> ts.QuantileResult:
    study = ts.Study(ts.Problem(INPUTS, ts.Above(10.0)), seed=seed)  # a quantile makes no use of the limit
    return study.quantile(LEVEL, simulator=radius, budget=120, progress=False)


def by_sampling(method: str, budget: int, seed: int = 0) -> ts.QuantileResult:
    problem = ts.Problem(INPUTS, ts.Above(0))  # a quantile makes no use of the limit
    return ts.sample_quantile(
        problem, radius, LEVEL, method=method, budget=budget, seed=seed, vectorized=True
    )


def report(repeats: int | None = None) -> str:
    rows = []
    for seed in range(repeats or 2):
        results = [*(by_sampling(*pair, seed) for pair in BUDGETS.items()), by_kriging(seed)]
        lows, highs = zip(*(each.interval for each in results), strict=True)
        names = [*(f"{method}, {budget} calls" for method, budget in BUDGETS.items()), "kriging"]
        texts = ["{:.2f} [{:.2f}, {:.2f}]".format(each.value, *each.interval) for each in results]
        cells = dict(zip(names, texts, strict=True))
        rows.append(
            {
                "seed": seed,
                **cells,
                "its calls": results[-1].calls,
                "the intervals meet": "yes" if max(lows) <= min(highs) else "no",
            }
        )
    return f"The radius in km exceeded with probability 1e-6, in our stand-in model.\n\n{table(rows)}"
