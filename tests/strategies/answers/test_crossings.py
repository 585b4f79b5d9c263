import numpy as np
import pytest

from strategies.answers.goals.crossings import _refine, _Root


def test_a_root_that_was_overshot_is_sought_back_and_not_where_doubt_grows():
    def falls_to_a_floor_then_rises(t):
        return 12 * np.exp(-1.2 * t) + 3 + 0.01 * t**2

    found = _refine(falls_to_a_floor_then_rises, 5.0, _Root(6.0, -1), (-64.0, 64.0))
    assert (found.t, found.rising) == (pytest.approx(1.5, abs=0.01), -1)
