"""Problems whose simulator returns an array. Each fails where any row is below 0.

Five are those of `hard` with their margins kept apart. The references of `corroded_beam` and `crack_growth`
are from defensive mixture importance sampling on 16 scrambled Sobol sets of 32768 points, and have a relative
standard error under 1%. That of `oscillation` is from `oscillation_reference`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats

import tailsure as ts
from surrogate.arrays import Array

from .benchmark import Benchmark
from .building import STANDARD, case, gumbel, log_normal, normal
from .hard import HARD, MARGINS

YEARS = np.linspace(0, 20, 241)
CYCLES = np.arange(1, 201) * 5e3
SECONDS = np.linspace(0, 6, 301)
# The probability that the beam has failed by years 2, 4, and so on to 20.
BEAM_BY_YEAR = dict(
    zip(
        range(2, 21, 2),
        1e-6 * np.array([6.185, 11.46, 18.05, 26.17, 37.05, 50.58, 68.66, 91.18, 119.3, 149.3]),
        strict=True,
    )
)
_CLEARANCE = 0.25  # m
_OSCILLATOR = log_normal((100, 5), (4000, 320), (0.03, 0.006)) + normal((0.8, 0.03))
_FORCE = gumbel((60, 10))


@cache
def _load_modes() -> Array:
    """The first 12 Karhunen-Loeve terms of a unit process whose correlation length is 2 years."""
    values, vectors = np.linalg.eigh(np.exp(-(((YEARS[:, None] - YEARS) / 2) ** 2)))
    return (vectors * np.sign(vectors[0]) * np.sqrt(values.clip(0))).T[::-1][:12]


def corroded_beam(x: Array) -> Array:
    """The plastic moment less the applied one, in kN m, by month. Each face loses 0.05 mm a year."""
    strength, width, depth = x.T[:3, :, None]
    resistance = (width - 1e-4 * YEARS) * (depth - 1e-4 * YEARS) ** 2 * strength / 4
    load = 3500 + 700 * x[:, 3:] @ _load_modes()
    return (resistance - 1.25 * load - 78500 * 25 / 8 * width * depth) / 1e3


def crack_growth(x: Array) -> Array:
    """50 mm less the depth, by Paris's law. It stays near 1 mm, then runs away, and is stopped at 60 mm."""
    start, stress, log_c, m = x.T[:, :, None]
    start, power = np.maximum(start, 1e-12), np.where(np.abs(m - 2) < 1e-9, 1e-9, 1 - m / 2)
    gain = power * np.exp(log_c) * (stress * np.sqrt(np.pi)) ** m * start**-power * CYCLES
    log_depth = np.log(start) + np.log1p(np.maximum(gain, -1 + 1e-15)) / power
    return 50 - np.exp(np.minimum(log_depth, np.log(60)))


def _swing(x: Array) -> Array:
    """A damped oscillator's displacement from rest under a unit harmonic force. It beats."""
    mass, stiffness, damping, hertz = x.T[:, :, None]
    natural, forced = np.sqrt(stiffness / mass), 2 * np.pi * hertz
    steady = 1 / (mass * (natural**2 - forced**2 + 2j * damping * natural * forced))
    decay, damped = damping * natural, natural * np.sqrt(1 - damping**2)
    sine = (forced * steady.real + decay * steady.imag) / damped
    free = np.exp(-decay * SECONDS) * (
        steady.imag * np.cos(damped * SECONDS) + sine * np.sin(damped * SECONDS)
    )
    return (steady * np.exp(1j * forced * SECONDS)).imag - free


def oscillation(x: Array) -> Array:
    return _CLEARANCE - x[:, 4:] * _swing(x[:, :4])


def oscillation_reference(points: int = 2**16) -> float:
    """The force is integrated exactly, and the rest by quasi-Monte Carlo on a distribution twice as wide."""
    u = 2 * stats.norm.ppf(stats.qmc.Sobol(4, seed=0).random(points))
    x = np.column_stack(
        [law.ppf(stats.norm.cdf(z.clip(-8, 8))) for law, z in zip(_OSCILLATOR, u.T, strict=True)]
    )
    weights = np.prod(stats.norm.pdf(u) / stats.norm.pdf(u, scale=2), axis=1)
    return float(np.mean(weights * _FORCE[0].sf(_CLEARANCE / _swing(x).max(axis=1))))


def _over(benchmark: Benchmark, labels: Any) -> Benchmark:
    problem = benchmark.problem
    stated = ts.Problem(problem.inputs, problem.failure, correlation=problem.correlation, over=labels)
    return replace(benchmark, problem=stated)


def _in_rows(name: str) -> Benchmark:
    laws = list(HARD[name].problem.inputs.values())
    size = MARGINS[name](np.array([[law.median() for law in laws]])).shape[1]
    return _over(case(MARGINS[name], laws, HARD[name].p, HARD[name].origin), range(1, size + 1))


def _least(simulator: Callable[[Any], Array], x: Any) -> Array:
    return simulator(x).min(axis=-1)


def worst_alone(benchmark: Benchmark) -> Benchmark:
    """The same problem, with its worst row as one output."""
    problem = benchmark.problem
    plain = ts.Problem(problem.inputs, problem.failure, correlation=problem.correlation)
    return replace(benchmark, problem=plain, simulator=partial(_least, benchmark.simulator))


ARRAYS = {
    name: _in_rows(name) for name in ("speed_reducer", "girder_field", "ten_bar", "timing_paths", "op_amp")
}
ARRAYS["corroded_beam"] = _over(
    case(
        corroded_beam,
        log_normal((240e6, 24e6), (0.2, 0.01), (0.04, 0.004)) + STANDARD * 12,
        BEAM_BY_YEAR[20],
        "the corroding beam of Andrieu-Renaud et al. 2004, as recalled, with our load process",
    ),
    YEARS,
)
ARRAYS["crack_growth"] = _over(
    case(
        crack_growth,
        [stats.expon(), *log_normal((60, 10)), *normal((-33, 0.47), (3.5, 0.3))],
        0.013317,
        "Paris's law to a million cycles",
        pairs={(2, 3): -0.9},
    ),
    CYCLES,
)
ARRAYS["oscillation"] = _over(
    case(
        oscillation,
        _OSCILLATOR + _FORCE,
        6.32e-05,
        "a forced oscillator whose peaks move in time, with our data",
    ),
    SECONDS,
)
