"""Tabouche and Mouas 2020: the distances of table 2.2, and each discrepancy, array and Markov kernel checked
against its definition.
"""

import itertools

import numpy as np
from scipy import stats

from surrogate import designs

from ..markdown import table

_MEASURES = {
    "coverage": designs.coverage,
    "mesh ratio": designs.mesh_ratio,
    "maximin": designs.maximin_distance,
    "minimax": designs.minimax_distance,
}
_TABLE_2_2 = {
    ("Halton", 16): (0.17, 1.81, 0.16, 0.35),
    ("Halton", 25): (0.17, 1.80, 0.12, 0.27),
    ("Halton", 36): (0.19, 2.06, 0.097, 0.18),
    ("Halton", 49): (0.22, 2.81, 0.053, 0.17),
    ("factorial", 16): (0, 1, 0.33, 0.23),
    ("factorial", 49): (0, 1, 0.17, 0.11),
}
_ARRAYS = ((5, 5, 2), (2, 15, 2), (2, 8, 3), (4, 5, 3), (9, 10, 2), (3, 5, 4))  # levels, inputs, strength
_BOXES = 20_000
_CHAINS = 10_000


def report(repeats: int | None = None) -> str:
    """`repeats` multiplies the numbers of random boxes and of chains."""
    repeats, rng = repeats or 100, np.random.default_rng(0)
    kinds = ("star", "extreme", "modified", "centred", "symmetric", "wrap_around")
    tables = [
        [_distances(name, n, paper) for (name, n), paper in _TABLE_2_2.items()],
        [_discrepancy(kind, repeats, rng) for kind in kinds],
        [_array(*size) for size in _ARRAYS],
        [_kernel(retry, repeats * _CHAINS, rng) for retry in (None, 0.25)],
    ]
    return "\n\n".join(map(table, tables))


def _halton(n: int) -> np.ndarray:
    return designs.sequence("halton", n + 1, 2)[1:]


def _distances(name: str, n: int, paper: tuple[float, ...]) -> dict[str, object]:
    points = _halton(n) if name == "Halton" else designs.design(name, n, 2)
    return {"design": name, "points": n} | {
        f"{label} (paper)": f"{round(measure(points), 9):.3g} ({theirs:g})"
        for (label, measure), theirs in zip(_MEASURES.items(), paper, strict=True)
    }


def _discrepancy(kind: str, repeats: int, rng: np.random.Generator) -> dict[str, object]:
    points = _halton(16)
    squares = np.concatenate([_squared_gaps(kind, points, rng) for _ in range(repeats)])
    root = np.sqrt(squares.mean())
    return {
        "discrepancy of 16 Halton points": kind,
        "formula": f"{designs.discrepancy(points, kind):.5f}",
        "by integration": f"{root:.5f}",
        "its standard error": f"{stats.sem(squares) / (2 * root):.5f}",
    }


def _squared_gaps(kind: str, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(Share of the points - volume)^2 for random boxes of this kind, and their projections if they count."""
    start, end = rng.random((2, _BOXES, 1, 2))
    if kind in ("extreme", "wrap_around"):
        inside, lengths = (points - start) % 1 < (end - start) % 1, (end - start) % 1
    elif kind == "centred":
        inside, lengths = (points < end) == (end < 0.5), np.minimum(end, 1 - end)
    elif kind == "symmetric":
        inside, lengths = np.sign(end - points), 2 * end - 1
    else:
        inside, lengths = points < end, end
    squares = (inside.prod(axis=2) - lengths.prod(axis=2)).mean(axis=1) ** 2
    if kind == "extreme":
        return squares * (start < end).all(axis=(1, 2))
    return squares if kind == "star" else squares + np.square((inside - lengths).mean(axis=1)).sum(axis=1)


def _array(levels: int, d: int, strength: int) -> dict[str, object]:
    array = designs.orthogonal_array(levels, d, strength=strength)

    def balanced(t: int) -> bool:
        tallies = (
            np.unique(array[:, columns], axis=0, return_counts=True)[1]
            for columns in itertools.combinations(range(d), t)
        )
        return all((counts * levels**t == len(array)).all() for counts in tallies)

    counted = next((t - 1 for t in range(1, d + 1) if not balanced(t)), d)
    return {
        "levels": levels,
        "inputs": d,
        "rows": len(array),
        "stated strength": strength,
        "counted": counted,
    }


def _kernel(retry: float | None, chains: int, rng: np.random.Generator) -> dict[str, object]:
    """Chains that start from the Gumbel distribution must still follow it."""
    points, moved = rng.gumbel(size=(chains, 1)), []
    for _ in range(20):
        after = designs.metropolis_step(
            lambda x: stats.gumbel_r.logpdf(x[:, 0]), points, rng, step=5, retry=retry
        )
        moved.append(np.mean(after != points))
        points = after
    return {
        "kernel": "delayed rejection" if retry else "Metropolis-Hastings",
        "steps that move": f"{np.mean(moved):.0%}",
        "Kolmogorov distance after 20": f"{stats.kstest(points[:, 0], 'gumbel_r').statistic:.4f}",
        "its 95% point": f"{stats.kstwo.ppf(0.95, chains):.4f}",
    }
