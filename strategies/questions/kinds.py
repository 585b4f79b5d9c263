"""The questions other than p."""

from dataclasses import dataclass

import numpy as np

from surrogate.inputs.moving import moments
from surrogate.inputs.wrappers import stated_by

from ..estimation.probability import Probability, Query
from ..events import Limit, any_of
from ..models.event_model import EventModel
from ..state import Subject, failure_subject
from .crossings import Family, crossing
from .question import Evidence, failure_query
from .spaces import Altered, Given, range_of_mean, seen_through, with_moments, with_new_mean

_FARTHEST_QUANTILE = 2.0**20  # sd of the output, which may have a heavy tail
_FEWEST_TIES, _SHARE_OF_TIES = 3, 0.1  # of the runs: fewer equal values come from rounding
_LEAST_MASS = 0.3  # of the tail's probability: a value with less is as good as continuous


def _beyond(evidence: Evidence, limit: Limit, target: float | None = None) -> Query:
    """If it is the study's own event, it shares that one's samples."""
    name = f"{evidence.setup.output_names[limit.output]} {'>' if limit.sign > 0 else '<'} {limit.threshold!r}"
    subject = failure_subject(False) if limit == evidence.setup.event else Subject(name)
    return Query(subject=subject, event=limit, rtol=evidence.rtol, target=target)


@dataclass(frozen=True)
class Exceedance:
    output: int
    thresholds: tuple[float, ...]
    sign: int = 1

    def probabilities(self, evidence: Evidence) -> list[Probability]:
        each = [Limit(self.output, threshold, self.sign) for threshold in self.thresholds]
        event_model = evidence.models.event_model(any_of(*each))
        return [evidence.probability(_beyond(evidence, limit), event_model) for limit in each]


@dataclass(frozen=True)
class Fragility:
    axis: int
    values: tuple[float, ...]

    def probabilities(self, evidence: Evidence) -> list[Probability]:
        setup = evidence.setup
        event_model, name = evidence.models.event_model(setup.event), setup.input_names[self.axis]
        return [
            evidence.probability(
                failure_query(setup, evidence.rtol, f"given {name} = {value!r}"),
                seen_through(event_model, Given(setup.space, self.axis, value)),
            )
            for value in self.values
        ]


@dataclass(frozen=True)
class Quantile:
    """One `Crossing`; or, if it is a value that the output often takes exactly, the two tails beyond that."""

    output: int
    level: float

    def probabilities(self, evidence: Evidence) -> list[Probability]:
        models, space = evidence.models, evidence.setup.space
        surrogate = models.output(self.output, every_level=True).surrogate
        event_model = models.joined({self.output: surrogate})
        x = space.from_normal_quickly(evidence.stream().standard_normal((256, space.dimension)))
        low, middle, high = surrogate.band(x, 1.0)
        centre = float(np.median(middle))
        unit = float(np.ptp(np.quantile(middle, [0.16, 0.84])) + np.median(high - low)) / 2 or 1.0
        name = f"quantile {self.level!r} of {evidence.setup.output_names[self.output]}"

        def at(value: float) -> tuple[Query, EventModel]:
            event = Limit(self.output, value)
            return Query(subject=Subject(name, (value,)), event=event, rtol=evidence.rtol), event_model

        family = Family(at, centre, unit, (-_FARTHEST_QUANTILE, _FARTHEST_QUANTILE))
        found = crossing(evidence, family, 1 - self.level)
        return self._at_a_tie(evidence, found.query.subject.at[0]) or [found]

    def _at_a_tie(self, evidence: Evidence, rough: float) -> list[Probability] | None:
        """A smooth surrogate rounds off a clipped or counted output, and would miss the value itself."""
        observed = evidence.models.output(self.output).output.observed
        values, counts = np.unique(observed, return_counts=True)
        if not len(ties := values[counts >= max(_FEWEST_TIES, _SHARE_OF_TIES * len(observed))]):
            return None
        value, tails = float(ties[np.abs(ties - rough).argmin()]), []
        for sign, most in ((1, 1 - self.level), (-1, self.level)):
            limit = Limit(self.output, value, sign)
            tails.append(
                evidence.probability(_beyond(evidence, limit, most), evidence.models.event_model(limit))
            )
            if tails[-1].p > most:
                return None
        mass = 1 - tails[0].p - tails[1].p
        return tails if mass > _LEAST_MASS * min(self.level, 1 - self.level) else None


@dataclass(frozen=True)
class Solve:
    """The mean of one input at which the failure probability is `p`."""

    axis: int
    p: float

    def probabilities(self, evidence: Evidence) -> list[Probability]:
        setup, law = evidence.setup, evidence.setup.space.marginals[self.axis]
        event_model, (mean, sd) = evidence.models.event_model(setup.event), moments(law)
        under = f"with the mean of {setup.input_names[self.axis]} moved for p = {self.p!r}"
        if width := stated_by(law.law):  # runs sampled under one way of moving do not serve another
            under += f", at the same {width}"

        def at(value: float) -> tuple[Query, EventModel]:
            moved = seen_through(event_model, with_new_mean(setup.space, self.axis, value))
            return failure_query(setup, evidence.rtol, under, (value,)), moved

        low, high = ((end - mean) / sd for end in range_of_mean(setup.space, self.axis))
        return [crossing(evidence, Family(at, mean, sd, (low, high)), self.p)]


@dataclass(frozen=True)
class Redesign:
    """Failure if one input had this mean, with its cov or sd held; or else this sd, with its mean held."""

    axis: int
    mean: float | None = None
    sd: float | None = None

    def probabilities(self, evidence: Evidence) -> list[Probability]:
        setup, law = evidence.setup, evidence.setup.space.marginals[self.axis]
        if self.mean is not None:
            space, change = with_new_mean(setup.space, self.axis, self.mean), f"mean {self.mean!r}"
        else:
            mean, sd = moments(law)
            space = Altered(setup.space, self.axis, with_moments(law, (mean, sd), (mean, self.sd or sd)))
            change = f"sd {self.sd!r}"
        under = f"if {setup.input_names[self.axis]} has {change}"
        event_model = seen_through(evidence.models.event_model(setup.event), space)
        return [evidence.probability(failure_query(setup, evidence.rtol, under), event_model)]
