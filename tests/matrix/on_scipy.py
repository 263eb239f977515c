"""Every pairing of models, written on scipy.stats with nothing from the package.

Parameters are a dict by printed name. A value may be a column, (points, 1), and the likelihood then
has one value for each point.
"""

import zlib
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

GROUPS, CAUSES = ("A", "B"), ("surge", "wear")
VOLTS, USE = (100, 150, 200), 100
STRESSES = (1, 2, 3)
# Far enough from 0, in standard errors, that no estimate lies on that edge.
THRESHOLD = 6.0
# Gauss-Legendre in x on (0, 1), with t = x³, which smooths a density's rise from its start.
_X, _W = special.roots_sh_legendre(20)
NODES, WEIGHTS = _X**3, 3 * _X**2 * _W


@dataclass(frozen=True)
class Pairing:
    """One model, with its true values and its likelihood.

    `outer` is "single", "joint" or "mixture". `inner` is "family", "dict", "regression", "step" or
    "stresses". With "dict" the second cause, or with no causes the second group, is log-normal.
    The last two fields are the parameters that the groups share, and those that the causes do.
    """

    outer: str
    has_causes: bool
    inner: str
    family: str = "weibull"
    groups_share: tuple = ()
    causes_share: tuple = ()

    def __str__(self):
        words = [self.outer, "causes" * self.has_causes, self.inner, self.family.split("-")[0]]
        words += [f"groups_share_{name}" for name in self.groups_share]
        words += [f"causes_share_{name}" for name in self.causes_share]
        return "-".join(filter(None, words))

    @property
    def groups(self):
        return (None,) if self.outer == "single" else GROUPS

    @property
    def causes(self):
        return CAUSES if self.has_causes else (None,)

    @property
    def start(self):
        """The time from which the test's events are laid out, so that failures fall among them."""
        return THRESHOLD if self.family == "shifted-weibull" else 0.0

    @property
    def stop(self):
        return self.start + (14 if self.family == "limited-weibull" else 9)

    @property
    def change_times(self):
        return [self.start + t for t in {"step": [4], "stresses": [4.2, 5.5]}.get(self.inner, [])]

    def family_of(self, group, cause):
        is_second = cause == CAUSES[1] if self.has_causes else group == GROUPS[1]
        return "lognormal" if self.inner == "dict" and is_second else self.family

    def name(self, base, group, cause):
        """Return a parameter's printed name: the cause, then the group, unless they share it."""
        bare = base.partition("[")[0]
        labels = [(cause, self.causes_share), (group, self.groups_share)]
        return base + "".join(f"[{x}]" for x, shared in labels if x and bare not in shared)

    def truth(self):
        values = {"weight[A]": 0.45} if self.outer == "mixture" else {}
        for group in self.groups:
            for cause in self.causes:
                g, c = group == GROUPS[1], cause == CAUSES[1]
                family, scale = self.family_of(group, cause), 6 + 1.2 * g + 0.8 * c
                own = {"shape": 2.2 + 0.1 * g + 0.2 * c, "scale": scale}
                own |= {
                    "shifted-weibull": {"threshold": THRESHOLD + 0.3 * g + 0.2 * c},
                    "limited-weibull": {"fraction": 0.6 + 0.05 * g - 0.08 * c},
                }.get(family, {})
                if family == "lognormal":
                    own = {"mu": np.log(self.start + 0.9 * scale), "sigma": 0.45}
                own |= {
                    "regression": {"coef[volts]": -0.6 - 0.1 * g + 0.2 * c},
                    "step": {"acceleration": 1.8 + 0.3 * g - 0.2 * c},
                    "stresses": {"coef[stress]": -0.6 - 0.1 * g + 0.2 * c},
                }.get(self.inner, {})
                for base, value in own.items():
                    values.setdefault(self.name(base, group, cause), value)
        return values

    def weight(self, values, group):
        if self.outer != "mixture":
            return 1.0
        return values["weight[A]"] if group == "A" else 1 - values["weight[A]"]

    def survival(self, values, t, group=None, cause=None, **stress):
        """Return S(t) for a group, or a whole mixture, under one cause or all."""
        if self.outer == "mixture" and group is None:
            return sum(
                self.weight(values, g) * self.survival(values, t, g, cause, **stress)
                for g in GROUPS
            )
        acting = self.causes if cause is None else [cause]
        return np.prod([Life(self, values, group, c, **stress).sf(t) for c in acting], axis=0)

    def log_likelihood(self, values, table):
        """Return Σ count · log(chance of the row / S(entry)).

        A mixture's unit was sampled from all that outlived its entry age, so that S is the whole
        mixture's even if the unit's component is known.
        """
        absent = {"lower": np.nan, "entry": 0.0, "group": None, "cause": None, "volts": USE}
        table = table.assign(**{k: x for k, x in absent.items() if k not in table})
        time, lower, entry, volts, count = (
            table[k].to_numpy(float) for k in ("time", "lower", "entry", "volts", "count")
        )
        failed, late = table["event"].to_numpy(bool), entry > 0
        exact, between = failed & np.isnan(lower), failed & ~np.isnan(lower)

        def may_be(column, label):
            return (table[column].isna() | table[column].isin([label])).to_numpy()

        n_points = max(np.size(value) for value in values.values())
        chance, entered = np.zeros((2, n_points, len(table)))
        for group in self.groups:
            weight, own = self.weight(values, group), may_be("group", group)
            rows = late & (own | (self.outer == "mixture"))
            entered[:, rows] += weight * self.survival(values, entry[rows], group, x=volts[rows])
            rows = own & ~failed
            chance[:, rows] += weight * self.survival(values, time[rows], group, x=volts[rows])
            for cause in self.causes:
                struck = own & may_be("cause", cause)
                rows = struck & exact
                density = self._density(values, time[rows], group, cause, volts[rows])
                chance[:, rows] += weight * density
                rows = struck & between
                share = self._between(values, lower[rows], time[rows], group, cause, volts[rows])
                chance[:, rows] += weight * share
        return (np.log(chance) - np.log(np.where(late, entered, 1))) @ count

    def _density(self, values, t, group, cause, volts):
        """Return the density of failing at t from this cause, with the others yet to strike."""
        lives = {c: Life(self, values, group, c, x=volts) for c in self.causes}
        density = lives.pop(cause).pdf(t)
        for other in lives.values():
            density = density * other.sf(t)
        return density

    def _between(self, values, lower, upper, group, cause, volts):
        """Return the chance of failing from this cause in (lower, upper]."""
        if not self.has_causes:
            life = Life(self, values, group, None, x=volts)
            return life.sf(lower) - life.sf(upper)
        # Many rows differ only in their labels or their entry, and need one integral.
        distinct, where = np.unique([lower, upper, volts], axis=1, return_inverse=True)
        lower, upper, volts = distinct
        # The density is smooth between the changes of stress and the thresholds.
        breaks = list(self.change_times)
        if self.family == "shifted-weibull":
            breaks += [Life(self, values, group, c, x=volts).time_at(0.0) for c in self.causes]
        inside = [np.clip(t, lower, upper) for t in breaks]
        edges = np.sort(np.broadcast_arrays(np.atleast_2d(lower), *inside, upper), axis=0)
        total = 0.0
        for a, b in pairwise(edges):
            t = a + (b - a) * NODES[:, None, None]
            density = self._density(values, t, group, cause, volts)
            total = total + (b - a) * np.tensordot(WEIGHTS, density, 1)
        return total[:, where.ravel()]

    def units(self, n, rng):
        """Draw n units one by one, with the time and the cause of each one's failure."""
        truth, units = self.truth(), []
        lives = {
            (g, x): {c: Life(self, truth, g, c, x=x) for c in self.causes}
            for g in self.groups
            for x in VOLTS
        }
        for k in range(n):
            volts, group = VOLTS[k % 3], self.groups[k % len(self.groups)]
            if self.outer == "mixture":
                group = "A" if rng.random() < truth["weight[A]"] else "B"
            times = {cause: life.draw(rng) for cause, life in lives[group, volts].items()}
            cause = min(times, key=times.get)
            units.append((times[cause], group, cause, volts))
        return units

    def data(self, every_row=True):
        """Return a record with every kind of row, or else that of a plain Type-I test.

        How a unit is watched does not depend on how it fares.
        """
        rng, rows = np.random.RandomState(zlib.crc32(str(self).encode())), []
        for life, group, cause, volts in self.units(180 * len(self.groups) * len(self.causes), rng):
            is_late, leaves, is_inspected = (rng.random(3) < 0.2) & every_row
            hides_group, hides_cause = (rng.random(2) < 0.2) & every_row
            entry = self.start + 1.5 if is_late else 0.0
            end = self.start + rng.uniform(2, 7) if leaves and not is_inspected else self.stop
            if life <= entry:
                continue
            time, failed, lower = min(life, end), life <= end, np.nan
            if is_inspected:
                # It is seen twice, and watched from then on.
                for a, b in pairwise([entry, self.start + 3, self.start + 6]):
                    if a < life <= b:
                        lower, time = a, b
            group = None if hides_group and self.outer == "mixture" else group
            cause = None if hides_cause or not failed else cause
            rows.append((time, failed, 1, lower, entry, group, cause, volts))
        columns = ["time", "event", "count", "lower", "entry", "group", "cause", "volts"]
        unused = ["group"] * (self.outer == "single") + ["cause"] * (not self.has_causes)
        unused += ["volts"] * (self.inner != "regression")
        frame = pd.DataFrame(rows, columns=columns).drop(columns=unused)
        keys = [column for column in frame if column != "count"]
        return frame.groupby(keys, dropna=False, as_index=False)["count"].sum()

    def maximum(self, start, table, fixed=None):
        """Return the highest log-likelihood over the parameters named in `start`."""

        def loss_and_gradient(u):
            points = u + 1e-5 * np.vstack([0 * u, np.eye(len(u)), -np.eye(len(u))])
            natural = np.where(is_positive, np.exp(points), points)
            loss = -self.log_likelihood(columns_of(start, natural) | (fixed or {}), table) / size
            return loss[0], (loss[1 : len(u) + 1] - loss[len(u) + 1 :]) / 2e-5

        size, u = table["count"].sum(), np.array(list(start.values()), float)
        is_positive = u > 0
        u[is_positive] = np.log(u[is_positive])
        with np.errstate(all="ignore"):
            found = optimize.minimize(loss_and_gradient, u, jac=True, options={"gtol": 1e-6})
        assert np.abs(found.jac).max() < 1e-5, found.message
        return -found.fun * size


