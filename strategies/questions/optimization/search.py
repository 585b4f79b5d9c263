"""The search for the cheapest design on the surrogates, corrected by the engine's own probabilities."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ...estimation.cover import NEGLIGIBLE
from ...events import Event
from ...models.event_model import CRASH, EventModel
from .branches import Series
from .designs import Designs
from .lines import Lines, Outlook, lines_at
from .programming import Reserves, Solution, best_of, cheapest_near, judged

_ROUNDS = 4  # of finding the design points, and then the design
_SETTLED, _NEARLY = 0.01, 0.1  # in reliability index
FAR = 2.0  # a reserve at which a probability is under a three-hundredth of any target up to 0.05
_WORTH_A_LOOK = 0.002  # of the cost


@dataclass(frozen=True, eq=False)
class Search:
    """Each of the `events` must have a probability below a level. It remembers what it is told."""

    event_model: EventModel
    designs: Designs
    events: tuple[Event, ...]  # on the outputs
    _corrections: dict[Outlook, list[tuple[Array, Array]]] = field(default_factory=dict, repr=False)
    _hints: list[Array] = field(default_factory=list, repr=False)
    _lines: dict[object, Lines] = field(default_factory=dict, repr=False)

    def reserves(self, design: Array, outlook: Outlook, level: float) -> Array:
        """How far each event's reliability index is above that of the probability `level`, (events,)."""
        return self.over(design[None], design, outlook, level)[0]

    def over(self, designs: Array, near: Array, outlook: Outlook, level: float) -> Array:
        """The same for other designs, with the design points of the one `near` them: (m, events)."""
        lines = self.lines(near, outlook, level)
        each = lines.reserves(designs)
        joined = [lines.joined(each[:, own]) for own in self._owned(lines)]
        return np.column_stack(joined) + self._correction(near, outlook)

    def of_part(self, part: Event, design: Array, outlook: Outlook, level: float) -> float:
        """The reserve of one part of an event, if that part were all."""
        lines, branches = self.lines(design, outlook, level), self._series.branches(part)
        own = [mode.branch in branches for mode in lines.modes]
        correction = min(
            shift
            for shift, mask in zip(self._correction(design, outlook), self._owned(lines), strict=True)
            if np.logical_and(mask, own).any()
        )
        return float(lines.joined(lines.reserves(design[None])[:, own])[0] + correction)

    def hint(self, directions: Array) -> None:
        """Points of standard normal space where failure has been found by other means."""
        self._hints.append(directions)
        self._lines.clear()

    def correct(self, design: Array, outlook: Outlook, level: float, known: Array) -> None:
        """Take the events' probabilities at this design to be those `known`, unless they are NaN."""
        indices = special.ndtri(level) - special.ndtri(known.clip(NEGLIGIBLE / 1e6, 1 - NEGLIGIBLE))
        plain = self.reserves(design, outlook, level) - self._correction(design, outlook)
        # Far from the level an index is known only to be far, on its side.
        least = np.where(indices > -FAR, indices.clip(max=FAR), -np.inf)
        most = np.where(indices < FAR, indices.clip(-FAR), np.inf)
        shifts = plain.clip(least, most) - plain
        self._corrections.setdefault(outlook, []).insert(0, (design, shifts))

    def local(self, start: Array, outlook: Outlook, level: float) -> Solution:
        design, seen = start, list[Solution]()
        for _ in range(_ROUNDS):
            before = self.constraints(design, outlook, level)
            design = cheapest_near(self.designs, before, design).design
            now = self.constraints(design, outlook, level)
            seen.append(judged(self.designs, now, design, _NEARLY))
            expected, found = (one(design[None]).min(initial=FAR) for one in (before, now))
            cycling = any(one.cost == seen[-1].cost for one in seen[:-1])
            if cycling or abs(expected - found) < _SETTLED * max(1.0, -found):
                break
        return seen[-1] if seen[-1].feasible else best_of(*seen)

    def overall(
        self, best: Solution, outlook: Outlook, level: float, starts: int, rng: np.random.Generator
    ) -> Solution:
        """`best`, or a better one from up to so many `starts` among the cheaper designs.

        Each is safer than all its neighbours, as in topographical optimisation (Törn and Viitanen 1992).
        """
        designs, lines = self.designs, self.lines(best.design, outlook, level)
        cloud = designs.cloud(rng)
        figures = designs.at(cloud)
        wanted = designs.admits(figures) & ((figures[:, 0] < best.cost) | (not best.feasible))
        cloud, costs = np.vstack([best.design, cloud[wanted]]), np.append(best.cost, figures[wanted, 0])
        reserves = lines.reserves(cloud, roughly=True).min(axis=1)
        neighbours = np.argsort(designs.distances(cloud, cloud), axis=1)[:, : 4 + cloud.shape[1]]
        peaks = np.flatnonzero(reserves >= reserves[neighbours].max(axis=1))
        rows = [np.where(reserves >= 0, costs, np.inf).argmin(), *peaks[np.argsort(-reserves[peaks])]]
        # Design points that are not a design's own flatter it, so these constraints rule none out wrongly.
        lenient = self.constraints(best.design, outlook, level)
        for row in [row for row in dict.fromkeys(rows) if row][:starts]:
            rough = cheapest_near(designs, lenient, cloud[row])
            if rough.rank < (max(0.0, best.shortfall - _NEARLY), best.cost - _WORTH_A_LOOK * abs(best.cost)):
                best = best_of(best, self.local(cloud[row], outlook, level))
        return best

    def lines(self, design: Array, outlook: Outlook, level: float) -> Lines:
        if (key := (design.tobytes(), outlook, level)) not in self._lines:
            branches = list(dict.fromkeys(branch for own in self._branches for branch in own))
            hints = np.vstack([np.zeros((0, self.event_model.space.dimension)), *self._hints])
            aim = outlook, float(-special.ndtri(level))
            self._lines[key] = lines_at(
                self._series.event_model, self.designs.variables, branches, design, aim, hints
            )
        return self._lines[key]

    def constraints(self, near: Array, outlook: Outlook, level: float) -> Reserves:
        """A sum of modes has kinks where the inputs vary little. So each mode is a constraint too."""
        lines = self.lines(near, outlook, level)
        pairs = list(zip(self._owned(lines), self._correction(near, outlook), strict=True))

        def reserves(designs: Array) -> Array:
            each = lines.reserves(designs)
            sums = [lines.joined(each[:, own]) + shift for own, shift in pairs if sum(own) > 1]
            return np.column_stack([*(each[:, own] + shift for own, shift in pairs), *sums])

        return reserves

    def _correction(self, design: Array, outlook: Outlook) -> Array:
        """That of the nearest design which has one."""
        if not (known := self._corrections.get(outlook)):
            return np.zeros(len(self.events))
        return known[int(self.designs.distances(design[None], np.array([at for at, _ in known])).argmin())][1]

    def _owned(self, lines: Lines) -> list[list[bool]]:
        return [[mode.branch in own for mode in lines.modes] for own in self._branches]

    @cached_property
    def _series(self) -> Series:
        return Series(self.event_model, len(self.designs.variables))

    @cached_property
    def _branches(self) -> list[list[Event]]:
        """Where the solver crashes no design can be shown to be safe, whether or not that is failure."""
        crashes = [CRASH] if self.event_model.crash else []
        return [[*self._series.branches(event), *crashes] for event in self.events]
