"""Any fitted BoTorch model as a `Process`. Only its `posterior` method is used."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from .arrays import Array
from .sites import Sites
from .warping import Warp

_CHUNK = 512  # points in one call of the model, whose cost may grow as their square
_SAMPLES = 512  # for the correlations of a posterior that is not normal, which are then right to about 0.05


@dataclass(frozen=True, eq=False)
class _At:
    sites: Sites
    mean: Array
    variances: Array


@dataclass(frozen=True, eq=False)
class TorchProcess:
    """A posterior that is not normal is taken as the normal one with its mean and covariance."""

    model: Any
    widen: Callable[[Array], Array] = np.asarray  # from our points to the model's, which may have constants
    variance: float = 0.0
    spread: float = 1.0
    noise: float = 0.0  # the variance of an observation
    noise_is_signal: bool = False  # as it is for a stochastic simulator
    warp = Warp()
    has_gradients = False

    @classmethod
    def of(cls, model: Any, x: Array, widen: Callable[[Array], Array] = np.asarray) -> "TorchProcess":
        """`x` holds typical points, at which the model's scale is measured."""
        if not callable(getattr(model, "posterior", None)):
            raise ValueError(f"The model is a {type(model).__name__}. Give a fitted BoTorch model.")
        if getattr(model, "num_outputs", 1) != 1:
            raise ValueError(f"The model has {model.num_outputs} outputs. Give a model of one output.")
        bare = cls(model, widen)
        (mean, latent), (_, observed) = (bare._moments(x[:_CHUNK], noisy) for noisy in (False, True))
        variance = float(mean.var() + latent.mean()) or 1.0
        noise = max(float(np.median(observed - latent)), 1e-12 * variance)
        return replace(bare, variance=variance, spread=float(np.ptp(mean)) or variance**0.5, noise=noise)

    def predict(self, x: Array) -> tuple[Array, Array]:
        at = self.project(x)
        return at.mean, np.sqrt(at.variances)

    def project(self, x: Array, *, derivatives: bool = False) -> _At:
        mean, variances = np.hstack([np.zeros((2, 0)), *map(self._moments, _chunks(x))])
        floor = 1e-16 * self.variance
        return _At(Sites.values(x), mean, np.maximum(variances, floor) + self.noise * self.noise_is_signal)

    def variances(self, at: _At) -> Array:
        return at.variances

    def covariance(self, a: _At, b: _At) -> Array:
        return np.block(
            [
                [self._joint(np.vstack([rows, columns]))[: len(rows), len(rows) :] for columns in others]
                for others in [_chunks(b.sites.points)]
                for rows in _chunks(a.sites.points)
            ]
        )

    def blocks(self, at: _At, count: int) -> Array:
        size = len(at.sites) // count
        blocks = np.empty((count, size, size))
        if size > 1:
            blocks[:] = [self._joint(group) for group in np.split(at.sites.points, count)]
        blocks[:, range(size), range(size)] = at.variances.reshape(count, size)
        return blocks

    def observation_noise(self, sites: Sites) -> Array:
        return np.full(len(sites), 0.0 if self.noise_is_signal else self.noise)

    def _posterior(self, x: Array, noisy: bool = False) -> Any:
        known = next(self.model.parameters(), None) if hasattr(self.model, "parameters") else None
        points = torch.tensor(self.widen(x), dtype=torch.float64 if known is None else known.dtype)
        return self.model.posterior(points, **({"observation_noise": True} if noisy else {}))

    def _moments(self, x: Array, noisy: bool = False) -> Array:
        """(2, m). The members of an ensemble, as in a fully Bayesian model, count as one mixture."""
        with _quietly():
            posterior = self._posterior(x, noisy)
            means, variances = (_by_member(one, len(x)) for one in (posterior.mean, posterior.variance))
        moments = np.array([means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)])
        if not np.isfinite(moments).all():
            point = x[~np.isfinite(moments).all(axis=0)][0].tolist()
            raise ValueError(f"The model's prediction at {point} is not finite. Check how it is fitted.")
        return moments

    def _joint(self, x: Array) -> Array:
        with _quietly():
            posterior = self._posterior(x)
            normal = getattr(getattr(posterior, "distribution", None), "covariance_matrix", None)
            if normal is not None and normal.numel() == len(x) ** 2:
                return np.asarray(normal.reshape(len(x), len(x)).double().numpy())
            with seeded(0):
                draws = _by_member(posterior.rsample(torch.Size([_SAMPLES])), len(x))
        draws -= draws.mean(axis=0)
        draws *= np.sqrt(self._moments(x)[1]) / np.maximum(np.linalg.norm(draws, axis=0), 1e-300)
        return draws.T @ draws


def fit_process(
    fit: Callable[..., Any], widen: Callable[[Array], Array], seed: int, x: Array, y: Array, noisy: bool
) -> TorchProcess:
    """The same runs and seed give the same model, however `fit` uses torch's random numbers."""
    with seeded(seed):
        model = fit(torch.tensor(widen(x)), torch.tensor(y[:, None]))
    return replace(TorchProcess.of(model, x, widen), noise_is_signal=noisy)


def single_task_gp(x: torch.Tensor, y: torch.Tensor) -> Any:
    """BoTorch's stock model, fitted as its tutorials fit it."""
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.models.transforms import Normalize
    from gpytorch.mlls import ExactMarginalLogLikelihood

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a constant input, and of each retry of the optimiser
        model = SingleTaskGP(x, y, input_transform=Normalize(x.shape[-1]))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed % 2**63)
        yield


@contextmanager
def _quietly() -> Iterator[None]:
    """GPyTorch warns of each prediction at its own runs, and of each variance that it rounds up."""
    with torch.no_grad(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="gpytorch|linear_operator")
        yield


def _by_member(values: torch.Tensor, count: int) -> Array:
    return np.array(values.double().reshape(-1, count).numpy())


def _chunks(x: Array) -> list[Array]:
    return [x[start : start + _CHUNK] for start in range(0, len(x), _CHUNK)]
