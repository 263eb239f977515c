"""Fit several families to the life test in a file, and rank them."""

from argparse import Namespace

from skcensor.cli._model_flags import model_of, record_of
from skcensor.cli._output import as_table, print_json, print_text
from skcensor.cli._parser import UsageError
from skcensor.cli._scheme_flags import with_scheme
from skcensor.cli._wording import in_flags
from skcensor.families._internal import get_family
from skcensor.model_selection import compare

# Scripts rely on this list, so a new family does not join it.
_USUAL = (
    *("loglogistic", "length-biased-loglogistic", "burr12", "burr3", "weibull", "lognormal"),
    *("exponential", "gamma", "logistic"),
)


def run(flags: Namespace) -> None:
    """Rank the families, and say why any of them has no fit."""
    models = {name: model_of(flags, name) for name in _families(flags)}
    record = record_of(flags, models)
    ranking = compare(models, *with_scheme(flags, record), criterion=flags.criterion)
    reasons = {
        name: in_flags(reason, "compare")
        for name, reason in ranking.pop("reason").items()
        if reason
    }
    if len(reasons) == len(ranking):
        name, reason = next(iter(reasons.items()))
        raise UsageError(f"no family can be fitted. For {name}: {reason}")
    if flags.json:
        rows = [
            {"family": name, **row, "reason": reasons.get(name)} for name, row in ranking.iterrows()
        ]
        print_json(
            {"criterion": flags.criterion, "models": rows, "reading": record.attrs["reading"]}
        )
        return
    shown = ranking.drop(index=list(reasons)).astype({"n_params": int})
    print_text(
        str(record.attrs["reading"]),
        f"{as_table(shown, '{:.3f}')}\nBest first, by {flags.criterion}",
        *(f"{name} has no fit. {reason}" for name, reason in reasons.items()),
    )


def _families(flags: Namespace) -> list[str]:
    named = {name.partition("[")[0] for name, _ in flags.fixed or ()} | set(flags.shared or ())
    own = {
        family: {parameter.name for parameter in get_family(family).parameters}
        for family in (*_USUAL, *(flags.families or ()))
    }
    # Any other name is the model's own, such as a mixture's weight.
    named &= set().union(*own.values())

    def lacking(family: str) -> list[str]:
        return sorted(named - own[family])

    for family in flags.families or ():
        if lacking(family):
            raise UsageError(f"{family} has no parameter {lacking(family)[0]} to share or to fix.")
    chosen = flags.families or [name for name in _USUAL if not lacking(name)]
    if not chosen:
        raise UsageError(f"no family has the parameters {', '.join(sorted(named))}.")
    return chosen
