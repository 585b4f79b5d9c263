"""The immutable values that one step of a study starts from and ends with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from .events import Event

Origin = Literal["design", "criterion", "check", "retry", "told", "goal", "goal_check"]
Stop = Literal["converged", "negligible", "certain", "crashes"]


@dataclass(frozen=True)
class Purpose:
    """Why a point was run. `interval` is the one that the run put to the test."""

    origin: Origin = "told"
    interval: tuple[float, float] | None = None
    goal: str | None = None  # what that interval is of, if not of p


@dataclass(frozen=True, eq=False)
class NextRun:
    x: Array  # (d,)
    purpose: Purpose


@dataclass(frozen=True, eq=False)
class Observations:
    """Finished runs, in the order they were asked for or told."""

    x: Array  # (n, d)
    y: Array  # (n, k); a failed run is a row of NaN
    gradients: Array | None  # (n, k, d), NaN where missing
    purposes: tuple[Purpose, ...]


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
