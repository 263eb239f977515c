"""Log-likelihoods as a researcher would write them on scipy.stats, row by row."""

import numpy as np
from scipy import stats


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def row_chance(life, row):
    if not row["event"]:
        return life.sf(row["time"])
    if np.isnan(row.get("lower", np.nan)):
        return life.pdf(row["time"])
    return life.cdf(row["time"]) - life.cdf(row["lower"])


def log_likelihood(table, chance, survival):
    """`chance(row)` is the probability or density of the row, and `survival(row, t)` its S(t)."""
    total = 0.0
    for row in table.to_dict("records"):
        entered = survival(row, row["entry"]) if row.get("entry", 0) > 0 else 1
        total += row["count"] * np.log(chance(row) / entered)
    return total


def single(table, life):
    return log_likelihood(table, lambda row: row_chance(life, row), lambda row, t: life.sf(t))


def joint(table, lives):
    return sum(single(table[table["group"] == label], life) for label, life in lives.items())


def mixture(table, lives, weights):
    def chance(row):
        labels = [row["group"]] if row.get("group") in lives else lives
        return sum(weights[k] * row_chance(lives[k], row) for k in labels)

    return log_likelihood(
        table, chance, lambda row, t: sum(weights[k] * lives[k].sf(t) for k in lives)
    )


class OnTest:
    """A life whose clock speeds up at the change time."""

    def __init__(self, life, change_time, acceleration):
        self.life, self.change_time, self.acceleration = life, change_time, acceleration

    def age(self, t):
        return (
            t
            if t <= self.change_time
            else self.change_time + self.acceleration * (t - self.change_time)
        )

    def sf(self, t):
        return self.life.sf(self.age(t))

    def cdf(self, t):
        return self.life.cdf(self.age(t))

    def pdf(self, t):
        return self.life.pdf(self.age(t)) * (self.acceleration if t > self.change_time else 1)
