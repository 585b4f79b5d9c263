"""A study's surrogate for its user. It takes full points, although it was fitted without the constants."""

from typing import Any

import numpy as np

from strategies.assessment import Assessment
from strategies.models.choice import OutputModel
from surrogate.arrays import Array
from surrogate.kriging import Kriging, as_model
from surrogate.threads import one_thread
from surrogate.torch_process import TorchProcess

from ..problem import Problem


@one_thread()
def fitted_models(problem: Problem, assessment: Assessment) -> list[Any]:
    """One for each output: the user's own, or else the one smooth model, even where p rests on another."""
    models = assessment.loosest.plan.models
    return [_as_seen(problem, models.output(number)) for number in range(len(problem._responses.names))]


def _as_seen(problem: Problem, fit: OutputModel) -> Any:
    if isinstance(own := getattr(fit.surrogate, "model", None), TorchProcess):
        return own.model
    remark = "" if fit.is_smooth else f"p is from {fit.surrogate.description}"
    model = as_model(fit.fitted if fit.output.random else fit.widened, fit.output.setup.input_names, remark)
    if not problem._varying.constants:
        return model
    full = _FullModel()
    full.__dict__ = {**vars(model), "_problem": problem}
    return full


class _FullModel(Kriging):
    """No run shows what a constant does, so its lengthscale and its derivatives are NaN."""

    _problem: Problem

    def _points(self, x: Any, name: str = "x") -> Array:
        return self._problem._varying.take(self._problem.points(x))

    def _widened(self, values: Array) -> Array:
        full = np.full((*values.shape[:-1], self._problem.dimension), np.nan)
        full[..., self._problem._varying.columns] = values
        return full

    @property
    def lengthscales(self) -> Array | None:
        lengthscales = super().lengthscales
        return None if lengthscales is None else self._widened(lengthscales)

    def predict_gradient(self, x: Any) -> tuple[Array, Array]:
        mean, sd = super().predict_gradient(x)
        return self._widened(mean), self._widened(sd)

    def posterior(self, X: Any, *others: Any, **options: Any) -> Any:
        self._problem.points(X.reshape(-1, X.shape[-1]))
        return super().posterior(X[..., self._problem._varying.columns], *others, **options)
