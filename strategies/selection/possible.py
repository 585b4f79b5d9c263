"""Next runs where inputs are discrete: only at possible values, and never twice at one point."""

import heapq
from collections.abc import Iterator

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from ..state import Setup


def untried(setup: Setup, points: Array, taken: Array) -> Array:
    """For each point the nearest possible one that is not `taken`, as long as there is one.

    A repeat is moved and not dropped, so that an exploration run that is needed still gets made.
    """
    if not any(law.discrete for law in setup.domain.marginals):
        return points
    seen, found = set(map(tuple, taken)), []
    for point in points:
        options = (
            one for one in _around(setup.domain, point) if setup.noise or setup.random or one not in seen
        )
        if (nearest := next(options, None)) is not None:
            seen.add(nearest)
            found.append(nearest)
    return np.array(found).reshape(-1, setup.space.dimension)


def _around(space: InputSpace, point: Array) -> Iterator[tuple[float, ...]]:
    """The possible points that share the continuous inputs of `point`, nearest first."""
    discrete = [(j, law.atoms, law.spread) for j, law in enumerate(space.marginals) if law.atoms]

    def entry(places: tuple[int, ...]) -> tuple[float, tuple[int, ...], tuple[float, ...]]:
        x = point.copy()
        for (j, atoms, _), place in zip(discrete, places, strict=True):
            x[j] = atoms.values[place]
        return sum(((x[j] - point[j]) / spread) ** 2 for j, _, spread in discrete), places, tuple(x)

    start = tuple(int(atoms.nearest(point[j])) for j, atoms, _ in discrete)
    queue, queued = [entry(start)], {start}
    while queue:
        _, places, x = heapq.heappop(queue)
        yield x
        for k, (_, atoms, _) in enumerate(discrete):
            for place in (places[k] - 1, places[k] + 1):
                neighbour = (*places[:k], place, *places[k + 1 :])
                if 0 <= place < len(atoms.values) and neighbour not in queued:
                    queued.add(neighbour)
                    heapq.heappush(queue, entry(neighbour))
