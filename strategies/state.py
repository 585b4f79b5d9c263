"""The immutable values that one step of a study starts from and ends with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array
from surrogate.inputs import InputSpace
from surrogate.logarithms import logarithmic
from surrogate.scaling import Scaling

from .events import Event, excess
from .memo import Memo

Origin = Literal["design", "criterion", "check", "drawn", "verify", "retry", "told", "goal", "goal_check"]
IntervalKind = Literal["convex_order", "sampling"]
Stop = Literal["converged", "target", "negligible", "certain", "crashes"]


@dataclass(frozen=True, kw_only=True)
class Draw:
    """What was known of a run as it was drawn from a weighted pool, and so before its result.

    estimate + (1[the run fails] - chance) * factor is unbiased for p, whatever the model is worth.
    """

    estimate: float  # the pool's weighted sum of chances, which also tells one pool from another
    pool_variance: float  # of the pool's own sum
    row: int  # in the pool
    weight: float
    chance: float  # of failure at this point, calibrated
    margin: float  # the same before calibration, as a normal score
    factor: float  # the weight over the probability of drawing this point
    variance: float  # that the chances predict for the unbiased estimate
    below: float = 0.0  # how much lower p may be, in a region where the solver crashes
    above: float = 0.0
    # By rounding, when the point was told back: the most sd of any input. It is still the same draw.
    moved: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Purpose:
    """Why a point was run. `interval` is the one that the run put to the test."""

    origin: Origin = "told"
    interval: tuple[float, float] | None = None
    goal: str | None = None  # what that interval is of, if not of p
    draw: Draw | None = None


@dataclass(frozen=True, eq=False)
class NextRun:
    x: Array  # (d,)
    purpose: Purpose


@dataclass(frozen=True, eq=False)
class Unfinished:
    """A drawn run that is under way or was cancelled, after `place` runs that have finished."""

    place: int
    x: Array
    draw: Draw
    cancelled: bool


@dataclass(frozen=True, eq=False)
class Observations:
    """Finished runs, in the order they were asked for or told."""

    x: Array  # (n, d)
    y: Array  # (n, k); a failed run is a row of NaN
    gradients: Array | None  # (n, k, d), NaN where missing
    purposes: tuple[Purpose, ...]
    unfinished: tuple[Unfinished, ...] = ()

    @property
    def crashed(self) -> NDArray[np.bool_]:
        return np.asarray(np.isnan(self.y).any(axis=1))

    def head(self, count: int) -> "Observations":
        gradients = None if self.gradients is None else self.gradients[:count]
        return Observations(self.x[:count], self.y[:count], gradients, self.purposes[:count])


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """Everything but the observations that decides a study's estimate and its next point."""

    space: InputSpace
    event: Event
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    seed: int = 0
    rtol: float = 0.1
    criterion: Any = "J_Rn"  # a name or a Criterion
    gradients: bool = False
    noise: tuple[float, ...] | Literal["estimate"] | None = None  # each output's standard deviation
    crash_is_failure: bool = False
    refine: Literal["system", "largest_variance"] = "system"  # the second is Bernard's rule
    kernel: Any = None  # a name or a GPyTorch kernel; None chooses the smoothness from the data
    trend: str | None = None
    warp: bool = True
    design: Array | None = None  # (n, d) in the user's units; None is the wide default
    design_size: int | None = None
    random: bool = False
    target: float | None = None
    draws: bool | None = None  # None draws runs at random once that is foreseen to cost less
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.of_space(self.space)

    @cached_property
    def log_scaling(self) -> Scaling | None:
        return logarithmic(self.space, self.scaling)

    @property
    def may_draw(self) -> bool:
        """A noisy run does not tell whether the part fails, and few possible points would be drawn twice."""
        countable = all(law.discrete for law in self.space.marginals) and not self.random
        return self.draws is not False and self.noise is None and not countable


def failing(setup: Setup, observations: Observations) -> NDArray[np.bool_]:
    """Whether each run is known to be a failure of the part."""
    return np.where(observations.crashed, setup.crash_is_failure, excess(setup.event, observations.y) > 0)


def stream(setup: Setup, *labels: int) -> np.random.Generator:
    """Random numbers that depend on nothing but the seed and the labels, so that a study can be rebuilt."""
    return np.random.default_rng([setup.seed, *labels])


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What the runs say about p. With too few runs for a model, p is NaN and the interval is [0, 1]."""

    p: float
    interval: tuple[float, float]
    convex_order_interval: tuple[float, float]
    standard_error: float
    stop: Stop | None  # why no further run is needed; only "converged" means that rtol was met
    warnings: tuple[str, ...] = ()
    shares: Mapping[str, float] = field(default_factory=dict)
    unknown: float = 0.0  # the probability of the region where the solver crashes
    interval_kind: IntervalKind = "convex_order"
    # Whether it rests on a random simulator's scatter being alike near the limit.
    shared_scatter: bool = False
    meets_target: bool | None = None
    forecast: float | None = None  # the runs in all that the study is expected to take, however many
    attainable: float | None = None  # the relative half-width expected from the most runs that it can hold
    unchecked: int = 0  # the runs that must test an interval which is narrow enough already
