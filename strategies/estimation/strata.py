"""The inputs' distribution in strata, so that each rare value of a discrete input gets its own search.

A search climbs towards failure by small steps. No step leads to a load that is present once in 1e5, since the
output is the same right up to it. Given that value, its failures are as easy to find as any others.
"""

from typing import Any

from surrogate.arrays import Array
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.discrete import Discrete

_MOST = 24  # each costs a population. The rarest combinations are then left to the search within a stratum


class Stratum(InputSpace):
    """The distribution `whole`, given that some inputs keep to some values, which has probability `mass`.

    `given` holds their distributions then, by coordinate of u. All else about it is the whole's.
    """

    def __init__(self, whole: InputSpace, given: dict[int, Marginal], mass: float) -> None:
        self.whole, self.given, self.mass, self._laws = whole, given, mass, whole.rare_coordinates

    def __getattr__(self, name: str) -> Any:
        return getattr(self.whole, name)

    def from_normal(self, u: Any) -> Array:
        return self.whole.from_normal(self.out_of(u))

    def from_normal_quickly(self, u: Array) -> Array:
        return self.whole.from_normal_quickly(self.out_of(u))

    def to_normal(self, x: Any) -> Array:
        return self.into(self.whole.to_normal(x))

    def into(self, u: Array) -> Array:
        """Points of the whole's normal space in this one's, each input at its nearest value."""
        moved = u.copy()
        for j, law in self.given.items():
            moved[:, j] = law.to_score(self._laws[j].from_score(u[:, j]))
        return moved

    def out_of(self, u: Array) -> Array:
        """The same points x in the whole's normal space."""
        moved = u.copy()
        for j, law in self.given.items():
            part, atoms = law.atoms, self._laws[j].atoms
            assert part and atoms
            moved[:, j] = atoms.score_within(part.from_score(u[:, j]), part.share_within(u[:, j]))
        return moved


def stratify(space: InputSpace) -> list[Stratum]:
    """The likeliest first."""
    parts = {j: _parts(law) for j, law in space.rare_coordinates.items()}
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
