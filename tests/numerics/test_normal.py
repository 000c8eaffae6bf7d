import math
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import integrate, special

from econcli.numerics.normal import bivariate_mills, log_bivariate_cdf, log_cdf_and_mills

CORRELATIONS = [-0.9999, -0.97, -0.92, -0.7, -0.29, 0.0, 0.2, 0.74, 0.9, 0.93, 0.9999]


def by_quadrature(a, b, r):
    """The integral of phi(x) Phi((b - r x) / s) up to a, scaled by its largest value."""
    a, b, s = min(a, b), max(a, b), math.sqrt(1 - r * r)

    def log_height(x):
        return -x * x / 2 + special.log_ndtr((b - r * x) / s)

    edges = np.concatenate([a - np.geomspace(1e-8, 60, 22), [a], b / r + s * np.array([-8, 0, 8]) if r else []])
    edges = np.unique(edges[(edges <= a) & (edges >= a - 60)])
    top = log_height(np.linspace(a - 60, a, 2001)).max()
    area = sum(
        integrate.fixed_quad(lambda x: np.exp(log_height(x) - top), low, high, n=120)[0]
        for low, high in pairwise(edges)
    )
    return top + math.log(area / math.sqrt(2 * math.pi))


@pytest.mark.parametrize("r", CORRELATIONS)
def test_bivariate_probabilities_match_quadrature_from_the_centre_to_far_tails(r):
    a, b = np.array(list(product([-25, -6, -4.3, -1, 0, 2], [-24, -4.3, -0.5, 0, 1, 4.31, 6, 30]))).T
    expected = [by_quadrature(*pair, r) for pair in zip(a, b, strict=True)]
    np.testing.assert_allclose(log_bivariate_cdf(a, b, r), expected, rtol=1e-11, atol=1e-9)


@pytest.mark.parametrize("r", CORRELATIONS)
def test_orthant_at_the_origin_and_cells_that_sum_to_one(r):
    origin = np.exp(log_bivariate_cdf(np.zeros(1), np.zeros(1), r))
    assert origin[0] == pytest.approx(0.25 + math.asin(r) / (2 * math.pi), abs=1e-13)
    s1, s2 = np.array([1.0, 1, -1, -1]), np.array([1.0, -1, 1, -1])
    assert np.exp(log_bivariate_cdf(0.7 * s1, -3.9 * s2, r, s1 * s2)).sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("r", [-0.95, -0.5, 0.6])
def test_mills_ratios_are_the_derivatives(r):
    a, b, h = np.array([-7.0, -1, 0.5]), np.array([-3.0, 2, 0.1]), 1e-6
    _, by_a, by_b, by_r = bivariate_mills(a, b, r)
    for analytic, (da, db, dr) in zip((by_a, by_b, by_r), h * np.eye(3), strict=True):
        difference = log_bivariate_cdf(a + da, b + db, r + dr) - log_bivariate_cdf(a - da, b - db, r - dr)
        np.testing.assert_allclose(analytic, difference / (2 * h), rtol=1e-6, atol=1e-8)


def test_mills_ratio_follows_its_asymptote():
    x = np.array([-50.0, -300.0])
    np.testing.assert_allclose(log_cdf_and_mills(x)[1], -x - 1 / x + 2 / x**3, rtol=1e-8)


def test_a_missing_argument_gives_a_missing_probability():
    assert np.isnan(log_bivariate_cdf(np.array([np.nan, 1.0]), np.zeros(2), 0.5)).tolist() == [True, False]
