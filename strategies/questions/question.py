"""What a question is, and the evidence from which it makes its probabilities."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..estimation.probability import Probability, Query, probability
from ..models.event_model import EventModel
from ..models.fitting import Models
from ..state import Observations, Setup, Subject, failure_subject, stream

_STREAM = 2**20  # beyond any label of the study's other streams


@dataclass(frozen=True, eq=False)
class Evidence:
    """A study's finished runs and its surrogates, and the precision that a question is after."""

    models: Models
    rtol: float

    @property
    def setup(self) -> Setup:
        return self.models.setup

    @property
    def observations(self) -> Observations:
        return self.models.observations

    def stream(self, label: int = 0) -> np.random.Generator:
        """The same for each probability, so that its answer does not depend on the others asked for."""
        return stream(self.setup, len(self.observations.x), _STREAM + label)

    def probability(self, query: Query, event_model: EventModel) -> Probability:
        return probability(query, event_model, self.observations.x, self.models.crashes, self.stream())

    def latest(self, name: str) -> Subject | None:
        """Where a probability that moves stood when its latest run was asked for."""
        known = (subject for one in reversed(self.observations.purposes) for subject, _ in one.intervals)
        return next((subject for subject in known if subject.name == name), None)


class Question(Hashable, Protocol):
    """Equal questions have equal answers, so a frozen dataclass makes one."""

    def probabilities(self, evidence: Evidence) -> Sequence[Probability]:
        """One or more. The question is answered when the stopping rule stops for each."""


def failure_query(setup: Setup, rtol: float, under: str = "", at: tuple[float, ...] = ()) -> Query:
    """The study's own event. `under` names the distribution, if that is not the study's own."""
    name = f"{failure_subject(setup.crash_is_failure).name} {under}".strip()
    target, counts_crashes = None if under else setup.target, setup.crash_is_failure
    return Query(
        subject=Subject(name, at), event=setup.event, rtol=rtol, target=target, counts_crashes=counts_crashes
    )


@dataclass(frozen=True)
class Failure:
    """The default question: p."""

    def probabilities(self, evidence: Evidence) -> list[Probability]:
        query = failure_query(evidence.setup, evidence.rtol)
        return [evidence.probability(query, evidence.models.event_model(query.event, nearby=True))]


FAILURE = Failure()
