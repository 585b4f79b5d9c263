"""Sobol indices of the failure indicator, from failing realisations with some of their inputs drawn anew.

If a share s of them still fail when all inputs but one are drawn anew, that input's first-order index is
(s - p) / (1 - p). If a share t still fail when it alone is, its total index is (1 - t) / (1 - p). The samples
are given the inputs that stay, so with dependent inputs these are the indices of Kucherenko et al. (2012).
A conditional input keeps its rank given its parents: its indices are those of its own variation, and its
parents' include what they do through it (Mara and Tarantola 2012).
"""

import numpy as np

from surrogate.arrays import Array

from ..estimation.population import Population, plausible
from ..estimation.sample import resample
from ..models.event_model import EventModel
from ..questions.spaces import Chain
from .averages import Figures, error_from
from .sensitivity import masses

_PARTS = 8192  # a share of them is right to about 0.01


def sobol_indices(
    event_model: EventModel, dense: Population, rng: np.random.Generator, *, random: bool = False
) -> tuple[Figures, Figures] | None:
    """The first-order and the total indices, which an event shares with its complement."""
    if not masses(dense).any():
        return None
    event, space = dense.event, event_model.space
    stakes = dense.weights * plausible(event, dense.chances)
    odds = stakes[0] / stakes[0].sum() + stakes[2] / stakes[2].sum()
    rows = resample(odds, _PARTS, rng)
    parts = dense.subset(rows, odds.sum() / (_PARTS * odds[rows]))
    before = plausible(event, parts.chances)

    def still_failing(axis: int, *, alone: bool) -> tuple[float, float]:
        """With this input alone drawn anew, or else all the others."""
        chain, anew = Chain(space, axis, first=not alone), slice(-1 if alone else 1, None)
        links = chain.from_base(parts.points)
        links[:, anew] = rng.standard_normal(links[:, anew].shape)
        after = plausible(event, event_model.chances(event, chain.to_base(links)))
        # The model errs the same way at both points, or an input that does nothing would seem to matter.
        # A stochastic simulator's noise is one of the others, and is drawn anew with them.
        both = before * after if random and not alone else np.minimum(before, after)
        shares = both @ parts.weights / np.maximum(before @ parts.weights, 1e-300)
        influences = both[0] / np.maximum(before[0], 1e-300) - shares[0]
        return shares[0], np.abs(shares - shares[0]).max() + error_from(parts, influences[:, None])[0]

    axes, p = range(space.dimension), stakes[0].sum()
    kept, kept_errors = np.transpose([still_failing(j, alone=False) for j in axes])
    lost, lost_errors = np.transpose([still_failing(j, alone=True) for j in axes])

    def figures(values: Array, errors: Array) -> Figures:
        return Figures(np.clip(values / (1 - p), 0, 1), np.minimum(errors / (1 - p), 1))

    return figures(kept - p, kept_errors), figures(1 - lost, lost_errors)
