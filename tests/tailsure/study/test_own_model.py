"""A user's own BoTorch model as the surrogate."""

import numpy as np
import pytest
import torch
from botorch.models import SingleTaskGP
from botorch.models.transforms import Log
from scipy import special

import tailsure as ts
from strategies import Acquisition, score

pytestmark = pytest.mark.filterwarnings("ignore")
RNG = np.random.default_rng(0)
X, POINTS, CANDIDATES = RNG.uniform(-2, 2, (12, 2)), RNG.standard_normal((60, 2)), RNG.uniform(-2, 2, (4, 2))
Y = np.sin(X[:, :1]) + X[:, 1:]


def fixed(x, y, **options):
    """With its parameters as they start, so that a refit changes nothing but the data."""
    return SingleTaskGP(
        torch.as_tensor(x), torch.as_tensor(y), **{"outcome_transform": None, **options}
    ).eval()


def variances(model):
    return model.posterior(torch.tensor(POINTS)).variance.detach().numpy()[:, 0]


@pytest.mark.parametrize("batch", [1, 2])
def test_a_criterion_on_a_botorch_model_agrees_with_a_refit(batch):
    batches = CANDIDATES.reshape(-1, batch, 2)
    refits = [variances(fixed(np.vstack([X, more]), np.vstack([Y, more[:, :1]]))).mean() for more in batches]
    assert score("IMSE", fixed(X, Y), batches, points=POINTS, threshold=1.0) == pytest.approx(
        refits, rel=1e-6
    )


def test_a_posterior_that_is_not_normal_is_taken_by_its_moments():
    model = fixed(X, np.exp(Y / 10), outcome_transform=Log())
    values = score("IMSE", model, CANDIDATES, points=POINTS, threshold=1.0)
    assert ((values > 0) & (values < variances(model).mean())).all()


def test_an_acquisition_on_a_botorch_model_has_its_gradient():
    acquisition = Acquisition("J_4", fixed(X, Y), points=POINTS, threshold=1.0)
    at = torch.tensor(CANDIDATES[:1, None], requires_grad=True)
    acquisition(at).backward()
    step = torch.tensor([[[1e-3, 0.0]]])
    slope = (acquisition(at + step) - acquisition(at - step)).item() / 2e-3
    assert at.grad[0, 0, 0].item() == pytest.approx(slope, rel=1e-2)


@pytest.mark.slow
def test_a_study_runs_on_the_model_that_it_is_given(tmp_path):
    from surrogate.torch_process import single_task_gp

    seen = []

    def fit(x, y):
        seen.append((x.dtype, x.shape[1], y.shape[1]))
        return single_task_gp(x, y)

    problem = ts.Problem({"a": ts.Normal(mean=0, sd=1), "k": 2.0, "b": ts.Normal(mean=0, sd=1)}, ts.Above(3))
    study = ts.Study(problem, model=fit, rtol=0.3, path=tmp_path / "study")
    result = study.run(lambda x: x[0] + x[2], budget=30, progress=False)
    assert result.converged and result.interval[0] < special.ndtr(-3 / np.sqrt(2)) < result.interval[1]
    assert set(seen) == {(torch.float64, 3, 1)} and isinstance(study.model, SingleTaskGP)
    assert study.report(tmp_path / "report.html").exists()
    with pytest.raises(ValueError, match=r"Study\.open\(path, model="):
        ts.Study.open(tmp_path / "study").estimate()
    assert ts.Study.open(tmp_path / "study", model=fit).estimate().interval == result.interval


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": fixed(X, Y)}, "function fit"),
        ({"model": "SingleTask"}, "SingleTaskGP"),
        ({"model": fixed, "gradients": True}, "gradients"),
        ({"model": fixed, "noise": 0.1}, "noise"),
        ({"exploration": 90}, "exploration is 90"),
    ],
)
def test_bad_options_are_refused_before_any_run(plane, options, words):
    with pytest.raises(ValueError, match=words):
        ts.Study(plane, **options)
