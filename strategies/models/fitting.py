"""From the runs to a surrogate for each output, and one of the region where the solver crashes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from surrogate.arrays import Array

from ..events import Event, Limit, limits
from ..state import Observations, Setup
from .arrays import ArrayModel
from .choice import OutputModel
from .crashes import Mask, fit_crashes, sort_crashes
from .event_model import CRASH, EventModel
from .output import Output, fewest_rows, twins
from .series import in_series
from .spans import SomeRows
from .surrogates import Constant, CrashRegion, Surrogate

_REMOTE = 4.0  # observed ranges between an output and its limit, beyond which it gets no model
_RUNS_TO_REFINE = 8  # chosen runs, by which a criterion has crossed a threshold that it can reach


@dataclass(frozen=True, eq=False)
class Models:
    """Each surrogate is fitted for the limits that a question puts on its output, when it is first needed."""

    setup: Setup
    observations: Observations
    designed: bool  # whether the initial design is complete
    _fits: dict[object, OutputModel] = field(default_factory=dict, init=False, repr=False)

    @property
    def possible(self) -> bool:
        """Whether there are enough successful runs."""
        ran, slopes = ~self.observations.crashed, self.observations.gradients
        rows = ran.sum() + (0 if slopes is None else np.isfinite(slopes[ran]).sum(axis=(0, 2)).min())
        return bool(ran.sum() >= 2 and rows >= fewest_rows(self.setup))

    def output(self, number: int, event: Event | None = None, *, every_level: bool = False) -> OutputModel:
        """For its limits in `event`, which is the study's own by default."""
        event, seen = event or self.setup.event, self.observations
        own = tuple(limit for limit in limits(event) if limit.output == number)
        may_sample = self.setup.may_sample(Limit(number, 0.0) if every_level else event)
        if (key := (number, own, may_sample, every_level)) not in self._fits:
            ran = ~seen.crashed
            chosen = sum(purpose.origin in ("criterion", "follow-up", "drawn") for purpose in seen.purposes)
            slopes = None if seen.gradients is None else seen.gradients[ran, number]
            runs = seen.x[ran], seen.y[ran, number], slopes
            array = (
                seen.arrays[number].only(slice(None) if ran.all() else ran) if number in seen.arrays else None
            )
            output = Output(
                self.setup,
                number,
                own,
                *runs,
                chosen >= _RUNS_TO_REFINE,
                may_sample,
                every_level,
                array=array,
                foretold=tuple(seen.y[[bool(one.predicted) for one in seen.purposes], number]),
            )
            self._fits[key] = ArrayModel(output) if array else OutputModel(output)
        return self._fits[key]

    def array(self, number: int) -> ArrayModel:
        fit = self.output(number)
        assert isinstance(fit, ArrayModel)
        return fit

    def event_model(self, event: Event, *, nearby: bool = False) -> EventModel:
        """With `nearby`, only the inputs' own distribution matters, so a remote limit needs no surrogate."""
        if spans := {limit.output: limit.rows for limit in limits(event) if limit.rows}:
            return self.joined({number: SomeRows(self.array(number), span) for number, span in spans.items()})
        fits = {limit.output: self.output(limit.output, event) for limit in limits(event)}
        nearest = min(fit.output.remoteness for fit in fits.values())
        # An output that has never varied is remote under any distribution. The nearest is always modelled.
        remote = max(_REMOTE if nearby else np.finfo(float).max, nearest) if self.designed else np.inf
        outputs = {number: fit.output for number, fit in fits.items()}
        in_reach = sum(output.remoteness <= remote for output in outputs.values())
        pooled = in_series(event, outputs, in_reach) if event == self.setup.event else {}
        own: dict[int, Surrogate] = {
            number: Constant(fit.output.y) if fit.output.remoteness > remote else fit.surrogate
            for number, fit in fits.items()
            if number not in pooled
        }
        return self.joined(own | pooled)

    def joined(self, surrogates: dict[int, Surrogate]) -> EventModel:
        crashes = {CRASH.output: self._crash_region} if self._crash_region else {}
        return EventModel(self.setup.space, surrogates | crashes)

    def source(self, number: int, surrogate: Surrogate) -> OutputModel:
        """The fit that gave an output's surrogate."""
        own = (fit for fit in self._fits.values() if vars(fit).get("surrogate") is surrogate)
        return next(own, None) or self.output(number)

    @property
    def crashes(self) -> int:
        """The number of crashed runs that were not put down to chance."""
        return int(self._sorted_crashes[0].sum())

    def repeats(self, fits: list[OutputModel]) -> Array:
        """Points (n, d) to run again: crashes, and one run that tells whether the simulator is stochastic."""
        setup, x = self.setup, self.observations.x
        again = x[self._sorted_crashes[1]]
        suspect = any(fit.output.may_sample and fit.may_be_noisy for fit in fits)
        if (suspect or (setup.random and self.designed)) and not len(twins(setup, x)):
            return np.vstack([again, x[~self.observations.crashed][-1:]])
        return again

    @cached_property
    def _sorted_crashes(self) -> tuple[Mask, Mask]:
        crashed = self.observations.crashed
        if self.setup.crash_is_failure:
            return crashed, crashed & ~crashed
        return sort_crashes(self.setup.scaling, self.observations.x, crashed)

    @cached_property
    def _crash_region(self) -> CrashRegion | None:
        lasting = self._sorted_crashes[0]
        known = lasting | ~self.observations.crashed
        if not lasting.any():
            return None
        return CrashRegion(fit_crashes(self.setup.scaling, self.observations.x[known], lasting[known]))
