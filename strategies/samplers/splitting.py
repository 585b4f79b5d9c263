"""Subset simulation: reach a rare set through a ladder of likelier ones.

Bernard 2019, 2.2.3. Moves are preconditioned Crank-Nicolson steps, which keep the standard normal density in
any dimension, so a move is accepted whenever it stays above the current level.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array

Score = Callable[[Array], Array]  # points (n, d) in standard normal space -> (n,), larger towards failure

_TARGET_ACCEPTANCE = 0.4


@dataclass(frozen=True)
class Level:
    """Particles that follow the standard normal distribution given score > `threshold`."""

    points: Array  # (n, d)
    scores: Array  # (n,)
    threshold: float  # -inf at the first level
    probability: float  # estimate of P(score > threshold)
    ancestors: NDArray[np.intp]  # (n,) the first level's particle that each descends from


def climb(
    score: Score,
    points: Array,
    rng: np.random.Generator,
    *,
    target: float = 0.0,
    keep: float = 0.25,
    moves: int = 3,
) -> Iterator[Level]:
    """Levels from the standard normal `points` up to score > `target`, each keeping a share `keep`.

    Each level after the first costs len(points) * moves scores, and is computed only when asked for, so the
    caller decides when to give up. The ladder ends short of `target` if no particle is above the others.
    """
    count = len(points)
    level = Level(points, score(points), -np.inf, 1.0, np.arange(count))
    step = 0.7
    yield level
    while level.threshold < target:
        rank = count - 1 - max(1, round(keep * count))
        threshold = min(float(np.partition(level.scores, rank)[rank]), target)
        survivors = np.flatnonzero(level.scores > threshold)
        if not len(survivors):
            return
        parents = np.resize(rng.permutation(survivors), count)
        points, scores = level.points[parents], level.scores[parents]
        for _ in range(moves):
            proposals = np.sqrt(1 - step**2) * points + step * rng.standard_normal(points.shape)
            proposed_scores = score(proposals)
            accepted = proposed_scores > threshold
            points[accepted], scores[accepted] = proposals[accepted], proposed_scores[accepted]
            step = min(1.0, step * float(np.exp(accepted.mean() - _TARGET_ACCEPTANCE)))
        probability = level.probability * len(survivors) / count
        level = Level(points, scores, threshold, probability, level.ancestors[parents])
        yield level
