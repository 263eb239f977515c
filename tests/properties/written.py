"""Families as papers write them, with no scale among their parameters."""

import numpy as np

from skcensor.families import Family, Parameter


class PowerWeibull(Family):
    parameters = ("lam", "beta")

    def logpdf(self, t, lam, beta):
        return np.log(lam * beta) + (beta - 1) * np.log(t) - lam * t**beta

    def logsf(self, t, lam, beta):
        return -lam * t**beta


class PowerLogLogistic(Family):
    parameters = ("k", "theta")

    def pdf(self, t, k, theta):
        return k / t / (1 + t**k / theta) / (1 + theta / t**k)

    def sf(self, t, k, theta):
        return 1 / (1 + t**k / theta)


class RateGompertz(Family):
    parameters = ("a", "b")

    def logpdf(self, t, a, b):
        return np.log(a) + b * t - a / b * np.expm1(b * t)

    def logsf(self, t, a, b):
        return -a / b * np.expm1(b * t)


class SignedGompertz(RateGompertz):
    parameters = ("a", Parameter("b", lower=-np.inf))

    def logpdf(self, t, a, b):
        return np.log(a) + b * t + self.logsf(t, a, b)

    def logsf(self, t, a, b):
        return -a * t * np.where(b == 0, 1, np.expm1(b * t) / (b * t))


class ExponentiatedWeibull(Family):
    parameters = ("alpha", "lam", "beta")

    def logpdf(self, t, alpha, lam, beta):
        z = lam * t**beta
        return np.log(alpha * beta * z / t) - z + (alpha - 1) * np.log(-np.expm1(-z))

    def logcdf(self, t, alpha, lam, beta):
        return alpha * np.log(-np.expm1(-lam * t**beta))


class MarshallOlkin(Family):
    parameters = ("beta", "lam", "tilt")

    def logpdf(self, t, beta, lam, tilt):
        z = lam * t**beta
        return np.log(tilt * beta * z / t) - z - 2 * np.log1p((tilt - 1) * np.exp(-z))

    def logsf(self, t, beta, lam, tilt):
        z = lam * t**beta
        return np.log(tilt) - z - np.log1p((tilt - 1) * np.exp(-z))


class ModifiedWeibull(Family):
    parameters = ("a", "b", "c")

    def logpdf(self, t, a, b, c):
        return np.log(a * (b + c * t)) + (b - 1) * np.log(t) + c * t + self.logsf(t, a, b, c)

    def logsf(self, t, a, b, c):
        return -a * t**b * np.exp(c * t)


class Logistic(Family):
    parameters = ("mu", "s")
    positive = False

    def logpdf(self, t, mu, s):
        return -np.logaddexp(0, (t - mu) / s) - np.logaddexp(0, (mu - t) / s) - np.log(s)

    def logsf(self, t, mu, s):
        return -np.logaddexp(0, (t - mu) / s)
