"""Whether a solver that is declared stochastic gives each run noise of its own."""

import warnings
from collections.abc import Iterator, Mapping

from surrogate.arrays import Array

from ..errors import RunFailed
from .external import Solver
from .reading.arrays import one_number_each
from .writing import seeds

_UNUSED_SEED = (
    "random is true, but {{seed}} is unused: no template, argument or env holds it. If the solver has a "
    "fixed seed, every run has the same noise and p is wrong. Put {{seed}} in its place."
)


def warn_of_unused_seed(solver: Solver) -> None:
    if not solver._takes_a_seed:
        warnings.warn(_UNUSED_SEED, stacklevel=1)


def findings(solver: Solver, x: Array, outputs: Mapping[str, float]) -> Iterator[str]:
    """What is suspect, in words, given the `outputs` of a run at x. It makes one more, with another seed."""
    if not solver._takes_a_seed:
        yield _UNUSED_SEED
    # A count, or a pass written as 0, may well come out the same twice.
    if all(value.is_integer() for value in outputs.values()):
        return
    try:
        again = solver._read(solver._execute_alone(x, seeds.fresh()), gradients=False)
    except RunFailed as error:
        yield f"The run at the same point with another seed crashed: {error}"
        return
    if one_number_each(again) == outputs:
        yield (
            "random is true, but the solver repeats exactly: a second run at the same point, with another "
            "{{seed}}, gave the same outputs. Check that no fixed seed is set in its files."
        )
