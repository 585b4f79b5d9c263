"""The importance density that a user states: shifted, scaled, tilted, or their own."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from strategies.samplers.input_proposals import Tilted, UserLaw, log_density
from strategies.samplers.proposals import Gaussian, Proposal
from surrogate.arrays import Array, as_array, as_number, require_finite
from surrogate.choices import require_choice
from surrogate.inputs import InputSpace

from ..problem import Problem


def stated_proposal(
    problem: Problem, method: str, *, shift: Any, scale: Any, tilt: Any, proposal: Any
) -> tuple[Proposal | None, tuple[str, ...]]:
    """The importance density that these options give, if any, and what to warn of."""
    options = {"shift": shift, "scale": scale, "tilt": tilt, "proposal": proposal}
    given = [name for name, value in options.items() if value is not None]
    if not given:
        return None, ()
    if not method.startswith("IS"):
        raise ValueError(f"{given[0]} has no meaning for method {method!r}. Drop it, or use method='IS'.")
    if len(given) > 1 and given != ["shift", "scale"]:
        raise ValueError(f"{given[0]} and {given[-1]} each give the importance density. Give only one.")
    if proposal is not None:
        return _own_law(problem, proposal)
    if tilt is not None:
        return Tilted.of(problem._varying.space, _for_each_input(problem, tilt, "tilt")), ()
    sd = 1.0 if scale is None else as_number(scale, "scale", positive=True)
    return Gaussian(_centre(problem, 0.0 if shift is None else shift), sd), ()


def _for_each_input(problem: Problem, value: Any, what: str) -> Array:
    if isinstance(value, Mapping):
        for name in value:
            require_choice(name, problem._varying.names, f"input in {what}")
        value = [value.get(name, 0.0) for name in problem.names]
    values = require_finite(as_array(value, what), what)
    if values.shape not in ((), (problem.dimension,)):
        raise ValueError(f"{what} has shape {values.shape}. Give one number, or one for each input.")
    return (values * np.ones(problem.dimension))[problem._varying.columns]


def _centre(problem: Problem, shift: Any) -> Array:
    space = problem._varying.space
    x = space.from_normal(np.zeros(space.dimension)) + _for_each_input(problem, shift, "shift")
    for name, value, law in zip(problem._varying.names, x, space.marginals, strict=True):
        if not (law.support[0] < value < law.support[1] or (law.discrete and value in law.support)):
            raise ValueError(f"shift moves {name!r} to {value:g}. Keep it inside its range, {law.support}.")
    return space.to_normal(x[None, :])[0]


def _own_law(problem: Problem, proposal: Any) -> tuple[UserLaw, tuple[str, ...]]:
    space, count = problem._varying.space, len(problem._varying.names)
    if space._joined and any(law.discrete for law in space.marginals):
        raise ValueError(
            "With dependent and discrete inputs, proposal= has no weights. Use shift= or scale=."
        )
    if isinstance(proposal, Mapping):
        for name in proposal:
            require_choice(name, problem._varying.names, "input in proposal")
        laws = [proposal.get(*own) for own in zip(problem._varying.names, space.marginals, strict=True)]
        links = [link for link in space._links if link.name not in proposal]
        return _independent_laws(problem, InputSpace(laws)._linked(links))
    if hasattr(proposal, "ppf") or hasattr(proposal, "icdf"):
        proposal = [proposal] * count
    elif isinstance(proposal, list | tuple) and len(proposal) == problem.dimension:
        proposal = [proposal[j] for j in problem._varying.columns]
    if isinstance(proposal, Sequence) and not isinstance(proposal, str) and len(proposal) == count:
        return _independent_laws(problem, InputSpace(proposal))
    if (
        not (hasattr(proposal, "rvs") and hasattr(proposal, "logpdf"))
        or getattr(proposal, "dim", count) != count
        or any(law.discrete for law in space.marginals)
    ):
        raise ValueError(
            f"proposal is {proposal!r}. Give a dict of distributions by input name, or a joint distribution "
            f"of {count} continuous inputs with rvs and logpdf, such as "
            "scipy.stats.multivariate_normal(mean, cov)."
        )

    def draw(size: int, rng: np.random.Generator) -> Array:
        return as_array(proposal.rvs(size=size, random_state=rng), "proposal.rvs()").reshape(size, count)

    return UserLaw(space, draw, lambda x: np.reshape(proposal.logpdf(x), len(x))), ()


def _independent_laws(problem: Problem, laws: InputSpace) -> tuple[UserLaw, tuple[str, ...]]:
    def draw(size: int, rng: np.random.Generator) -> Array:
        return laws.from_normal(rng.standard_normal((size, laws.dimension)))

    varying, warnings = problem._varying, []
    for name, law, own in zip(varying.names, laws.marginals, varying.space.marginals, strict=True):
        if law.discrete != own.discrete:
            kind = "discrete" if own.discrete else "continuous"
            raise ValueError(
                f"Input {name!r} is {kind}, and its proposal is not. Give it a {kind} distribution."
            )
        if law.support[0] > own.support[0] or law.support[1] < own.support[1]:
            warnings.append(
                f"The proposal draws {name!r} only within {law.support}. Failures elsewhere are left out."
            )
        elif own.atoms and (missed := own.atoms.values[np.isinf(law.log_density(own.atoms.values))]).size:
            warnings.append(
                f"The proposal never draws {name!r} = {missed[0]:g}. Failures there are left out."
            )
    return UserLaw(varying.space, draw, partial(log_density, laws)), tuple(warnings)
