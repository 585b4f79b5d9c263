"""The kinds of surrogate that an output may have. The rest of the engine sees only `Surrogate`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

from surrogate.arrays import Array, normal_density
from surrogate.posterior import Posterior
from surrogate.process import Process
from surrogate.sites import VALUE

from ..events import CERTAIN, Event, Limit, all_of, any_of
from .noise import Heteroscedastic

# For each limit, the mean and the sd (n,) of how far the output is past it, in units of the output's spread.
Excesses = dict[Limit, tuple[Array, Array]]

_SMOOTH_MODEL_MAY_ERR = 1.25  # times its sd, on an output that pieces fit better
# A label only says on which side of 0 the process is. Approximated as normal, that leaves a run a margin of
# about 1.3 and no more, so anything beyond this band counts as settled.
_BAND = 1.25
_SURE = 8.0  # sd
_WHOLE, _REGION, _IN_REGION = -1, -2, -3  # the components that censoring and a change of regime add


class Surrogate(Protocol):
    """A model of one output. Points x are (n, d), in the user's units."""

    @property
    def description(self) -> str: ...

    @property
    def trusted(self) -> bool:
        """Whether a credibility interval may rest on it. If not, only importance sampling gives one."""

    @property
    def gives_values(self) -> bool:
        """Whether p rests on the values that it predicts, and not only on their side of the limit."""

    def resolve(self, limit: Limit) -> Event:
        """A limit on the output, as an event on its components. The next two methods take its limits."""

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses: ...

    def process(self, limit: Limit) -> Process | None:
        """What a criterion looks ahead with. None if no run could teach anything about this limit."""

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        """The share of that process's variance at each point which a run there would remove, (n,).

        It is 1 if the run gives its value, and less if the run may give only its sign, or a bound.
        """

    def band(self, x: Array, reach: float) -> Array:
        """The output's values `reach` sd below the prediction, at it, and above it: (3, n)."""

    def left_out(self, reach: float) -> Array | None:
        """The runs' values, then the band that the other runs give each: (4, n). None if it cannot tell."""


@dataclass(frozen=True, eq=False)
class Smooth:
    """One Gaussian process: our kriging, or the user's own model."""

    model: Process
    description: str = "one smooth model"
    trusted: bool = True
    gives_values = True

    def resolve(self, limit: Limit) -> Event:
        return limit

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        (mean, sd), unit = self.model.predict(x), self.model.spread
        return {
            limit: (limit.sign * self._above(mean, sd, limit.threshold) / unit, sd / unit) for limit in limits
        }

    def _above(self, mean: Array, sd: Array, threshold: float) -> Array:
        return mean - self.model.warp.apply(threshold)

    def process(self, limit: Limit) -> Process | None:
        return self.model

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        return 1.0

    def band(self, x: Array, reach: float) -> Array:
        return self._band(*self.model.predict(x), reach)

    def left_out(self, reach: float) -> Array | None:
        if not isinstance(model := self.model, Posterior):
            return None
        values = model.sites.axes == VALUE
        table = np.vstack(
            [model.warp.invert(model.targets[values]), self._band(*model.leave_one_out(), reach)]
        )
        return table[:, model.runs_are_noisy | (model.noise[values] == 0)]  # the others stand for bounds

    def _band(self, mean: Array, sd: Array, reach: float) -> Array:
        return self.model.warp.invert(mean + np.outer([-reach, 0, reach], sd))


@dataclass(frozen=True, eq=False)
class Stochastic(Smooth):
    """Its sd is mostly noise, which the bounds would treat as uncertainty of the surrogate."""

    model: Heteroscedastic
    description: str = "a mean, and noise whose size varies with the inputs"
    trusted: bool = False

    def _above(self, mean: Array, sd: Array, threshold: float) -> Array:
        """The excess at which a normal distribution gives the right probability."""
        return -sd * self.model.score(-super()._above(mean, sd, threshold) / sd)


