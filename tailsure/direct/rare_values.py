"""A discrete input's rare values, which a sampler may never come upon."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from strategies.samplers.estimates import SampledEstimate
from surrogate.arrays import Array

from ..problem.tables import value_text
from ..simulation.many_calls import ManyCalls

_ENOUGH_RUNS = 100  # at one value, to count it as explored
_SLIGHT = 0.1  # of the interval's width


@dataclass
class RareValues:
    """Runs the simulator for a sampler, and counts the runs at each rare value."""

    many: ManyCalls
    _runs: Counter[tuple[int, float]] = field(default_factory=Counter)

    def in_normal_space(self, u: Array) -> tuple[Array, Array | None]:
        space = self.many.problem._varying.space
        watched = {j: law for j, law in enumerate(space.marginals) if law.rare_values}
        scores = space.scores(u) if watched else u
        for j, law in watched.items():
            self._runs.update((j, value) for value in law.from_score(scores[:, j]).tolist())
        return self.many.in_normal_space(u)

    def allow_for(self, sampled: SampledEstimate) -> SampledEstimate:
        """Widen the interval, since the outcome at a value that was hardly run is unknown."""
        varying, (low, high) = self.many.problem._varying, sampled.interval
        unseen = {
            f"{varying.names[j]} = {value_text(law, value)}": mass
            for j, law in enumerate(varying.space.marginals)
            for value, mass in law.rare_values.items()
            if self._runs[j, value] < _ENOUGH_RUNS
        }
        if not (mass := sum(unseen.values())) > _SLIGHT * (high - low):
            return sampled
        warning = (
            f"Hardly any run had {max(unseen, key=unseen.__getitem__)}, so the interval allows for any "
            f"outcome at such rare values, whose probability is {mass:.2g}. Use a Study, or method='IS' "
            "with a proposal that makes them common."
        )
        low, high = np.clip([low - mass, high] if sampled.value > 0.5 else [low, high + mass], 0, 1).tolist()
        return replace(sampled, interval=(low, high), warnings=(*sampled.warnings, warning))
