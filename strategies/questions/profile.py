"""The probability of failure in some of an array's rows: at one place, or by a given time."""

from dataclasses import dataclass, replace

from ..estimation.probability import Probability, Query
from ..events import Span, any_of, limits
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
        setup, (start, stop) = evidence.setup, span
        own = [limit for limit in limits(setup.event) if limit.output in self.outputs]
        subject = Subject(f"failure of {setup.output_names[self.outputs[0]]} in rows {start} to {stop - 1}")
        every_row = stop - start == evidence.observations.arrays[self.outputs[0]].size
        if every_row and setup.event in (own[0], any_of(*own)):  # so it shares the samples of p
            subject = failure_subject(False)
        event = any_of(*(replace(limit, rows=span) for limit in own))
        query = Query(subject=subject, event=event, rtol=evidence.rtol)
        return evidence.probability(query, evidence.models.event_model(event))
