"""The simulator as a sampler sees it: a score in standard normal space, with a budget."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations, islice, product

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array

from ..events import Event, Group, Limit, excess, limits
from .estimates import GaveUp, SampledEstimate, Tally
from .proposals import Proposal, Standard

# Points u (n, d) -> outputs (n, k), NaN for a crashed run, and their gradients in u, (n, k, d), if known.
Run = Callable[[Array], tuple[Array, Array | None]]

_NUMBERS_IN_A_BLOCK = 2**21


@dataclass(frozen=True, eq=False)
class Sample:
    """Samples from a proposal, in the order they were made."""

    points: Array  # (n, d)
    log_weights: Array  # (n,) the inputs' density over the proposal's
    scores: Array  # (n,) positive in the event
    modes: NDArray[np.intp]  # (n,) the failure mode that each point is nearest to
    gradients: Array | None  # (n, d) of the scores, up to a positive factor each


def cut_sets(event: Event, most: int) -> list[tuple[Limit, ...]]:
    """The event happens when every limit of any one set is passed. Only the first `most` are listed."""
    if isinstance(event, Limit):
        return [(event,)]
    parts = [cut_sets(part, most) for part in event.parts]
    choices = (choice for some in combinations(parts, event.needed) for choice in product(*some))
    return [tuple(dict.fromkeys(sum(choice, ()))) for choice in islice(choices, most)]


def has_vote(event: Event) -> bool:
    """Whether any of its gates is neither a series nor a parallel one."""
    return isinstance(event, Group) and (
        1 < event.needed < len(event.parts) or any(map(has_vote, event.parts))
    )


class Oracle:
    """Counts the calls, and keeps what the samples say of the region where the simulator crashes."""

    def __init__(
        self, run: Run, event: Event, dimension: int, budget: int, *, crash_is_failure: bool = False
    ) -> None:
        self._run, self.event, self.dimension, self.budget = run, event, dimension, budget
        self.crash_is_failure = crash_is_failure
        self.block = max(_NUMBERS_IN_A_BLOCK // dimension, 64)  # the most points worth holding at once
        self.standard = Standard(dimension)
        self.calls = self.failed = 0
        self.has_gradients = False  # known after the first run
        self.plain = Tally()  # failures among the samples from the inputs' own distribution
        self._crashes: defaultdict[object, Tally] = defaultdict(Tally)  # by the distribution drawn from
        self._scales: Array | None = None

    @property
    def remaining(self) -> int:
        return self.budget - self.calls

    def outputs(self, u: Array) -> tuple[Array, Array | None]:
        if len(u) > self.remaining:
            raise GaveUp("budget")
        y, gradients = self._run(u)
        self.has_gradients = gradients is not None
        self.calls += len(u)
        self.failed += int(np.isnan(y[:, 0]).sum())
        return y, gradients

    def scores(self, u: Array) -> Array:
        return self._score(self.event, self.outputs(u)[0])

    def draw(self, proposal: Proposal, count: int, rng: np.random.Generator) -> Sample:
        return self.evaluate(proposal, *proposal.draw(count, rng))

    def evaluate(self, proposal: Proposal | None, u: Array, log_weights: Array) -> Sample:
        """Run points that follow `proposal`, or with None a distribution that is used only once."""
        y, gradients = self.outputs(u)
        scores = self._score(self.event, y)
        self.note_crashes(proposal, log_weights, scores)
        if proposal is self.standard:
            self.plain = self.plain.add(log_weights, scores > 0)
        slopes = None if gradients is None else self._deciding_gradients(y, gradients, scores)
        return Sample(u, log_weights, scores, self._modes(self.event, y)[0], slopes)

    def _modes(self, event: Event, y: Array) -> tuple[NDArray[np.intp], int]:
        """The number of the failure mode that each point is nearest to, and how many there are.

        A k-out-of-n gate counts as one. It has too many for each to get a fit, and those that got none would
        no longer be drawn.
        """
        if isinstance(event, Limit) or 1 < event.needed < len(event.parts):
            return np.zeros(len(y), np.intp), 1
        numbers, counts = zip(*(self._modes(part, y) for part in event.parts), strict=True)
        if event.needed == 1:
            nearest = np.argmax([self._score(part, y) for part in event.parts], axis=0)
            return np.array(numbers)[nearest, np.arange(len(y))] + np.cumsum([0, *counts])[nearest], sum(
                counts
            )
        seen, together = np.unique(numbers, axis=1, return_inverse=True)
        return together.ravel(), seen.shape[1]

    def note_crashes(self, source: object, log_weights: Array, scores: Array) -> None:
        self._crashes[source] = self._crashes[source].add(log_weights, np.isinf(scores))

    def unknown(self) -> float:
        """A bound on the probability of a crash, unless a crash counts as a failure."""
        if not self.failed or self.crash_is_failure:
            return 0.0
        # Each distribution drawn from sees the crashes near it and may miss the rest, so believe the largest.
        return max((tally.interval()[1] for tally in self._crashes.values() if tally.hits), default=1.0)

    def allow_for_crashes(self, sampled: SampledEstimate) -> SampledEstimate:
        """From P(the run finishes and fails): p among runs that finish, and room for any outcome."""
        if not self.unknown():
            return sampled
        plain, (low, high) = self._crashes[self.standard], sampled.interval
        high = min(high + self.unknown(), 1.0)
        finishing = max(1 - plain.mean, 1e-9) if plain.hits else 1.0
        return replace(
            sampled, value=float(np.minimum(sampled.value / finishing, high)), interval=(low, high)
        )

    def _score(self, event: Event, y: Array) -> Array:
        if self._scales is None:
            self._scales = _spreads(y) if isinstance(self.event, Group) else np.ones(y.shape[1])
        scores = excess(event, y, self._scales)
        return np.where(np.isnan(scores), np.inf if self.crash_is_failure else -np.inf, scores)

    def _deciding_gradients(self, y: Array, gradients: Array, scores: Array) -> Array:
        slopes = np.zeros((len(y), self.dimension))
        for limit in limits(self.event):
            decides = self._score(limit, y) == scores
            slopes[decides] = limit.sign * gradients[decides, limit.output]
        return np.where(np.isfinite(slopes), slopes, 0.0)


def _spreads(y: Array) -> Array:
    """Each output's sd in the first samples. It must not change later: levels are compared."""
    finished = y[~np.isnan(y[:, 0])]
    spreads = finished.std(axis=0) if len(finished) else np.zeros(y.shape[1])
    return np.where(spreads > 0, spreads, 1.0)
