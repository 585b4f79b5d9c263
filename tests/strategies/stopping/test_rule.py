import pytest

from strategies.state import Estimate, Purpose
from strategies.stopping.rule import _survived


@pytest.mark.parametrize(
    ("tested", "stood"),
    [((0.089, 0.109), True), ((0.08, 0.12), False), ((0.098, 0.104), False), ((0.101, 0.121), False)],
    ids=["much the same", "too wide to be a test", "has since doubled", "p has left it"],
)
def test_an_interval_must_survive_a_run_without_growing(designed, tested, stood):
    interval = (0.09, 0.11)
    estimate = Estimate(p=0.1, interval=interval, convex_order_interval=interval, standard_error=0, stop=None)
    assert _survived(designed(sum).setup, estimate, [Purpose("criterion", tested)], 0.01) is stood
