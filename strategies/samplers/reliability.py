"""FORM, SORM and importance sampling at the design points (Bernard 2019, 2.2; El Masri 2022, 1.3).

FORM and SORM have no sampling error, only that of their shape. It is measured: on a few random lines parallel
to each design point, the true boundary is located and compared with the plane (line sampling).
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from surrogate.arrays import Array

from .design_points import REACH, Corner, Search, Survey, margins
from .estimates import Doubt, GaveUp, SampledEstimate
from .oracle import Oracle
from .proposals import Blend, Gaussian, all_around
from .quasi import draw_shifts, shifted_sobol

_LINES, _FEWEST_LINES, _RUNS_ON_A_LINE = 48, 4, 3
_TOLERANCE = 0.005  # relative, for the search and the integration of the planes
_BEND_STEP = 0.1


def around(survey: Survey) -> Blend:
    """A unit normal density at each design point, and a tenth of the samples all around for any other."""
    log_masses = special.log_ndtr([-corner.distance for corner in survey.corners])
    parts = [Gaussian(corner.point) for corner in survey.corners]
    wide = all_around(float(np.exp(log_masses.max())), len(parts[0].mean))
    return Blend([*parts, wide], [*(0.9 * special.softmax(log_masses / 2)), 0.1])


def approximate(oracle: Oracle, rng: np.random.Generator, *, second_order: bool) -> Iterator[SampledEstimate]:
    survey = Search(oracle, oracle.remaining).survey(rng)
    masses = np.array([_mass(survey.corners[: j + 1], rng) for j in range(len(survey.corners))])
    nearest = survey.corners[0]
    beta = -nearest.distance if survey.opposite else nearest.distance
    details = {"beta": beta, "design_points": np.array([corner.point for corner in survey.corners])}
    p = masses.sum()
    if second_order:
        curvatures = [_curvatures(oracle, corner) for corner in survey.corners]
        p = masses @ [_bend_factor(*pair) for pair in zip(survey.corners, curvatures, strict=True)]
        details["curvatures"] = curvatures[0]
    doubt: Doubt | None = None
    count = min(_LINES, oracle.remaining // (_RUNS_ON_A_LINE * len(masses)))
    if count >= _FEWEST_LINES:
        low, high, error = masses @ [
            _line_check(oracle, survey, corner, count, rng) for corner in survey.corners
        ]
    if count < _FEWEST_LINES or not survey.complete or oracle.failed or not np.isfinite(high):
        low, high, error, doubt = 0.0, 1.0, None, "unchecked"
    else:
        low, high = min(low, p) * (1 - _TOLERANCE), min(max(high, p) * (1 + _TOLERANCE), 1.0)
    sampled = SampledEstimate(min(float(p), 1.0), (float(low), float(high)), error, doubt, details=details)
    yield sampled.complement() if survey.opposite else sampled


def _mass(corners: list[Corner], rng: np.random.Generator) -> float:
    """The probability that the last corner's planes are passed and no earlier corner's are."""
    *earlier, corner = corners
    if not earlier and len(corner.offsets) == 1:
        return float(special.ndtr(-corner.offsets[0]))
    span = linalg.orth(np.concatenate([each.normals for each in corners]).T)
    centre = corner.point @ span
    z = special.ndtri(shifted_sobol(draw_shifts(1, len(centre), rng), 0, 2**16)[0]) + centre
    weights = np.exp(centre @ centre / 2 - z @ centre)
    passed = [(z @ (each.normals @ span).T > each.offsets).all(axis=1) for each in corners]
    return float(np.mean(weights * (passed[-1] & ~np.any(passed[:-1], axis=0))))


def _curvatures(oracle: Oracle, corner: Corner) -> Array:
    """Principal curvatures, positive where the boundary bends away from the origin. None at an edge."""
    gaps = corner.normals @ corner.point - corner.offsets
    if oracle.dimension == 1 or np.sum(gaps < 0.01) > 1:
        return np.empty(0)
    plane = int(np.argmin(gaps))
    limit, tangents = corner.cut[plane], linalg.null_space(corner.normals[[plane]]).T

    def margin(steps: Array) -> Array:
        return oracle.outputs(corner.point + _BEND_STEP * steps)[0][:, limit.output]

    count = len(tangents)
    if not oracle.has_gradients and oracle.remaining < count * (count + 3) // 2 + 1:
        raise GaveUp("budget")
    if oracle.has_gradients:
        gradients = oracle.outputs(corner.point + _BEND_STEP * np.concatenate([tangents, -tangents]))[1]
        assert gradients is not None
        hessian = (gradients[:count] - gradients[count:])[:, limit.output] @ tangents.T / (2 * _BEND_STEP)
    else:
        centre, ahead, behind = margin(np.zeros((1, count + 1))), margin(tangents), margin(-tangents)
        hessian = np.diag(ahead + behind - 2 * centre)
        for i in range(1, count):
            hessian[i, :i] = 2 * (margin(tangents[i] + tangents[:i]) - ahead[i] - ahead[:i] + centre)
        hessian /= _BEND_STEP**2
    if not np.isfinite(hessian).all():
        raise GaveUp("no_design_point")
    return np.linalg.eigvalsh(-limit.sign * (hessian + hessian.T) / (2 * corner.slopes[plane]))


def _bend_factor(corner: Corner, curvatures: Array) -> float:
    """Hohenbichler's form of Breitung's factor, which is the closer of the two at moderate distances."""
    hazard = np.sqrt(2 / np.pi) / special.erfcx(corner.distance / np.sqrt(2))
    if (hazard * curvatures <= -1).any():
        raise GaveUp("no_design_point")
    return float(np.exp(-np.log1p(hazard * curvatures).sum() / 2))


def _line_check(
    oracle: Oracle, survey: Survey, corner: Corner, count: int, rng: np.random.Generator
) -> list[float]:
    """The ends of an interval for the true mass near a corner over its planes' mass, and a standard error."""
    way = corner.way
    rates = corner.normals @ way
    facing = rates > 0.1
    feet = rng.standard_normal((count, len(way)))
    feet -= np.outer(feet @ way, way)
    expected = ((corner.offsets - feet @ corner.normals.T)[:, facing] / rates[facing]).max(
        axis=1, initial=-REACH
    )
    roots, slopes, previous = np.minimum(expected, REACH), np.ones(count), None
    # A line that starts inside another corner says nothing of this one, and is left as the planes have it.
    starts = feet + np.outer(roots, way)
    open_lines = np.flatnonzero(
        ~np.any([c.holds(starts) & (c is not corner) for c in survey.corners], axis=0)
    )
    for _ in range(_RUNS_ON_A_LINE):
        if not len(open_lines):
            break
        y = oracle.outputs(feet[open_lines] + np.outer(roots[open_lines], way))[0]
        gaps = (margins(corner.cut, y)[:, facing] / (corner.slopes * rates)[facing]).min(
            axis=1, initial=np.inf
        )
        if not np.isfinite(gaps).all():
            return [np.nan] * 3
        if previous is not None:
            slopes[open_lines] = np.maximum((previous[1] - gaps) / previous[0], 0.05)
        steps = np.clip(gaps / slopes[open_lines], -3, 3)
        roots[open_lines] -= steps
        moving = np.abs(steps) > 1e-3
        open_lines, previous = open_lines[moving], (steps[moving], gaps[moving])
    planar = special.ndtr(-expected)
    found = special.ndtr(-roots) / planar.mean()
    residuals = found - found.mean() * planar / planar.mean()
    error = residuals.std(ddof=1) / np.sqrt(count)
    # The lines' masses are skewed, so allow for one more as extreme as any seen.
    reach = special.stdtrit(count - 1, 0.975) * error + np.abs(residuals).max() / count
    return [max(found.mean() - reach, 0.0), found.mean() + reach, error]
