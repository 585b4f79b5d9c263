"""Jourdan 2002, figures 2 and 6: how much the predictor depends on the correlation parameter theta.

As there: 2 inputs, 9 runs, the correlation exp(-theta |x - x'|^2), and an error term with eta = 2. The paper
gives neither its function nor numbers, so the functions here are random sums of waves.
"""

import numpy as np

from surrogate import Kriging, designs

from ..markdown import table

_THETAS = (1.0, 3.0, 10.0, 30.0, 100.0)
_NUGGET = 1 / 2**2
# Trend, nugget, and what the paper finds.
_MODELS = (
    ("constant", 0.0, "not robust (figure 2)"),
    ("constant", _NUGGET, "smoother (figure 6)"),
    ("trigonometric", 0.0, "not studied"),
    ("trigonometric", _NUGGET, "robust (figure 6)"),
)


def report(repeats: int | None = None) -> str:
    """`repeats` is the number of functions, each with its own two-stage sample."""
    figures = np.array([_trial(seed) for seed in range(repeats or 100)])  # (functions, models, 2)
    steadier = (figures[:, :, 0] < figures[:, :1, 0]).sum(axis=0)
    return table(
        [
            {
                "trend": trend,
                "error term": "yes" if nugget else "no",
                "spread over theta": f"{spread:.3f}",
                "steadier than row 1": f"{count} of {len(figures)}",
                "prediction error": f"{error:.3f}",
                "Jourdan": finding,
            }
            for (trend, nugget, finding), (spread, error), count in zip(
                _MODELS, np.median(figures, axis=0), steadier, strict=True
            )
        ]
    )


def _trial(seed: int) -> list[tuple[float, float]]:
    """Each model's sd over theta and its error, as root mean squares, in sds of the function."""
    rng = np.random.default_rng(seed)
    frequencies, phases = rng.normal(0, 3, (5, 2)), rng.uniform(0, 2 * np.pi, 5)
    runs, grid = designs.design("two_stage", 9, 2, seed=rng), designs.design("grid", 400, 2)
    y, truth = (np.cos(x @ frequencies.T + phases).sum(axis=1) for x in (runs, grid))
    figures = []
    for trend, nugget, _ in _MODELS:
        models = (
            Kriging("gaussian", trend=trend, lengthscales=(2 * theta) ** -0.5, nugget=nugget, bounds=(0, 1))
            for theta in _THETAS
        )
        predictions = np.array([model.fit(runs, y).predict(grid)[0] for model in models])
        spread, error = predictions.var(axis=0).mean(), np.square(predictions - truth).mean()
        figures.append((np.sqrt(spread / truth.var()), np.sqrt(error / truth.var())))
    return figures
