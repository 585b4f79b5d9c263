"""Every problem that ships, by name.

A classic problem's reference is a closed form, a quadrature, or importance sampling on 8 scrambles of 2^20
Sobol points. Its relative standard error is under 0.1%, except 0.4% for rp8. The duplexer's comes from
`duplexer.monte_carlo()`, with 0.3%.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any

import tailsure as ts

from . import duplexer, margins
from .benchmark import Benchmark, Simulator
from .field import FIELD
from .hard import HARD, WITH_A_LATE_MODE
from .held_out import HELD_OUT
from .late import LATE

_TNO = "TNO reliability problem repository"
_FOUR_BRANCH = "four-branch series system"
_NEGATIVE = ts.Below(0)
_RP8_LAWS = [ts.LogNormal(mean=mean, sd=sd) for mean, sd in [(120, 12)] * 4 + [(50, 10), (40, 8)]]


def _standard(dimension: int) -> list[Any]:
    return [ts.Normal(mean=0, sd=1)] * dimension


def _oscillator(force: float, force_sd: float) -> list[Any]:
    moments = [(1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (force, force_sd), (1, 0.2)]
    return [ts.Normal(mean=mean, sd=sd) for mean, sd in moments]


def _classic(
    margin: Simulator, laws: Sequence[Any], p: float, origin: str, failure: Any = _NEGATIVE
) -> Benchmark:
    problem = ts.Problem({f"x{j}": law for j, law in enumerate(laws, 1)}, failure)
    return Benchmark(problem, margin, p, origin=origin, with_gradient=partial(margins.complex_step, margin))


_SUITE = {
    "bump_1d": _classic(margins.bump, [ts.Normal(mean=-0.5, sd=0.4)], 0.16559, "Bernard 2019, 3.4.2"),
    "oscillator_low": _classic(
        margins.oscillator_low, _oscillator(0.45, 0.075), 0.017793, "Bernard 2019, 3.7.1"
    ),
    "oscillator": _classic(
        margins.oscillator, _oscillator(1, 0.2), 0.028615, "non-linear oscillator of the AK-MCS literature"
    ),
    "oscillator_rare": _classic(
        margins.oscillator,
        _oscillator(0.45, 0.075),
        1.5143e-08,
        "non-linear oscillator of the AK-IS literature",
    ),
    "four_branch_6": _classic(margins.four_branch_6, _standard(2), 0.0044571, _FOUR_BRANCH),
    "four_branch_7": _classic(margins.four_branch_7, _standard(2), 0.0022231, _FOUR_BRANCH),
    "four_branch_rare": _classic(margins.four_branch_rare, _standard(2), 5.5965e-09, _FOUR_BRANCH),
    "rastrigin": _classic(
        margins.rastrigin, _standard(2), 0.072957, "modified Rastrigin of the AK-MCS literature"
    ),
    "ellipsoid_5d": _classic(
        margins.ellipsoid, [ts.Uniform(low=-1, high=1)] * 5, 0.89917, "Bernard 2019, appendix B"
    ),
    "cantilever_rare": _classic(
        margins.cantilever,
        [ts.Normal(mean=1e-3, sd=2e-4), ts.Normal(mean=0.3, sd=0.03)],
        3.9372e-06,
        "cantilever beam of the Bayesian subset simulation literature",
    ),
    "rp8": _classic(margins.rp8, _RP8_LAWS, 0.00078929, f"{_TNO}, RP8"),
    "rp22": _classic(margins.rp22, _standard(2), 0.0042075, f"{_TNO}, RP22"),
    "rp31": _classic(margins.rp31, _standard(2), 0.003226, f"{_TNO}, RP31"),
    "rp33": _classic(margins.rp33, _standard(3), 0.0025766, f"{_TNO}, RP33"),
    "rp75": _classic(margins.rp75, _standard(2), 0.009819, f"{_TNO}, RP75"),
    "rp107": _classic(margins.rp107, _standard(10), 2.866515718791933e-07, f"{_TNO}, RP107"),
}

_OTHERS = {
    "sum_20": _classic(margins.sum_20, _standard(20), 1.3498980316300933e-3, "a plane at 3 sd: p = Phi(-3)"),
    "four_branch_6_outputs": _classic(
        margins.four_branch_6_outputs,
        _standard(2),
        _SUITE["four_branch_6"].p,
        f"{_FOUR_BRANCH}, one output a branch",
        {f"branch_{j}": _NEGATIVE for j in range(1, 5)},
    ),
    "duplexer": Benchmark(
        ts.Problem(duplexer.INPUTS, duplexer.FAILURE),
        duplexer.simulate,
        0.0538,
        origin="our stand-in for the device of Bernard 2019, 3.7.2",
        with_gradient=duplexer.simulate_with_gradient,
    ),
}

PROBLEMS: Mapping[str, Benchmark] = MappingProxyType(_SUITE | _OTHERS | FIELD | HARD | LATE | HELD_OUT)
"""Every built-in problem, by name."""

SUITE: tuple[str, ...] = tuple(_SUITE)
"""The names of the 16 classic problems."""

FIELD_SUITE: tuple[str, ...] = tuple(FIELD)
"""The names of the 16 engineering problems."""

HARD_SUITE: tuple[str, ...] = tuple(HARD)
"""The names of the 11 problems with late failure modes, jumps, noise or a maximum over many places."""

LATE_SUITE: tuple[str, ...] = tuple(LATE)
"""The names of 10 more problems with a late failure mode, which were used in development."""

GROUPS = {
    "suite": SUITE,
    "field": FIELD_SUITE,
    "hard": HARD_SUITE,
    "hard_late": WITH_A_LATE_MODE,
    "late": LATE_SUITE,
    "held_out": tuple(HELD_OUT),
}
