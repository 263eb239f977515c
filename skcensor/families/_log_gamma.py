"""The variable w = log(q² G) / q, for a gamma G of shape 1 / q². At q = 0 it is normal."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from skcensor._typing import Array
from skcensor.families._gamma import Gamma
from skcensor.families._special import either, log_complement, replace_where

# Below this |q| the incomplete gamma function loses digits, and two terms of a series suffice.
NEARLY_NORMAL = 0.01
_LOG_SQRT_2PI = np.log(2 * np.pi) / 2
_EXCESS_SERIES = 1 / special.factorial(np.arange(2, 11))
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
_FIRST_TERM = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600)
_SECOND_TERM = (-1 / 540, -1 / 288, 1 / 378)


def log_density(w: Array, q: Array) -> Array:
    """Return the log of the density."""
    # log f = -log √(2π) - e(q²) - (exp(q w) - 1 - q w) / q², where e is `_stirling_error`. This
    # is the density of Prentice (1974), in a form that keeps its digits as q nears 0.
    return -_LOG_SQRT_2PI - _stirling_error(q * q) - w * w * _excess(q * w)


def log_survival(w: Array, q: Array) -> Array:
    """Return log P(W > w). The other tail is this at (-w, -q)."""
    return either(np.abs(q) < NEARLY_NORMAL, _from_normal, _from_gamma, w, q)


def log_mean_of_exp(sigma: Array, q: Array) -> Array:
    """Return log E exp(sigma W)."""
    # E exp(sigma W) = (q²)^(sigma / q) Γ(1 / q² + sigma / q) / Γ(1 / q²). With each Γ written as
    # Stirling's formula and its error, the large terms cancel by algebra.
    growth = np.log1p(sigma * q)
    value = sigma**2 * np.exp(growth) * _excess(-growth) / special.exprel(growth) ** 2 - growth / 2
    value += _stirling_error(q * q * np.exp(-growth)) - _stirling_error(q * q)
    return np.where(sigma * q <= -1, np.inf, value)


def _from_gamma(w: Array, q: Array) -> Array:
    # W > w where G is above x = exp(q w) / q², or below it if q < 0. Near 0, P(G < x) ∝ x^shape.
    shape = q**-2
    log_x = q * w + np.log(shape)
    held = np.maximum(log_x, -600)
    early, value = Gamma()._log_outer_tail(np.exp(held), shape, np.ones(()))
    value += shape * (log_x - held)
    return replace_where(value, early == (q > 0), log_complement, value)


def _from_normal(w: Array, q: Array) -> Array:
    """Use the incomplete gamma function's uniform expansion in the root of the deviance."""
    # With r = sign(w) √(2 (exp(q w) - 1 - q w)) / |q| and η = q r (Temme, 1979),
    #
    #     S = Φ(-r) + q φ(r) (c0 + q² c1),     c0 = 1 / (exp(q w) - 1) - 1 / η.
    #
    # The closed forms of c0 and c1 cancel near η = 0, where their power series take over.
    root = w * np.sqrt(2 * _excess(q * w))
    eta, rise = q * root, np.expm1(q * w)
    series = polyval(eta, _FIRST_TERM) + q * q * polyval(eta, _SECOND_TERM)
    closed = 1 / rise - 1 / eta + q * q * (eta**-3 - rise**-3 - rise**-2 - 1 / (12 * rise))
    correction = q * np.where(np.abs(eta) < 0.05, series, closed) * np.where(root < 0, -1, 1)
    hazard = np.sqrt(2 / np.pi) / special.erfcx(np.abs(root) / np.sqrt(2))
    value = special.log_ndtr(-np.abs(root)) + np.log1p(np.fmax(hazard * correction, 1e-16 - 1))
    return replace_where(value, root < 0, log_complement, value)


def _excess(x: Array) -> Array:
    """Return (exp(x) - 1 - x) / x²."""
    value = (np.expm1(x) - x) / (x * x)
    return replace_where(value, np.abs(x) < 0.1, lambda x: polyval(x, _EXCESS_SERIES), x)


def _stirling_error(x: Array) -> Array:
    """Return log Γ(1 / x) less Stirling's formula for it."""
    direct = special.gammaln(1 / x) + (1 / x - 0.5) * np.log(x) + 1 / x - _LOG_SQRT_2PI
    return np.where(x < 1 / 15, x * polyval(x * x, _STIRLING_SERIES), direct)
