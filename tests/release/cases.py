"""Models and data whose results the release e7b166c recorded.

The data come from NumPy's legacy generator, whose streams are frozen, and never from the package's
simulator. A change to a case voids its record, so add a new case and leave these alone.
"""

import zlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from skcensor import (
    CompetingRisksModel,
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
)
from skcensor.families import Family
from skcensor.schemes import (
    AdaptiveProgressiveTypeII,
    Joint,
    ProgressiveInterval,
    ProgressiveTypeII,
    Separate,
    TypeI,
)

STOP = 14.0
VOLTS = (100, 150, 200)
# The rows that a record has, besides exact failures and survivors.
PLAIN = ()
EVERY_ROW = ("withdrawn", "interval", "left", "entry")


class Chen(Family):
    """A user's family, with no derivatives and no quantile function."""

    parameters = ("shape", "scale")

    def logpdf(self, t, shape, scale):
        x = (t / scale) ** shape
        return np.log(shape * x / t) + x - np.expm1(x)

    def logsf(self, t, shape, scale):
        return -np.expm1((t / scale) ** shape)


# Each of these draws n units: a frame of `time`, and of whatever else tells the units apart.


def weibull(rng, n):
    return pd.DataFrame({"time": 10 * rng.weibull(2, n)})


def heavy_tailed(rng, n):
    return pd.DataFrame({"time": 6 * np.exp(rng.logistic(0, 0.35, n))})


def groups(rng, n):
    group = np.resize(["A", "B"], n)
    return pd.DataFrame({"time": np.where(group == "A", 7, 10) * rng.weibull(2, n), "group": group})


def components(rng, n):
    group = np.where(rng.random_sample(n) < 0.4, "A", "B")
    return pd.DataFrame({"time": np.where(group == "A", 3, 11) * rng.weibull(4, n), "group": group})


def stressed(draw):
    def units(rng, n):
        frame, volts = draw(rng, n), np.resize(VOLTS, n)
        lot = np.where(np.arange(n) < n / 2, "old", "new")
        life = frame["time"] * 100 / volts * np.where(lot == "old", 1, 1.2)
        return frame.assign(time=life, volts=volts, lot=lot)

    return units


def stepped(draw):
    """Units age twice as fast from time 5, and three times as fast from time 7."""

    def units(rng, n):
        frame = draw(rng, n)
        return frame.assign(time=np.interp(frame["time"], [0, 5, 9, 3009], [0, 5, 7, 1007]))

    return units


def shifted(draw):
    def units(rng, n):
        frame = draw(rng, n)
        return frame.assign(time=3 + 0.6 * frame["time"])

    return units


def limited(draw):
    def units(rng, n):
        frame = draw(rng, n)
        return frame.assign(time=np.where(rng.random_sample(n) < 0.6, 0.5 * frame["time"], 900))

    return units


def causes(draw=weibull):
    def units(rng, n):
        surge, wear = 0.3 * draw(rng, n)["time"] ** 1.6, 1.1 * draw(rng, n)["time"]
        cause = np.where(surge < wear, "surge", "wear")
        return pd.DataFrame({"time": np.minimum(surge, wear), "cause": cause})

    return units


def two_wearouts(draw):
    def units(rng, n):
        surge, wear = draw(rng, n)["time"], draw(rng, n)["time"]
        cause = np.where(surge < wear, "surge", "wear")
        return pd.DataFrame({"time": np.minimum(surge, wear), "cause": cause})

    return units


@dataclass
class Case:
    """One fit.

    `known` is the chance that a failure's component or cause is recorded. `asked` are the keywords
    of its predictions. `scheme` is that of the data, if they have one. `extras` are the slower
    results that this case also records.
    """

    model: object
    draw: object
    rows: tuple = PLAIN
    n: int = 60
    known: float = 1.0
    scheme: object = None
    asked: dict = field(default_factory=dict)
    extras: str = ""

    def data(self, name):
        rng = np.random.RandomState(zlib.crc32(name.encode()))
        units = self.draw(rng, self.n)
        if isinstance(self.scheme, ProgressiveTypeII | AdaptiveProgressiveTypeII):
            return np.sort(units["time"].round(4))[:15]
        life, chance = units["time"].to_numpy().round(4), rng.random_sample((5, self.n))
        end = np.full(self.n, STOP)
        if "withdrawn" in self.rows:
            end = np.where(chance[0] < 0.2, rng.uniform(4, STOP, self.n).round(1), end)
        failed, time = life <= end, np.minimum(life, end)
        lower, entry = np.full(self.n, np.nan), np.zeros(self.n)
        if "entry" in self.rows:
            entry = np.where(chance[1] < 0.25, rng.choice([1.0, 4.0], self.n), 0)
        if "interval" in self.rows or "inspected" in self.rows:
            between = failed & (chance[2] < (1 if "inspected" in self.rows else 0.25))
            time = np.where(between, 2 * np.ceil(life / 2), time)
            lower = np.where(between, np.maximum(time - 2, entry), lower)
        if "left" in self.rows:
            before = failed & (chance[3] < 0.2) & (life < 6) & (entry == 0)
            time, lower = np.where(before, 6, time), np.where(before, 0, lower)
        frame = units.assign(time=time, event=failed, lower=lower, entry=entry)
        label = {MixtureModel: "group", CompetingRisksModel: "cause"}.get(type(self.model))
        if label:
            frame[label] = frame[label].astype(object).where(failed & (chance[4] < self.known))
        return frame[life > entry].reset_index(drop=True)

    def scheme_to_simulate(self):
        if self.scheme is not None:
            return self.scheme
        inner = self.model.family if isinstance(self.model, CompetingRisksModel) else self.model
        if isinstance(inner, RegressionModel):
            if "lot" in inner.covariates:
                levels = [(volts, lot) for volts in VOLTS for lot in ("new", "old")]
                return Separate(dict.fromkeys(levels, TypeI(STOP, 2)), by=["volts", "lot"])
            return Separate(dict.fromkeys(VOLTS, TypeI(STOP, 4)), by="volts")
        scheme = ProgressiveTypeII("2, 0*4, 1, 0, 3") | TypeI(STOP)
        return Joint(scheme, {"A": 7, "B": 7}) if isinstance(self.model, JointModel) else scheme


