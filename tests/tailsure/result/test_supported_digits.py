import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailsure.result.digits import probability, supported

LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹\u2212", "-0123456789-", "\u00a0")


def typed(texts):
    return [text.translate(LOWERED).replace("\u00d710", "e") for text in texts]


@pytest.mark.parametrize(
    ("p", "interval", "expected"),
    [
        (1.443e-5, (1.312e-5, 1.577e-5), ["1.4e-5", "1.3e-5", "1.6e-5"]),
        (1.443e-5, (1.385e-5, 1.501e-5), ["1.44e-5", "1.38e-5", "1.51e-5"]),
        (0.05387, (0.0494, 0.05891), ["0.054", "0.049", "0.059"]),
        (0.0062, (6.3e-4, 0.033), ["0.006", "6e-4", "0.04"]),
        (0.0, (0.0, 1e-12), ["0", "0", "1e-12"]),
        (0.912, (0.903, 0.92), ["0.912", "0.903", "0.920"]),
        (1 - 3.21e-6, (1 - 3.55e-6, 1 - 2.88e-6), ["1-3.2e-6", "1-3.6e-6", "1-2.8e-6"]),
    ],
)
def test_a_probability_has_the_digits_of_its_interval(p, interval, expected):
    assert typed(probability(p, interval)) == expected


def test_an_end_that_is_not_bounded_says_so():
    assert supported(4.0712, (3.9, math.inf)) == ("4.1", "3.9", "∞")


@settings(max_examples=200, derandomize=True)
@given(st.floats(-9.9, 9.9), st.floats(1e-7, 50), st.floats(1e-7, 50), st.integers(-12, 12))
def test_rounding_never_narrows_an_interval(value, below, above, power):
    value, low, high = (number * 10.0**power for number in (value, value - below, value + above))
    shown, least, most = map(float, typed(supported(value, (low, high))))
    assert least <= low + 1e-11 * abs(low)
    assert most >= high - 1e-11 * abs(high)
    assert least <= shown <= most
