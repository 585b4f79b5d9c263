from dataclasses import dataclass

import numpy as np
import pytest

from strategies import step
from strategies.events import Limit
from strategies.state import Observations, Setup
from surrogate import InputSpace
from surrogate.inputs.laws import Normal


@dataclass
class Bench:
    """A study made of `assess` and `propose` alone, on standard normal inputs."""

    setup: Setup
    function: object
    runs: Observations

    @property
    def assessment(self):
        return step.assess(self.setup, self.runs)

    def advance(self, count=1, assessment=None):
        proposals = step.propose(self.setup, self.runs, assessment or self.assessment, [], count)
        x = np.array([one.x for one in proposals])
        y = np.array([np.atleast_1d(self.function(point)) for point in x], dtype=float)
        purposes = self.runs.purposes + tuple(one.purpose for one in proposals)
        self.runs = Observations(np.vstack([self.runs.x, x]), np.vstack([self.runs.y, y]), None, purposes)
        return self

    def run(self, budget=60):
        while not (assessment := self.assessment).estimate.stop and len(self.runs.x) < budget:
            self.advance(1, assessment)
        return assessment.estimate

    def made(self, origin):
        return self.runs.x[[purpose.origin == origin for purpose in self.runs.purposes]]


@pytest.fixture
def designed():
    """A study after its initial design. By default it fails where `function` is above 0."""

    def start(function, dimension=2, event=None, outputs=1, **options):
        setup = Setup(
            space=InputSpace([Normal(mean=0, sd=1)] * dimension),
            event=event or Limit(0, 0.0),
            input_names=tuple(f"x{j}" for j in range(dimension)),
            output_names=tuple(f"y{j}" for j in range(outputs)),
            **options,
        )
        empty = Observations(np.zeros((0, dimension)), np.zeros((0, outputs)), None, ())
        return Bench(setup, function, empty).advance(step.design_size(setup))

    return start
