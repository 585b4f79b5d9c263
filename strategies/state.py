"""The immutable values that one step of a study starts from and ends with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array
from surrogate.inputs import InputSpace
from surrogate.inputs.design_variables import DesignVariable, domain_of
from surrogate.logarithms import logarithmic
from surrogate.process import Process
from surrogate.scaling import Scaling

from .events import Event, Span, limits
from .memo import Memo

# "check" is an exploration run, "test" tries a verdict, "probe" searches for a failure band, and "drawn" is a
# sample of an importance density.
Origin = Literal[
    "design", "criterion", "check", "test", "follow-up", "probe", "drawn", "verify", "retry", "told"
]
Interval = tuple[float, float]
IntervalKind = Literal["convex_order", "sampling"]
Stop = Literal["converged", "target", "negligible", "certain", "crashes"]

DEFAULT_RTOL = 0.1
# Of a held input's spread over the domain, so a twentieth of its range: what stands for its sd.
_HELD_SPREAD = 0.4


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
    # By rounding, when the point was told back: the most sd of any input. It is still the same sample.
    moved: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Subject:
    """Which probability: `name` says of what event, and under what distribution.

    A question that searches, as for a quantile, moves its probability. `at` then says where it stood.
    """

    name: str
    at: tuple[float, ...] = ()


def failure_subject(crash_is_failure: bool) -> Subject:
    return Subject("failure or a crash" if crash_is_failure else "failure")


@dataclass(frozen=True)
class Purpose:
    """Why a point was run, and what was believed before its result was known."""

    origin: Origin = "told"
    subject: Subject | None = None  # the probability that it was made for
    intervals: tuple[tuple[Subject, Interval], ...] = ()  # of each of its question's probabilities
    draw: Draw | None = None
    # For each output in the question: its number, then the lowest, likeliest and highest value predicted.
    predicted: tuple[tuple[int, float, float, float], ...] = ()

    def interval_of(self, subject: Subject) -> Interval | None:
        return next((interval for known, interval in self.intervals if known == subject), None)

    def draw_for(self, subject: Subject) -> Draw | None:
        return self.draw if self.subject == subject else None

    @property
    def word(self) -> str:
        """As users see it, in which the runs for other questions than p stand apart."""
        for_p = self.subject in (None, failure_subject(False), failure_subject(True))
        return self.origin if for_p else _FOR_ANOTHER_QUESTION.get(self.origin, self.origin)


_FOR_ANOTHER_QUESTION = {"criterion": "goal", "check": "goal_check"}


@dataclass(frozen=True, eq=False)
class NextRun:
    x: Array  # (d,)
    purpose: Purpose


@dataclass(frozen=True, eq=False)
class Unfinished:
    """A sampled run that is under way or was cancelled, after `place` runs that have finished."""

    place: int
    x: Array
    purpose: Purpose
    cancelled: bool


@dataclass(frozen=True, eq=False)
class Rows:
    """An array in each run, (n, m). Its output is its worst row: the greatest (`side` +1) or the least."""

    values: Array
    side: int

    @property
    def size(self) -> int:
        return self.values.shape[1]

    @property
    def worst(self) -> Array:
        return self.values.max(axis=1) if self.side > 0 else self.values.min(axis=1)

    def only(self, runs: Any) -> "Rows":
        return Rows(self.values[runs], self.side)

    def within(self, span: Span) -> "Rows":
        return Rows(self.values[:, slice(*span)], self.side) if span else self


@dataclass(frozen=True, eq=False)
class Observations:
    """Finished runs, in the order they were asked for or told."""

    x: Array  # (n, d)
    y: Array  # (n, k); a crashed run is a row of NaN
    gradients: Array | None  # (n, k, d), NaN where missing
    purposes: tuple[Purpose, ...]
    unfinished: tuple[Unfinished, ...] = ()
    arrays: Mapping[int, Rows] = field(default_factory=dict)  # behind the outputs that have one

    @property
    def crashed(self) -> NDArray[np.bool_]:
        return np.asarray(np.isnan(self.y).any(axis=1))

    def head(self, count: int) -> "Observations":
        gradients = None if self.gradients is None else self.gradients[:count]
        arrays = {output: rows.only(slice(count)) for output, rows in self.arrays.items()}
        return Observations(self.x[:count], self.y[:count], gradients, self.purposes[:count], (), arrays)

    def values(self, event: Event) -> Array:
        """`y` as an event sees it, whose limits on any one output are on the same rows."""
        y = self.y.copy()
        for limit in (one for one in limits(event) if one.rows):
            y[:, limit.output] = self.arrays[limit.output].within(limit.rows).worst
        return y


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """Everything but the observations that decides a study's estimate and its next point."""

    space: InputSpace  # as stated. It holds no constant, unless that is a design variable
    event: Event
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    seed: int = 0
    rtol: float = DEFAULT_RTOL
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
    draws: bool | None = None  # None turns to importance sampling once that is foreseen to cost less
    exploration: float = 0.9
    # The user's own surrogate, from x (n, d), y (n,) and whether the simulator is stochastic.
    model: Callable[[Array, Array, bool], Process] | None = None
    design_variables: tuple[DesignVariable, ...] = ()
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    @cached_property
    def domain(self) -> InputSpace:
        """What the runs and the surrogates span: `space`, made wide enough for every design."""
        return domain_of(self.space, self.design_variables)

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.of_space(self.domain)

    @cached_property
    def log_scaling(self) -> Scaling | None:
        return logarithmic(self.domain, self.scaling)

    @cached_property
    def held(self) -> NDArray[np.bool_]:
        """The inputs that are constant in any one design, (d,)."""
        return np.array([law.constant for law in self.space.marginals])

    def offsets(self, space: InputSpace, gaps: Array) -> Array:
        """Gaps (n, d) between runs and what `space` can give, in sd. A held input's has no sign."""
        pairs = zip(space.marginals, self.domain.marginals, strict=True)
        units = [law.spread or _HELD_SPREAD * spanning.spread for law, spanning in pairs]
        return (np.where(self.held, np.abs(gaps), gaps) / units).clip(-8, 8)

    def noisy(self, output: int) -> bool:
        """Whether the user has declared noise on this output."""
        return self.noise == "estimate" or (isinstance(self.noise, tuple) and self.noise[output] > 0)

    def may_sample(self, event: Event) -> bool:
        """A noisy run does not tell whether the event happens, and few possible points would come twice."""
        countable = all(law.discrete for law in self.space.marginals) and not self.random
        noisy = any(self.noisy(limit.output) for limit in limits(event))
        return self.draws is not False and not noisy and not countable


def stream(setup: Setup, *labels: int) -> np.random.Generator:
    """Random numbers that depend on nothing but the seed and the labels, so that a study can be rebuilt."""
    return np.random.default_rng([setup.seed, *labels])


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What the runs say about a probability. With too few for a model, p is NaN and the interval [0, 1]."""

    p: float = np.nan
    interval: Interval = (0.0, 1.0)
    convex_order_interval: Interval = (0.0, 1.0)
    standard_error: float = np.nan
    interval_kind: IntervalKind = "convex_order"
    stop: Stop | None = None  # why no further run is needed; only "converged" means that rtol was met
    meets_target: bool | None = None
    precise: bool = False  # whether the interval would end the study, once it has been explored and tested
    exploration: float = 0.0  # the share of the hypothetical failure modes that the runs have ruled out
    provisional: bool = True  # whether a failure mode may lie where no run has looked
    unexplored: float = 0.0  # the probability of a mode too small to bear on the target, if that sized it
    unknown: float = 0.0  # the probability of the region where the solver crashes
    forecast: float | None = None  # the runs in all that the study is expected to take, however many
    attainable: float | None = None  # the relative half-width expected from the most runs that it can hold
    warnings: tuple[str, ...] = ()
