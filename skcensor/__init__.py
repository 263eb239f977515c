"""Inference for life tests in which units are withdrawn before they fail."""

from importlib import import_module as _import

from skcensor._version import __version__

# As in `typing`, whose import would delay the command's handling of Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from skcensor.estimators._internal import (
        BurrIIIJoint,
        BurrXIIStepStress,
        CompetingRisksModel,
        JointModel,
        LengthBiasedLogLogisticAPT2,
        LifetimeModel,
        LogLogisticAPT2,
        LogLogisticMixture,
        MixtureModel,
        RegressionModel,
        StepStressModel,
        make_pipeline,
    )
    from skcensor.inference._internal import SignificanceResult
    from skcensor.reporting._internal import write_report
    from skcensor.storage._internal import load, save
    from skcensor.table import life_table, read_table, to_units, warranty_table, write_table

__all__ = [
    "BurrIIIJoint",
    "BurrXIIStepStress",
    "CompetingRisksModel",
    "JointModel",
    "LengthBiasedLogLogisticAPT2",
    "LifetimeModel",
    "LogLogisticAPT2",
    "LogLogisticMixture",
    "MixtureModel",
    "RegressionModel",
    "SignificanceResult",
    "StepStressModel",
    "__version__",
    "life_table",
    "load",
    "make_pipeline",
    "read_table",
    "save",
    "to_units",
    "warranty_table",
    "write_report",
    "write_table",
]

# The imports above run at first use, since they take seconds and ``skcensor --help`` needs none.
_DOORS = (
    "table",
    "inference._internal",
    "estimators._internal",
    "storage._internal",
    "reporting._internal",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            doors = (vars(_import(f"skcensor.{door}")) for door in _DOORS)
            return globals().setdefault(name, next(door[name] for door in doors if name in door))
        if name in _packages():
            return _import(f"skcensor.{name}")
        raise AttributeError(f"module 'skcensor' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

    def _packages() -> list[str]:
        from pkgutil import iter_modules

        return [module.name for module in iter_modules(__path__) if module.name[0] != "_"]
