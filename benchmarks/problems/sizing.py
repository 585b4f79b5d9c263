"""Design problems: the least cost for which the probability of a negative margin is below a target.

The least costs were found on the simulators themselves, by SQP on importance sampling with common random
numbers from FORM's optima, and checked with 2^20 new points.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import tailsure as ts

from .building import gumbel, log_normal, normal, weibull


class Size(NamedTuple):
    """A design variable. With neither sd nor cov it is a constant, and otherwise a normal input's mean."""

    low: float
    high: float
    sd: float = 0.0
    cov: float = 0.0

    def law(self, value: float) -> Any:
        return ts.Normal(mean=value, **({"cov": self.cov} if self.cov else {"sd": self.sd}))


@dataclass(frozen=True)
class Sizing:
    """`margins` takes the sizes and then the other inputs. `cost` takes the sizes."""

    margins: Callable[..., list[Any]]
    sizes: Sequence[Size]
    others: Sequence[Any]
    cost: Callable[..., float]
    beta: float
    least_cost: float  # NaN if no design meets the target
    origin: str
    each_limit: bool = True
    constraints: tuple[str, ...] = ()
    pairs: dict[tuple[str, str], float] | None = None

    @property
    def target(self) -> float:
        return float(special.ndtr(-self.beta))

    def simulator(self, x: Any) -> Any:
        return np.stack(self.margins(*np.transpose(x)), axis=-1)

    def problem(self, design: Sequence[float] | None = None) -> ts.Problem:
        """As stated, with each size in the middle of its range; or in this design."""
        values = [(one.low + one.high) / 2 for one in self.sizes] if design is None else design
        inputs = {
            f"d{j}": one.law(value) for j, (one, value) in enumerate(zip(self.sizes, values, strict=True), 1)
        }
        ranges = {name: (one.low, one.high) for name, one in zip(inputs, self.sizes, strict=True)}
        inputs |= {f"x{j}": law for j, law in enumerate(self.others, 1)}
        limits = {f"g{k}": ts.Below(0) for k in range(1, 1 + len(self.margins(*np.ones(len(inputs)))))}
        return ts.Problem(
            inputs, limits, correlation=self.pairs, design_variables=ranges if design is None else None
        )


def _column_buckling(b: Any, h: Any, k: Any, e: Any, length: Any) -> list[Any]:
    return [k * np.pi**2 * e * b * h**3 / (12 * length**2) / 1.4622e6 - 1]


def _three_limits(a: Any, b: Any) -> list[Any]:
    return [
        a**2 * b / 20 - 1,
        (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1,
        80 / (a**2 + 8 * b + 5) - 1,
    ]


def _short_column(b: Any, h: Any, force: Any, moment: Any, fy: Any) -> list[Any]:
    return [1 - 4 * moment / (b * h**2 * fy) - (force / (b * h * fy)) ** 2]


def _bracket(*x: Any) -> list[Any]:
    """Sizes in cm, load in kN, modulus in GPa. The margins are of bending (MPa) and of buckling (kN)."""
    (strut, beam, t), (load, e, fy, density, span) = (size / 100 for size in x[:3]), x[3:]
    weight = 9.81e-3 * density * beam * t * span
    euler = np.pi**2 * 1e6 * e * t * strut**3 / 12 / (16 / 27 * span**2)
    return [fy - 6e-3 * span * (load / 3 + weight / 18) / (beam * t**2), euler - 3 * load - 1.5 * weight]


def _cantilever(*x: Any) -> list[Any]:
    w, t, strength, e, side, down = x
    return [
        1 - 600 * (down / t + side / w) / (w * t * strength),
        1 - 4e6 * np.hypot(down / t**2, side / w**2) / (e * w * t * 2.2535),
    ]


def _speed_reducer(*x: Any) -> list[Any]:
    b, m, z, l1, l2, d1, d2 = x
    pitch = m * z
    return [
        1 - 27 / (b * m * pitch),
        1 - 397.5 / (b * pitch**2),
        1 - 1.93 * l1**3 / (pitch * d1**4),
        1 - 1.93 * l2**3 / (pitch * d2**4),
        1 - np.sqrt((745 * l1 / pitch) ** 2 + 16.9e6) / (110 * d1**3),
        1 - np.sqrt((745 * l2 / pitch) ** 2 + 157.5e6) / (85 * d2**3),
        1 - pitch / 40,
        b / m / 5 - 1,
        1 - b / m / 12,
        1 - (1.5 * d1 + 1.9) / l1,
        1 - (1.1 * d2 + 1.9) / l2,
    ]


def _gearbox_weight(*sizes: float) -> float:
    b, m, z, l1, l2, d1, d2 = sizes
    gears = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934) - 1.508 * b * (d1**2 + d2**2)
    return gears + 7.477 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)