@dataclass(frozen=True, eq=False)
class Constant:
    """An output whose `values` are all too far from its limits to matter."""

    values: Array
    description = "none: every run was far from its limit"
    trusted = gives_values = True

    def resolve(self, limit: Limit) -> Event:
        return limit

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        ones = np.ones(len(x))
        return {
            limit: (limit.sign * np.sign(self.values[0] - limit.threshold) * CERTAIN * ones, ones)
            for limit in limits
        }

    def process(self, limit: Limit) -> Process | None:
        return None

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        return 1.0

    def band(self, x: Array, reach: float) -> Array:
        return np.outer(np.quantile(self.values, [0, 0.5, 1]), np.ones(len(x)))

    def left_out(self, reach: float) -> Array | None:
        return None


@dataclass(frozen=True, eq=False)
class Piecewise:
    """The least of smooth `pieces` (side +1) or the greatest (side -1). They are components 1 and up."""

    whole: Smooth
    pieces: tuple[Smooth, ...]
    side: int
    trusted = gives_values = True

    @property
    def description(self) -> str:
        return (
            f"a piecewise surrogate: the {'least' if self.side > 0 else 'greatest'} of {len(self.pieces)} "
            "smooth pieces"
        )

    def resolve(self, limit: Limit) -> Event:
        parts = (replace(limit, component=1 + k) for k in range(len(self.pieces)))
        return all_of(*parts) if self.side * limit.sign > 0 else any_of(*parts)

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        whole, found = self.whole.excesses(limits, x), {}
        for component in dict.fromkeys(limit.component for limit in limits):
            own = [limit for limit in limits if limit.component == component]
            for limit, (mean, sd) in self.pieces[component - 1].excesses(own, x).items():
                # A piece is never seen where another hides it, but it cannot pass a limit that the whole
                # output keeps to. So its uncertainty is cut to the smooth model's, a little widened.
                inward = self.side * limit.sign
                sure = inward * np.divide(*whole[limit]) / _SMOOTH_MODEL_MAY_ERR
                cut = (inward * mean > 0) & (sure * sd > inward * mean)
                found[limit] = mean, np.divide(inward * mean, sure, out=sd.copy(), where=cut)
        return found

    def process(self, limit: Limit) -> Process | None:
        return self.pieces[limit.component - 1].model

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        """The Fisher information of a normal value that is censored where another piece hides it."""
        mean, sd = np.transpose([piece.model.predict(x) for piece in self.pieces], (1, 0, 2))
        own = limit.component - 1
        leads = self.side * (mean - mean[own]) / np.hypot(sd, sd[own])
        lead = np.delete(leads, own, axis=0).min(axis=0).clip(-_SURE, _SURE)
        return special.ndtr(lead) + normal_density(lead) * (normal_density(lead) / special.ndtr(-lead) - lead)

    def band(self, x: Array, reach: float) -> Array:
        return self.side * np.min([self.side * piece.band(x, reach) for piece in self.pieces], axis=0)

    def left_out(self, reach: float) -> Array | None:
        return np.hstack([table for piece in self.pieces if (table := piece.left_out(reach)) is not None])


@dataclass(frozen=True, eq=False)
class Sign(Smooth):
    """A classifier's process, of which a run shows only the sign."""

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        margins = np.divide(*self.model.predict(x)).clip(-_SURE, _SURE)
        return normal_density(margins) ** 2 / (special.ndtr(margins) * special.ndtr(-margins))


@dataclass(frozen=True, eq=False, kw_only=True)
class Classified(Sign):
    """`model` is positive where the output is above its one `threshold`. `shown` gives values for plots."""

    shown: Smooth
    threshold: float
    description: str = "a classifier, which learns only on which side of the limit each run is"
    trusted: bool = False  # its posterior is only an approximation
    gives_values = False

    def resolve(self, limit: Limit) -> Event:
        return replace(limit, threshold=0.0, component=1)

    def band(self, x: Array, reach: float) -> Array:
        # It reaches the threshold at least, and crosses it only if the classifier is in doubt.
        values, above = self.shown.band(x, reach), super().band(x, reach) > 0
        farthest = np.abs(values - self.threshold).max(axis=0)
        crossed = np.where(above, self.threshold + farthest, self.threshold - farthest)
        band = np.sort(np.where(above == (values > self.threshold), values, crossed), axis=0)
        return np.array([band[0].clip(max=self.threshold), band[1], band[2].clip(min=self.threshold)])

    def left_out(self, reach: float) -> Array | None:
        return self.shown.left_out(reach)


