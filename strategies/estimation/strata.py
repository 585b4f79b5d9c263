"""The inputs' law cut into parts, so that a discrete input's rare values each get a search of their own.

A search climbs towards failure by small steps. No step leads to a load that is present once in 1e5, since the
output is the same right up to it. Given that value, its failures are as easy to find as any others.
"""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.discrete import Discrete

_MOST = 24  # each costs a population. The rarest combinations are then left to the search within a stratum


@dataclass(frozen=True, eq=False)
class Stratum:
    """The law `whole`, given that some inputs keep to some of their values, which has probability `mass`."""

    whole: InputSpace
    given: dict[int, Marginal]
    mass: float

    @property
    def space(self) -> InputSpace:
        laws = [self.given.get(j, law) for j, law in enumerate(self.whole.marginals)]
        return InputSpace(laws, correlation=self.whole.correlation, groups=self.whole.groups)

    def into(self, u: Array) -> Array:
        """Points of the whole's normal space in this one's, each input at its nearest value."""
        moved = u.copy()
        for j, law in self.given.items():
            moved[:, j] = law.to_score(self.whole.marginals[j].from_score(u[:, j]))
        return moved

    def out_of(self, u: Array) -> Array:
        """The same points x in the whole's normal space."""
        moved = u.copy()
        for j, law in self.given.items():
            part, atoms = law.atoms, self.whole.marginals[j].atoms
            assert part and atoms
            moved[:, j] = atoms.score_within(part.from_score(u[:, j]), part.share_within(u[:, j]))
        return moved


def stratify(space: InputSpace) -> list[Stratum]:
    """The likeliest first. Only an input that is independent of the others can be cut so."""
    joined = {j for group in space.groups for j in group.columns}
    if space.correlation is not None:
        joined.update(np.flatnonzero(np.count_nonzero(space.correlation, axis=0) > 1).tolist())
    parts = {j: _parts(law) for j, law in enumerate(space.marginals) if j not in joined and law.rare_values}
    strata = [Stratum(space, {}, 1.0)]
    while len(strata) < _MOST and (uncut := [one for one in strata if len(one.given) < len(parts)]):
        largest = max(uncut, key=lambda one: one.mass)
        j = next(j for j in parts if j not in largest.given)
        strata.remove(largest)
        strata += [Stratum(space, {**largest.given, j: law}, largest.mass * mass) for law, mass in parts[j]]
    return sorted(strata, key=lambda one: -one.mass)


def _parts(law: Marginal) -> list[tuple[Marginal, float]]:
    """The common values together and each rare one alone, with their probabilities."""
    assert law.atoms
    pairs, rare = zip(law.atoms.values.tolist(), law.atoms.masses.tolist(), strict=True), law.rare_values
    common = {value: mass for value, mass in pairs if value not in rare}
    total = sum(common.values())
    together = Discrete({value: mass / total for value, mass in common.items()})
    return [(Marginal(together), total), *((Marginal(value), mass) for value, mass in rare.items())]
