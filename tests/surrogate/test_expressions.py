import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate.expressions import Expression

TEXTS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "1e-1", "pi"]),
    lambda texts: st.one_of(
        st.builds("({} {} {})".format, texts, st.sampled_from("+-*"), texts),
        st.builds("{}({})".format, st.sampled_from(["sin", "atan", "abs", "-"]), texts),
        st.builds("{}({}, {}, 1)".format, st.sampled_from(["min", "max", "hypot"]), texts, texts),
    ),
    max_leaves=6,
)


@given(TEXTS)
def test_arrays_and_numbers_give_what_python_gives(text):
    values, expression = {"a": np.array([-1.5, 0.25]), "b": np.array([3.0, 0.7])}, Expression.parse(text)
    rows = [{name: column[row] for name, column in values.items()} for row in range(2)]
    expected = [eval(text, {**vars(math), **row}) for row in rows]
    assert expression(values) + np.zeros(2) == pytest.approx(expected)
    assert expression.on_numbers()([rows[0][name] for name in expression.names]) == pytest.approx(expected[0])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("2 * yield", "yield"),
        ("`wave height` * 2", "wave height"),
        ("2.e0*\u00b5", "\u00b5"),
        ("2 * pi", "pi"),
    ],
)
def test_any_name_can_be_used(text, name):
    assert pickle.loads(pickle.dumps(Expression.parse(text, [name])))({name: 4}) == 8
    assert Expression.parse(name, [name])({name: 4}) == 4


def test_an_array_has_nan_where_there_is_no_value():
    assert Expression.parse("min(x**0.5, 3)")({"x": [-1, 4]}) == pytest.approx([np.nan, 2], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.9 * Fy", "Did you mean 'fy'"),
        ("fy.real", "may hold only"),
        ("0,9 * fy", "may hold only"),
        ("2 fy", "not arithmetic"),
    ],
)
def test_what_is_not_arithmetic_on_known_names_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        Expression.parse(text, ["fy"])
