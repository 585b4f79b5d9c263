import numpy as np
import pytest
from scipy import linalg, optimize, stats

import tailsure as ts
from surrogate.inputs import fields

NORMAL = stats.norm()
CELLS = (np.arange(60) + 0.5) / 6
SMOOTH = np.exp(-(((CELLS[:, None] - CELLS) / 2) ** 2))
SQUARE = np.array([(x, y) for x in range(12) for y in range(12)], float)


def covariance(field):
    shapes = field.values(np.eye(field.terms))
    return shapes.T @ shapes


def test_the_variance_kept_is_that_of_the_exponential_kernels_closed_form():
    """On [0, L] the eigenvalues are 2 l / (1 + (w l)^2), where w L + 2 arctan(w l) is a multiple of pi."""
    field = ts.RandomField((np.arange(400) + 0.5) / 40, NORMAL, length=2, kernel="exponential", explained=0.9)
    waves = [
        optimize.brentq(lambda w, k=k: 10 * w + 2 * np.arctan(2 * w) - k * np.pi, 0, 20) for k in range(1, 30)
    ]
    shares = np.cumsum(4 / (1 + (2 * np.array(waves)) ** 2)) / 10
    assert field.terms == 1 + np.argmax(shares >= 0.9)
    assert field.explained == pytest.approx(shares[field.terms - 1], abs=2e-4)


def test_a_singular_covariance_makes_a_field_and_the_refusal_says_so():
    assert np.linalg.eigvalsh(SMOOTH)[0] < 0
    with pytest.raises(ValueError, match="RandomField"):
        ts.Problem({f"E{j}": NORMAL for j in range(60)}, ts.Above(0), correlation=SMOOTH)
    field = ts.RandomField(CELLS, NORMAL, kernel=9 * SMOOTH)
    np.testing.assert_allclose(
        covariance(field), covariance(ts.RandomField(CELLS, NORMAL, length=2)), atol=1e-9
    )
    assert field.terms < 10 and 0.99 <= field.explained < 1
    whole = ts.RandomField(CELLS, NORMAL, kernel=SMOOTH, explained=1)
    np.testing.assert_allclose(covariance(whole), SMOOTH, atol=1e-5)


def test_each_axis_has_its_length():
    field = ts.RandomField(SQUARE, NORMAL, length=[20, 3], kernel="matern32", explained=0.9999)
    h = 3**0.5 * np.hypot(*(SQUARE / [20, 3]).T)
    np.testing.assert_allclose(covariance(field)[0], (1 + h) * np.exp(-h), atol=2e-3)


def test_every_point_has_the_distribution_although_variance_is_left_out():
    law = ts.Weibull(mean=30, cov=0.3)
    field = ts.RandomField(CELLS, law, length=2, explained=0.7)
    values = field.values(np.random.default_rng(0).standard_normal((4000, field.terms)))
    assert all(stats.kstest(values[:, j], law.cdf).pvalue > 0.001 for j in (0, 30, 59))
    assert list(field.inputs("E")) == [f"E_{k + 1}" for k in range(field.terms)]


def test_a_point_far_from_the_rest_gets_a_term_of_its_own():
    field = ts.RandomField(np.append(CELLS, 100), NORMAL, length=5, explained=0.9)
    assert abs(covariance(field)[-1, :-1]).max() < 1e-9


def test_coefficients_mean_the_same_whichever_eigenvectors_the_library_picks(monkeypatch):
    field, eigh = ts.RandomField(SQUARE, NORMAL, length=5), linalg.eigh

    def otherwise(matrix):
        values, vectors = eigh(matrix[::-1, ::-1], driver="ev")
        return values, -vectors[::-1]

    monkeypatch.setattr(linalg, "eigh", otherwise)
    other, each = ts.RandomField(SQUARE, NORMAL, length=5), np.eye(field.terms)
    np.testing.assert_allclose(other.values(each), field.values(each), atol=1e-9)


def test_a_large_mesh_gets_the_same_terms_from_a_part_of_its_points(monkeypatch):
    field = ts.RandomField(SQUARE, NORMAL, length=[6, 8])
    monkeypatch.setattr(fields, "_ANCHORS", 60)
    monkeypatch.setattr(fields, "_CHUNK", 50)
    other = ts.RandomField(SQUARE, NORMAL, length=[6, 8])
    assert (other.terms, other.explained) == (field.terms, pytest.approx(field.explained, abs=1e-5))
    np.testing.assert_allclose(covariance(other), covariance(field), atol=1e-3)
    with pytest.raises(ValueError, match="varies too quickly"):
        ts.RandomField(SQUARE, NORMAL, length=0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "length is None"),
        ({"length": [1, 2]}, "each of the 1 axes"),
        ({"length": 2, "explained": 99}, "explained is 99"),
        ({"length": 2, "kernel": "gauss"}, "Did you mean 'gaussian'"),
        ({"length": 2, "kernel": SMOOTH}, "Leave length out"),
        ({"kernel": SMOOTH[1:]}, r"\(60, 60\) covariance"),
        ({"kernel": SMOOTH > 0.5}, "not a covariance"),
    ],
)
def test_bad_fields_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ts.RandomField(CELLS, NORMAL, **options)


def test_the_whole_of_x_is_not_taken_for_the_coefficients():
    field = ts.RandomField(CELLS, NORMAL, length=2)
    with pytest.raises(ValueError, match=rf"x\[:{field.terms}\]"):
        field.values(np.zeros(field.terms + 1))
