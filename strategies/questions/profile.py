"""The probability of failure in some of an array's rows: at one place, or by a given time."""

from dataclasses import dataclass, replace

from ..estimation.probability import Probability, Query
from ..events import Span, any_of, limits
from ..models.arrays import ArrayModel
from ..models.spans import SomeRows
from ..state import Subject, failure_subject
from .question import Evidence


@dataclass(frozen=True)
class Profile:
    """For each span, that one of its rows is beyond one of the study's limits on these `outputs`."""

    outputs: tuple[int, ...]  # which are all of one array, as its greatest and its least row are
    spans: tuple[Span, ...]

    def probabilities(self, evidence: Evidence) -> list[Probability]:
        return [self._within(span, evidence) for span in self.spans]

    def _within(self, span: Span, evidence: Evidence) -> Probability:
        setup, models = evidence.setup, evidence.models
        name = f"failure of {setup.output_names[self.outputs[0]]} in rows {span[0]} to {span[1] - 1}"
        span = () if span == (0, evidence.observations.arrays[self.outputs[0]].size) else span
        own = [replace(limit, rows=span) for limit in limits(setup.event) if limit.output in self.outputs]
        event = any_of(*own) if len(own) > 1 else own[0]
        fits = {
            number: fit for number in self.outputs if isinstance(fit := models.output(number), ArrayModel)
        }
        # The study's own event shares that one's samples.
        subject = failure_subject(False) if event == setup.event else Subject(name)
        return evidence.probability(
            Query(subject=subject, event=event, rtol=evidence.rtol),
            models.joined({number: SomeRows(fit, span) for number, fit in fits.items()}),
        )