@dataclass(frozen=True, eq=False)
class CrashRegion(Smooth):
    """Positive where the solver crashes. If `cautious`, certain of a crash wherever one is plausible."""

    cautious: bool = False

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        mean, sd = np.array(self.model.predict(x)) / self.model.spread
        if self.cautious:
            mean, sd = mean + _BAND * sd, 1e-9 * sd
        else:
            sd = sd * np.where(np.abs(mean) < _BAND * sd, _BAND / 1.96, 1e-9)
        return {limit: (limit.sign * mean, sd) for limit in limits}

    def process(self, limit: Limit) -> Process | None:
        return None if self.cautious else self.model


class _Composite:
    """A surrogate whose components each belong to one of its parts."""

    gives_values = True

    def _owner(self, limit: Limit) -> Surrogate:
        raise NotImplementedError

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        found: Excesses = {}
        for owner in dict.fromkeys(map(self._owner, limits)):
            found |= owner.excesses([limit for limit in limits if self._owner(limit) is owner], x)
        return found

    def process(self, limit: Limit) -> Process | None:
        return self._owner(limit).process(limit)

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        return self._owner(limit).revealed(limit, x)


@dataclass(frozen=True, eq=False)
class Switching(_Composite):
    """Where the classifier `region` is positive, the output jumps from `regular` to `other`, to `side`."""

    regular: Surrogate
    other: Surrogate
    region: Sign
    side: int
    trusted = False  # a classifier's posterior is only an approximation

    @property
    def description(self) -> str:
        return f"{self.regular.description}, and a classifier of the region where the output jumps from that"

    def resolve(self, limit: Limit) -> Event:
        towards = limit.sign * self.side
        either, both = (any_of, all_of)[::towards]
        inside = replace(limit, threshold=0.0, sign=towards, component=_REGION)
        return either(self.regular.resolve(limit), both(inside, replace(limit, component=_IN_REGION)))

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        inside = special.ndtr(np.divide(*self.region.model.predict(x)))
        return super().revealed(limit, x) * {_REGION: 1.0, _IN_REGION: inside}.get(
            limit.component, 1 - inside
        )

    def band(self, x: Array, reach: float) -> Array:
        inside = self.region.band(x, reach)[:: self.side] > 0
        return np.sort(np.where(inside, self.other.band(x, reach), self.regular.band(x, reach)), axis=0)

    def left_out(self, reach: float) -> Array | None:
        tables = (part.left_out(reach) for part in (self.regular, self.other))
        return np.hstack([table for table in tables if table is not None])

    def _owner(self, limit: Limit) -> Surrogate:
        return {_REGION: self.region, _IN_REGION: self.other}.get(limit.component, self.regular)


@dataclass(frozen=True, eq=False)
class Censored(_Composite):
    """The values beyond `edge`, on its `side`, tell only that they are there. The others train `regular`."""

    regular: Surrogate
    whole: Smooth  # of all the runs, for a threshold that lies among those values
    edge: float
    side: int

    @property
    def description(self) -> str:
        beyond = f"{'above' if self.side > 0 else 'below'} {self.edge:.6g}"
        return f"{self.regular.description}; the values at or {beyond} count only as failing"

    @property
    def trusted(self) -> bool:
        return self.regular.trusted

    def resolve(self, limit: Limit) -> Event:
        among_them = self.side * (limit.threshold - self.edge) >= 0
        return replace(limit, component=_WHOLE) if among_them else self.regular.resolve(limit)

    def band(self, x: Array, reach: float) -> Array:
        return self.regular.band(x, reach)

    def left_out(self, reach: float) -> Array | None:
        return self.regular.left_out(reach)

    def _owner(self, limit: Limit) -> Surrogate:
        return self.whole if limit.component == _WHOLE else self.regular
