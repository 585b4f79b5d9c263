"""The samplers by name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from surrogate.inputs import InputSpace

from . import importance, ladder, reliability, updates
from .cross_entropy import Scheme, adapt, hard_level, high_level, smooth_level
from .design_points import Search
from .estimates import GaveUp, SampledEstimate
from .input_proposals import Tilted
from .oracle import Oracle, Sample, has_vote
from .proposals import Proposal

_UPDATES: dict[str, Scheme] = {
    "": Scheme(hard_level, updates.full, per_input=60),
    "d": Scheme(hard_level, updates.diagonal),
    "-P": Scheme(hard_level, updates.projected, per_input=30),
    "-m*": Scheme(hard_level, updates.along_mean),
}
_SCHEMES = {
    "IS-shifted": Scheme(hard_level, updates.shifted),
    "IS-scaled": Scheme(high_level, updates.scaled),
    "NAIS": Scheme(hard_level, updates.kernels, per_input=100, shares=(0.03, 0.125), refits=(1, 4)),
    **{f"CE{suffix}": scheme for suffix, scheme in _UPDATES.items()},
    **{f"iCE{suffix}": replace(scheme, rule=smooth_level) for suffix, scheme in _UPDATES.items()},
    "iCEred": Scheme(smooth_level, updates.along_gradients, per_input=0),
}
QUANTILE_METHODS = ("MC", "splitting", "IS", "IS-tilted", *_SCHEMES)
METHODS = ("QMC", "FORM", "SORM", *QUANTILE_METHODS)

_MOST_INPUTS_FOR_KERNELS = 8


def probability(
    method: str, oracle: Oracle, space: InputSpace, rng: np.random.Generator, proposal: Proposal | None = None
) -> Iterator[SampledEstimate]:
    """Ever better estimates of P(event), until the budget ends. Raises GaveUp if there is none."""
    if proposal is not None:
        return importance.probabilities(importance.blocks(oracle, proposal, rng))
    if method == "QMC":
        return importance.quasi_monte_carlo(oracle, rng)
    smooth = not any(law.discrete for law in space.marginals)  # or else there is no design point
    if method in ("FORM", "SORM"):
        if not smooth:
            raise ValueError(
                f'{method} needs continuous inputs, and one is discrete. Use "splitting" (subset '
                'simulation) or "IS".'
            )
        return reliability.approximate(oracle, rng, second_order=method == "SORM")
    if method == "splitting":
        return ladder.probability(oracle, rng)
    if method == "IS" and smooth:
        return _at_design_points(oracle, space, rng)
    return _estimates(method, oracle, space, rng)


def quantile(
    method: str,
    oracle: Oracle,
    space: InputSpace,
    rng: np.random.Generator,
    tail: float,
    proposal: Proposal | None = None,
) -> SampledEstimate:
    """The score exceeded with probability `tail`."""
    if proposal is not None:
        return importance.quantile(oracle, importance.blocks(oracle, proposal, rng), tail)
    if method == "splitting":
        return ladder.quantile(oracle, rng, tail)
    return importance.quantile(oracle, _samples(method, oracle, space, rng, tail), tail)


def _estimates(
    method: str, oracle: Oracle, space: InputSpace, rng: np.random.Generator
) -> Iterator[SampledEstimate]:
    may_lose_modes = method != "MC" and has_vote(oracle.event)
    for sampled in importance.probabilities(_samples(method, oracle, space, rng, None)):
        yield replace(sampled, doubt=sampled.doubt or "many_modes") if may_lose_modes else sampled


def _samples(
    method: str, oracle: Oracle, space: InputSpace, rng: np.random.Generator, tail: float | None
) -> Iterator[Sample]:
    if method == "MC":
        return importance.blocks(oracle, oracle.standard, rng)
    if method == "IS":
        method = "NAIS" if space.dimension <= _MOST_INPUTS_FOR_KERNELS else "iCE-m*"
    if method == "IS-tilted":
        scheme = Scheme(hard_level, Tilted.of(space, np.zeros(space.dimension)).refit)
    else:
        scheme = _SCHEMES[method]
    return adapt(oracle, rng, scheme, tail=tail)


def _at_design_points(
    oracle: Oracle, space: InputSpace, rng: np.random.Generator
) -> Iterator[SampledEstimate]:
    try:
        survey = Search(oracle, oracle.budget // 2).survey(rng)
    except GaveUp:
        warning = "No design point was found, so the importance density was fitted by cross-entropy instead."
        for sampled in _estimates("IS", oracle, space, rng):
            yield replace(sampled, warnings=(warning,))
        return
    points = np.array([corner.point for corner in survey.corners])
    samples = importance.blocks(oracle, reliability.around(survey), rng)
    if survey.opposite:
        samples = (replace(each, scores=np.where(each.scores > 0, -1.0, 1.0)) for each in samples)
    for sampled in importance.probabilities(samples):
        sampled = replace(sampled, details={**sampled.details, "design_points": points})
        if not survey.complete and has_vote(oracle.event):
            sampled = replace(sampled, doubt=sampled.doubt or "many_modes")
        yield sampled.complement() if survey.opposite else sampled
