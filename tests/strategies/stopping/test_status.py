"""The stopping rule, as a decision table."""

from dataclasses import fields

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strategies.stopping.status import Candidate, Facts, status


def candidate(p, low, high, decisive=None):
    return Candidate(p, (low, high), decisive or (low, high))


NARROW, ROUGH = candidate(1e-3, 9.5e-4, 1.05e-3), candidate(1e-3, 6e-4, 1.5e-3)
WIDE, ELSEWHERE = candidate(1e-3, 1e-5, 1e-2), candidate(4e-3, 3e-3, 5e-3)
NONE, ALL = candidate(0.0, 0.0, 1e-12), candidate(1.0, 1 - 1e-12, 1.0)
SAMPLED = candidate(1e-3, 6e-4, 1.5e-3, decisive=(4e-4, 2.5e-3))
EXACT = candidate(0.0019, 0.0019, 0.0019)
MODEL, SAMPLES = "convex_order", "sampling"

# The credibility interval, and the facts that differ from a fully checked study's. Then the interval that is
# quoted, the reason to stop or what is needed, and the verdict.
TABLE = [
    (NARROW, {}, MODEL, "converged", None),
    (WIDE, {}, MODEL, "refinement", None),
    (NARROW, {"rtol": 0}, MODEL, "refinement", None),
    (NARROW, {"designed": False}, MODEL, "design", None),
    (WIDE, {"explained": False}, MODEL, "follow-up", None),
    (NARROW, {"explored": False}, MODEL, "exploration", None),
    (ROUGH, {"explored": False}, MODEL, "exploration", None),
    (WIDE, {"explored": False}, MODEL, "refinement", None),
    (NARROW, {"survived": False}, MODEL, "refinement", None),
    (NARROW, {"trusted": False}, MODEL, "refinement", None),
    (NARROW, {"trusted": False, "target": 0.1}, MODEL, "refinement", None),
    (NARROW, {"trusted": False, "sampled": ROUGH}, SAMPLES, "refinement", None),
    (WIDE, {"sampled": NARROW, "survived": False}, SAMPLES, "converged", None),
    (NARROW, {"sampled": ROUGH}, MODEL, "converged", None),
    (NARROW, {"sampled": ELSEWHERE}, SAMPLES, "refinement", None),
    (WIDE, {"sampled": NARROW, "explored": False}, SAMPLES, "exploration", None),
    (WIDE, {"target": 0.1}, MODEL, "target", True),
    (WIDE, {"target": 1e-6}, MODEL, "target", False),
    (WIDE, {"target": 0.1, "explored": False}, MODEL, "exploration", None),
    (WIDE, {"target": 0.1, "tested": False}, MODEL, "test", None),
    (NARROW, {"target": 0.1, "tested": False}, MODEL, "test", None),
    (NARROW, {"target": 0.1}, MODEL, "converged", True),
    (NARROW, {"target": 1e-3, "tested": False}, MODEL, "converged", None),
    (WIDE, {"sampled": SAMPLED, "target": 2e-3}, SAMPLES, "refinement", None),
    (WIDE, {"sampled": SAMPLED, "target": 3e-3}, SAMPLES, "target", True),
    (NONE, {"in_reach": False}, MODEL, "negligible", None),
    (NONE, {"in_reach": False, "target": 1e-3}, MODEL, "negligible", True),
    (NONE, {"in_reach": False, "explored": False}, MODEL, "exploration", None),
    (NONE, {"in_reach": False, "tested": False}, MODEL, "test", None),
    (ALL, {"in_reach": False}, MODEL, "certain", None),
    (WIDE, {"crashes_decide": True}, MODEL, "crashes", None),
    (WIDE, {"crashes_decide": True, "explored": False}, MODEL, "exploration", None),
    (EXACT, {"exact": True, "target": 0.1, "explored": False, "designed": False}, MODEL, "converged", True),
    (WIDE, {"exact": True, "crashes_decide": True}, MODEL, "crashes", None),
]


@pytest.mark.parametrize(("modelled", "facts", "kind", "outcome", "meets"), TABLE)
def test_the_decision_table(modelled, facts, kind, outcome, meets):
    found = status(Facts(**{"rtol": 0.1, "modelled": modelled, **facts}))
    assert (found.kind, found.stop or found.needs, found.meets_target) == (kind, outcome, meets)
    assert (found.stop is None) != (found.needs is None)


FLAGS = [field.name for field in fields(Facts) if field.type is bool and field.name != "exact"]
INTERVALS = st.sampled_from([NARROW, ROUGH, WIDE, ELSEWHERE, SAMPLED])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.fixed_dictionaries(dict.fromkeys(FLAGS, st.booleans())),
    INTERVALS,
    st.none() | INTERVALS,
    st.sampled_from([None, 1e-6, 2e-3, 0.1]),
)
def test_no_stop_and_no_verdict_skips_a_check(flags, modelled, sampled, target):
    found = status(Facts(rtol=0.1, target=target, modelled=modelled, sampled=sampled, **flags))
    if found.stop:
        assert flags["designed"] and flags["explained"] and flags["explored"]
    if found.meets_target is not None:
        assert found.stop and flags["tested"] and (flags["trusted"] or found.kind == SAMPLES)
        assert found.quoted.interval[1] < target if found.meets_target else found.quoted.interval[0] > target
