import numpy as np
import pytest
from scipy import optimize, special

from skcensor._numerics import Link, differences, find_root
from skcensor._numerics.matrices import invert_definite, invert_magnitudes


@pytest.mark.parametrize(
    "bounds", [(-np.inf, np.inf), (0, np.inf), (1, np.inf), (-np.inf, 2), (-1, 3)]
)
def test_a_link_inverts_and_knows_its_slope(bounds):
    link, u = Link(*bounds), np.linspace(-4, 4, 9)
    np.testing.assert_allclose(link.to_line(link.from_line(u)), u, atol=1e-12)
    slope = (link.from_line(u + 1e-6) - link.from_line(u - 1e-6)) / 2e-6
    np.testing.assert_allclose(np.exp(link.log_slope(u)), slope, rtol=1e-7)


def test_differences_match_rosenbrocks_derivatives():
    u = np.random.default_rng(0).normal(size=(5, 3))
    _, gradient, hessian = differences(
        lambda x: optimize.rosen(np.moveaxis(x, -1, 0)), u, u * 0 + 1
    )
    np.testing.assert_allclose(gradient, [optimize.rosen_der(x) for x in u], atol=1e-4)
    np.testing.assert_allclose(hessian, [optimize.rosen_hess(x) for x in u], atol=0.1)


def test_roots_of_steep_and_flat_functions():
    p = np.array([1e-12, 1e-3, 0.5, 0.999])
    found = find_root(lambda x: special.log_ndtr(x) - np.log(p), np.full(4, 30.0))
    np.testing.assert_allclose(found, special.ndtri(p), atol=1e-8)
    assert find_root(lambda x: np.exp(x) - 1e9, np.zeros(1))[0] == pytest.approx(np.log(1e9))


def test_a_missing_root_is_infinite_and_an_undefined_one_nan():
    found = find_root(lambda x: np.tanh(x) - np.array([2, -2, np.nan]), np.zeros(3))
    np.testing.assert_array_equal(found, [np.inf, -np.inf, np.nan])


@pytest.mark.parametrize("p", [1, 2, 5])
def test_inverses_and_definiteness_match_lapack(p):
    a = np.random.default_rng(p).normal(size=(200, p, p))
    matrices = a @ a.transpose(0, 2, 1) - 0.1 * np.eye(p)
    inverse, definite = invert_definite(matrices)
    np.testing.assert_array_equal(definite, np.linalg.eigvalsh(matrices)[:, 0] > 0)
    assert 0 < definite.sum() < 200
    np.testing.assert_allclose(inverse[definite], np.linalg.inv(matrices[definite]), rtol=1e-7)
    assert (np.linalg.eigvalsh(invert_magnitudes(matrices)) > 0).all()