def regression(family, relation="log", **options):
    return RegressionModel(family, {"volts": relation}, use={"volts": 80}, **options)


def steps(family, **options):
    return StepStressModel(family, [5, 7], **options)


def stress_steps(family, **options):
    return steps(family, stresses=[1, 2, 3], relation="log", use=1, **options)


ALL = "calibrated posterior study"
STOPPED = TypeI(STOP, n_units=60)
INSPECTED = ProgressiveInterval(list(range(2, 15, 2)), [0] * 7, 60)
TEST, A, AT = {"under": "test"}, {"group": "A"}, {"at": {"volts": 120}}
WEAR = {"cause": "wear"}

CASES = {
    # One population.
    "weibull": Case(LifetimeModel("weibull"), weibull, scheme=STOPPED, extras=ALL),
    "weibull, progressive": Case(
        LifetimeModel("weibull"), weibull, n=20, scheme=ProgressiveTypeII("3, 0*13, 2")
    ),
    "loglogistic, adaptive": Case(
        LifetimeModel("loglogistic"),
        heavy_tailed,
        n=20,
        scheme=AdaptiveProgressiveTypeII("1, 0*6, 2, 0*5, 1, 1", 5),
        extras=ALL,
    ),
    "weibull, inspected": Case(
        LifetimeModel("weibull"), weibull, ("inspected",), scheme=INSPECTED, extras="calibrated"
    ),
    "weibull, late entry": Case(LifetimeModel("weibull"), weibull, ("entry",)),
    "weibull, fixed shape": Case(LifetimeModel("weibull", fixed={"shape": 2}), weibull, EVERY_ROW),
    **{
        f"{family}, every row": Case(LifetimeModel(family), draw, EVERY_ROW, n, extras=extras)
        for family, draw, n, extras in [
            ("weibull", weibull, 60, "posterior"),
            ("exponential", weibull, 60, ""),
            ("lognormal", weibull, 60, ""),
            ("gamma", weibull, 60, "posterior"),
            ("burr12", heavy_tailed, 200, ""),
            ("burr3", heavy_tailed, 200, ""),
            ("normal", weibull, 60, ""),
            ("logistic", weibull, 60, ""),
            ("shifted-weibull", shifted(weibull), 150, ""),
            ("limited-weibull", limited(weibull), 100, "posterior"),
        ]
    },
    "gamma": Case(LifetimeModel("gamma"), weibull, scheme=STOPPED, extras="calibrated"),
    "burr12, fixed scale": Case(
        LifetimeModel("burr12", fixed={"scale": 6}), heavy_tailed, extras="posterior"
    ),
    "user's family, every row": Case(LifetimeModel(Chen()), weibull, EVERY_ROW),
    "shifted-weibull": Case(
        LifetimeModel("shifted-weibull"), shifted(weibull), n=150, extras="posterior"
    ),
    "limited-lognormal": Case(LifetimeModel("limited-lognormal"), limited(weibull), n=100),
    "limited-gamma": Case(LifetimeModel("limited-gamma"), limited(weibull), n=100),
    # Groups.
    "joint": Case(
        JointModel("weibull"),
        groups,
        scheme=Joint(STOPPED, {"A": 30, "B": 30}),
        asked=A,
        extras=ALL,
    ),
    "joint, shared, every row": Case(
        JointModel("lognormal", shared="sigma"), groups, EVERY_ROW, asked=A
    ),
    "joint gamma, one shape fixed": Case(
        JointModel("gamma", fixed={"shape[B]": 3}), groups, asked=A
    ),
    "joint shifted": Case(
        JointModel("shifted-weibull", shared="threshold"), shifted(groups), n=200, asked=A
    ),
    "joint limited": Case(
        JointModel("limited-weibull", shared="shape"), limited(groups), EVERY_ROW, 160, asked=A
    ),
    # Mixtures.
    "mixture, labelled": Case(MixtureModel("weibull"), components, scheme=STOPPED, extras=ALL),
    "mixture, partly labelled, every row": Case(
        MixtureModel("weibull"), components, EVERY_ROW, 100, known=0.6, asked=A
    ),
    "mixture, unlabelled": Case(
        MixtureModel("weibull"), components, n=100, known=0, extras="posterior"
    ),
    "mixture, shared, fixed weight": Case(
        MixtureModel("loglogistic", shared="shape", fixed={"weight[A]": 0.4}), components, known=0.6
    ),
    "mixture of gammas": Case(MixtureModel("gamma"), components, known=0.8),
    "mixture of normals": Case(MixtureModel("normal"), components, known=0.8),
    "mixture, shifted": Case(
        MixtureModel("shifted-weibull", fixed={"shape": 4}), shifted(components), n=100
    ),
    "mixture, limited": Case(
        MixtureModel("limited-weibull", shared="fraction"), limited(components), n=120
    ),
    # Steps.
    "one step": Case(
        StepStressModel("weibull", 5), stepped(weibull), scheme=STOPPED, asked=TEST, extras=ALL
    ),
    "steps, every row": Case(steps("lognormal"), stepped(weibull), EVERY_ROW, 100, asked=TEST),
    "steps, burr12": Case(steps("burr12", fixed={"scale": 6}), stepped(heavy_tailed), n=100),
    "steps, limited": Case(steps("limited-weibull"), stepped(limited(groups)), n=400, asked=TEST),
    "steps with stresses": Case(
        stress_steps("weibull"), stepped(weibull), n=100, asked={"at": 2}, extras="posterior"
    ),
    "steps with stresses, gamma, every row": Case(
        stress_steps("gamma"), stepped(weibull), EVERY_ROW, 100, asked=TEST
    ),
    "steps with stresses, shifted": Case(
        stress_steps("shifted-weibull", fixed={"shape": 2}), stepped(shifted(weibull)), n=150
    ),
    # Regression.
    "regression": Case(
        regression("weibull"),
        stressed(weibull),
        scheme=Separate(dict.fromkeys(VOLTS, TypeI(STOP, 20)), by="volts"),
        asked=AT,
        extras=ALL,
    ),
    "regression, two covariates, every row": Case(
        RegressionModel(
            "lognormal",
            {"volts": "arrhenius-celsius", "lot": "categorical"},
            use={"volts": 80, "lot": "new"},
        ),
        stressed(weibull),
        EVERY_ROW,
    ),
    "regression, eyring, fixed": Case(
        regression("weibull", "eyring-celsius", fixed={"shape": 2}), stressed(weibull), asked=AT
    ),
    "regression, gamma, every row": Case(regression("gamma"), stressed(weibull), EVERY_ROW),
    "regression, whole line": Case(regression("normal", "linear"), stressed(weibull), EVERY_ROW),
    "regression, user's family": Case(regression(Chen()), stressed(weibull), asked=AT),
    "regression, shifted": Case(
        regression("shifted-weibull"), stressed(shifted(weibull)), n=150, asked=AT
    ),
    "regression, limited": Case(
        regression("limited-weibull"), stressed(limited(weibull)), EVERY_ROW, 120, asked=AT
    ),
    # Competing risks.
    "causes": Case(CompetingRisksModel(), causes(), scheme=STOPPED, extras=ALL),
    "causes, some unknown": Case(CompetingRisksModel(), causes(), known=0.7, asked=WEAR),
    "causes, inspected": Case(CompetingRisksModel(), causes(), ("inspected",), scheme=INSPECTED),
    "causes, two families, every row": Case(
        CompetingRisksModel({"surge": "gamma", "wear": "lognormal"}), causes(), EVERY_ROW, known=0.8
    ),
    "causes, shared": Case(
        CompetingRisksModel(shared="shape"), two_wearouts(weibull), EVERY_ROW, known=0.8
    ),
    "causes, fixed": Case(CompetingRisksModel(fixed={"shape[wear]": 2}), causes(), asked=WEAR),
    "causes, limited": Case(
        CompetingRisksModel("limited-weibull"), two_wearouts(limited(weibull)), n=150, known=0.8
    ),
    "causes, shifted": Case(
        CompetingRisksModel("shifted-weibull", fixed={"shape": 2}),
        two_wearouts(shifted(weibull)),
        n=150,
    ),
    "causes with stresses": Case(
        CompetingRisksModel(regression("weibull")),
        stressed(causes()),
        n=90,
        asked=AT | WEAR,
        extras="posterior",
    ),
    "causes with stresses, shared, every row": Case(
        CompetingRisksModel(regression("weibull"), shared="coef"),
        stressed(causes()),
        EVERY_ROW,
        90,
        known=0.8,
        asked=AT,
    ),
    "causes under a step, every row": Case(
        CompetingRisksModel(StepStressModel("weibull", 5)),
        stepped(causes()),
        EVERY_ROW,
        120,
        known=0.8,
        asked=TEST,
    ),
    "causes under steps with stresses": Case(
        CompetingRisksModel(stress_steps("weibull")), stepped(causes()), n=150, asked=WEAR
    ),
}