def _islands(a: Any, b: Any, load: Any) -> list[Any]:
    """The capacity has a broad hill among the costly designs, and a smaller one among the cheap."""
    broad, small = np.exp(-((a - 7) ** 2 + (b - 7) ** 2) / 12), np.exp(-((a - 3.5) ** 2 + (b - 2) ** 2) / 5)
    return [4 + 10 * broad + 8 * small - load]


_THREE_LIMITS = Sizing(
    _three_limits, [Size(0, 10, sd=0.3)] * 2, [], lambda a, b: a + b, 3, 6.72899, "Youn and Choi 2004"
)
_SHORT_COLUMN = Sizing(
    _short_column,
    [Size(5, 15), Size(15, 25)],
    [*normal((500, 100), (2000, 400)), *log_normal((5, 0.5))],
    lambda b, h: b * h,
    2.5,
    216.199,
    "Kuschel and Rackwitz 1997",
    pairs={("x1", "x2"): 0.5},
)
_GEARS = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
SIZINGS = {
    "column_buckling": Sizing(
        _column_buckling,
        [Size(150, 350)] * 2,
        log_normal((0.6, 0.06), (1e4, 500), (3e3, 30)),
        lambda b, h: b * h,
        1.6448536269514722,
        56860.0,
        "Dubourg 2011",
        constraints=("d1 >= d2",),
    ),
    "three_limits": _THREE_LIMITS,
    "three_limits_system": replace(_THREE_LIMITS, each_limit=False, least_cost=6.82313),
    "short_column": _SHORT_COLUMN,
    "cantilever": Sizing(
        _cantilever,
        [Size(1, 10)] * 2,
        normal((4e4, 2e3), (29e6, 1.45e6), (500, 100), (1000, 100)),
        lambda w, t: w * t,
        3,
        9.51982,
        "Wu, Shin, Sues and Cesare 2001",
    ),
    "speed_reducer": Sizing(
        _speed_reducer,
        [Size(*ends, sd=0.005) for ends in _GEARS],
        [],
        _gearbox_weight,
        3,
        3038.61,
        "Lee and Lee 2005",
    ),
    "bracket": Sizing(
        _bracket,
        [Size(5, 30, cov=0.05)] * 3,
        [*gumbel((100, 15), (200, 16)), *log_normal((225, 18)), *weibull((7860, 786)), *normal((5, 0.25))],
        lambda strut, beam, t: 7860 * 5e-4 * t * (4 * np.sqrt(3) / 9 * strut + beam),
        2,
        1390.68,
        "Chateauneuf and Aoues 2008",
    ),
    # The load is the only random input, so the safe designs are those with a capacity above 11.
    "islands": Sizing(_islands, [Size(0, 10)] * 2, normal((8, 1)), lambda a, b: a + b, 3, 4.24119, "Our own"),
    "no_safe_design": replace(
        _SHORT_COLUMN,
        sizes=[Size(5, 8), Size(15, 25)],
        least_cost=np.nan,
        origin="Our own: a narrower short column",
    ),
}
