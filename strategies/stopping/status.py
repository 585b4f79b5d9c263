"""The one stopping rule: which interval to quote for a probability, and what it still needs."""

from dataclasses import dataclass
from typing import Literal

from ..state import Interval, IntervalKind, Stop

Need = Literal["design", "follow-up", "exploration", "test", "refinement"]

# The relative half-width at which a probability is known well enough to look for what it leaves out.
_ROUGHLY_KNOWN = 0.6


@dataclass(frozen=True)
class Candidate:
    """An estimate and its 95% interval. A verdict needs the target to be outside `decisive` too."""

    p: float
    interval: Interval
    decisive: Interval

    @property
    def half_width(self) -> float:
        return (self.interval[1] - self.interval[0]) / 2

    def within(self, rtol: float) -> bool:
        return rtol > 0 and self.half_width <= rtol * min(self.p, 1 - self.p)

    def meets(self, target: float | None) -> bool | None:
        low, high = min(self.interval[0], self.decisive[0]), max(self.interval[1], self.decisive[1])
        return None if target is None or low <= target <= high else bool(high < target)


@dataclass(frozen=True, kw_only=True)
class Facts:
    """All that the rule knows of a probability and the runs."""

    rtol: float
    target: float | None = None
    must_meet: bool = False
    modelled: Candidate  # with the credibility interval
    trusted: bool = True  # whether the surrogates may be trusted for that interval
    sampled: Candidate | None = None  # with the confidence interval, once there are enough samples
    exact: bool = False  # whether every possible point has been run
    in_reach: bool = True  # whether the surrogates find the rarer outcome plausible anywhere
    crashes_decide: bool = False  # whether only the region where the solver crashes keeps the interval wide
    designed: bool = True  # whether the initial design is in, and no run is still to be repeated
    explained: bool = True  # whether every run that surprised the surrogates has been followed up
    explored: bool = True  # whether enough hypothetical failure modes are ruled out
    tested: bool = True  # whether the verdict, or the bound, has stood a run where it would be wrong
    survived: bool = True  # whether the credibility interval has stood a run of the criterion


@dataclass(frozen=True)
class Status:
    quoted: Candidate
    kind: IntervalKind
    stop: Stop | None = None
    meets_target: bool | None = None
    needs: Need | None = None
    precise: bool = False  # whether it would stop if it needed no more than runs that check it


def status(facts: Facts) -> Status:
    quoted, kind = to_quote(facts)
    valid = kind == "sampling" or facts.trusted or facts.exact
    narrow = valid and quoted.within(facts.rtol)
    meets = quoted.meets(facts.target) if valid else None
    bounded = not facts.in_reach and (facts.rtol > 0 or meets is not None)
    blocked = valid and facts.crashes_decide and facts.rtol > 0 and not narrow
    precise = narrow or bounded or blocked or meets is not None

    def stopped(reason: Stop) -> Status:
        return Status(quoted, kind, reason, meets, precise=True)

    def needing(need: Need) -> Status:
        return Status(quoted, kind, needs=need, precise=precise)

    if facts.exact:
        closed = narrow or not facts.crashes_decide
        return stopped("converged" if closed else "crashes" if meets is None else "target")
    if not facts.designed:
        return needing("design")
    if not facts.explained:
        return needing("follow-up")
    if facts.must_meet and not meets:
        return Status(quoted, kind, needs="refinement")
    rough = precise or not facts.in_reach or quoted.within(max(_ROUGHLY_KNOWN, 2 * facts.rtol))
    if rough and not facts.explored:
        return needing("exploration")
    if (bounded or meets is not None) and not facts.tested:
        return needing("test")
    if narrow and (kind == "sampling" or facts.survived):
        return stopped("converged")
    if bounded:
        return stopped("certain" if quoted.p > 0.5 else "negligible")
    if meets is not None:
        return stopped("target")
    return stopped("crashes") if blocked else needing("refinement")


def to_quote(facts: Facts) -> tuple[Candidate, IntervalKind]:
    """The narrower of the two, unless the samples contradict the surrogates or these are not trusted."""
    modelled, sampled = facts.modelled, facts.sampled
    if sampled is None or facts.exact:
        return modelled, "convex_order"
    apart = sampled.interval[1] < modelled.interval[0] or modelled.interval[1] < sampled.interval[0]
    if apart or not facts.trusted or sampled.half_width < modelled.half_width:
        return sampled, "sampling"
    return modelled, "convex_order"
