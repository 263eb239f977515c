"""The models, for storage and the command line.

A model is registered by its entry in `MODELS`, and made public in ``skcensor/__init__.py``.
Only the standard library is imported here, so that ``--help`` is quick.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Flag(NamedTuple):
    """A flag that gives one argument of a model's constructor.

    `form` shows in the help, and picks the reader from `FORMS` in ``cli/_parser.py``.
    """

    name: str
    keyword: str
    form: str
    help: str
    is_needed: bool = False


class Model(NamedTuple):
    """A model's class, and what the command line calls it. A preset has no such name."""

    class_name: str
    name: str | None = None
    flags: tuple[Flag, ...] = ()
    # With no --model, one of these flags chooses it. Of several models, the last is chosen.
    implied_by: tuple[str, ...] = ()
    # Flags of the file or the truth that the other models would ignore.
    also_takes: tuple[str, ...] = ()
    has_groups: bool = False
    # The models that may stand in for its family, if their flags are given.
    holds: tuple[str, ...] = ()

    def load(self) -> Any:
        """Return the class."""
        return getattr(import_module("skcensor"), self.class_name)


_SHARED = Flag(
    "shared", "shared", "NAME,NAME", "parameters that the groups or causes have in common"
)
_USE = Flag("use", "use", "[COLUMN=]VALUE", "the stresses in normal use")
_IN_GROUPS = ("regression", "step-stress", "competing-risks")

MODELS = (
    Model("LifetimeModel", "single"),
    Model("JointModel", "joint", (_SHARED,), ("sizes",), has_groups=True, holds=_IN_GROUPS),
    Model(
        "MixtureModel",
        "mixture",
        (Flag("components", "n_components", "K", "the number of components"), _SHARED),
        implied_by=("components",),
        also_takes=("labelled",),
        has_groups=True,
        holds=_IN_GROUPS,
    ),
    Model(
        "StepStressModel",
        "step-stress",
        (
            Flag("change-time", "change_time", "T,T", "when the stress changes", is_needed=True),
            Flag("stresses", "stresses", "X,X", "the stress in each step"),
            Flag("relation", "relation", "NAME", "how life depends on that stress, such as log"),
            _USE,
        ),
        implied_by=("change-time", "stresses"),
    ),
    Model(
        "RegressionModel",
        "regression",
        (
            Flag(
                "covariates",
                "covariates",
                "COLUMN[=RELATION]",
                "the stresses of the units, as in temp=arrhenius-celsius,volts=log",
                is_needed=True,
            ),
            _USE,
            Flag(
                "effects",
                "effects",
                "NAME:COLUMN[=RELATION]",
                "other parameters that depend on covariates, as in shape:volts=log",
            ),
            Flag(
                "profiles",
                "profiles",
                "LABEL=PROFILE",
                "what the labels in a column of stress stand for, as in "
                "'slow=Ramp(0.1),stepped=Steps([250,350],[2,3,4])'",
            ),
        ),
        implied_by=("covariates",),
    ),
    Model(
        "CompetingRisksModel",
        "competing-risks",
        (_SHARED, Flag("cause-families", "family", "CAUSE=FAMILY", "a family for each cause")),
        implied_by=("cause", "cause-families"),
        also_takes=("cause", "labelled"),
        holds=("regression", "step-stress"),
    ),
    Model("BurrIIIJoint"),
    Model("BurrXIIStepStress"),
    Model("LengthBiasedLogLogisticAPT2"),
    Model("LogLogisticAPT2"),
    Model("LogLogisticMixture"),
)
NAMED_MODELS = {model.name: model for model in MODELS if model.name}
MODEL_FLAGS = {flag.name: flag for model in MODELS for flag in model.flags}