class Life:
    """The life of one group under one cause: S(t) = 1 - fraction · F₀(exposure(t) - threshold).

    `x` is the volts of a regression. Under steps it is ignored, unless `constant` says that the
    stress stays at `x`. The wider models of the tests of assumptions have `bend`, which curves the
    relation, and `tilt` and `twist`, which move the shape. With three levels they free each level.
    """

    def __init__(self, pairing, values, group, cause, x=USE, constant=False):
        def get(base, default=None):
            name = pairing.name(base, group, cause)
            return values[name] if default is None else values.get(name, default)

        def pace(coef, z):
            return np.exp(-get(coef) * z - get("bend", 0.0) * z**2)

        z = np.log(x / USE)
        self.changes = [] if constant else pairing.change_times
        if pairing.inner == "regression":
            self.paces = [pace("coef[volts]", z)]
        elif pairing.inner == "stresses":
            self.paces = [pace("coef[stress]", np.log(s)) for s in ([x] if constant else STRESSES)]
        else:
            self.paces = [1.0, get("acceleration")] if self.changes else [1.0]

        self.threshold, self.fraction = get("threshold", 0.0), get("fraction", 1.0)
        if pairing.family_of(group, cause) == "lognormal":
            self.base, self.shape, self.scale = stats.lognorm, get("sigma"), np.exp(get("mu"))
        else:
            self.base, self.shape, self.scale = stats.weibull_min, get("shape"), get("scale")
        if pairing.name("tilt", group, cause) in values:
            self.shape = self.shape * np.exp(get("tilt") * z + get("twist") * z**2)

    def steps(self):
        return zip(self.paces, pairwise([0, *self.changes, np.inf]), strict=True)

    def age(self, t):
        exposure = sum(pace * np.clip(t - a, 0, b - a) for pace, (a, b) in self.steps())
        return exposure - self.threshold

    def time_at(self, age):
        """Invert `age`."""
        left, time = age + self.threshold, 0.0
        for pace, (a, b) in self.steps():
            time = time + np.clip(left / pace, 0, b - a)
            left = left - pace * (b - a)
        return time

    def sf(self, t):
        own = self.base.sf(self.age(t), self.shape, scale=self.scale)
        return 1 - self.fraction + self.fraction * own

    def pdf(self, t):
        pace = sum(pace * ((a < t) & (t <= b)) for pace, (a, b) in self.steps())
        return self.fraction * pace * self.base.pdf(self.age(t), self.shape, scale=self.scale)

    def draw(self, rng):
        if rng.random() >= self.fraction:
            return np.inf
        is_weibull = self.base is stats.weibull_min
        standard = rng.weibull(self.shape) if is_weibull else rng.lognormal(0, self.shape)
        return float(self.time_at(self.scale * standard))


def columns_of(names, points):
    """Return the parameters at each row of `points`."""
    return dict(zip(names, points.T[:, :, None], strict=True))


def derivatives(function, size, step):
    """Return the gradient and the Hessian at 0 of a function of rows, by central differences."""
    i, j = np.triu_indices(size, 1)
    axes = np.eye(size)
    moves = step * np.vstack([axes, axes[i] + axes[j]])
    f = function(np.vstack([np.zeros(size), moves, -moves]))
    up, down = np.split(f[1:] - f[0], 2)
    second = (up + down) / step**2
    hessian = np.diag(second[:size])
    hessian[i, j] = hessian[j, i] = (second[size:] - second[i] - second[j]) / 2
    return (up - down)[:size] / (2 * step), hessian
