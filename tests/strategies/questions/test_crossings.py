import numpy as np
import pytest
from scipy import special

import tailsure as ts
from strategies.questions import crossings
from strategies.questions.crossings import _refine, _Root


def test_a_root_that_was_overshot_is_sought_back_and_not_where_doubt_grows():
    def falls_to_a_floor_then_rises(t):
        return 12 * np.exp(-1.2 * t) + 3 + 0.01 * t**2

    found = _refine(falls_to_a_floor_then_rises, 5.0, _Root(6.0, -1), (-64.0, 64.0))
    assert (found.t, found.rising) == (pytest.approx(1.5, abs=0.01), -1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_value_that_splitting_just_misses_is_still_found(monkeypatch):
    exact = crossings._Search.roughly

    def never_quite_there(search, level, side):
        curve = exact(search, level, side)
        return curve if side else lambda t: max(curve(t), (1.5 + 0.01 * abs(t + 1)) * level)

    monkeypatch.setattr(crossings._Search, "roughly", never_quite_there)
    study = ts.Study(ts.Problem({"a": ts.Normal(mean=0, sd=1)}, ts.Above(2)))
    x = np.linspace(-5, 5, 12)
    study.tell(x[:, None], x)
    assert study.solve("a", p=special.ndtr(-3)).value == pytest.approx(-1, abs=0.02)
