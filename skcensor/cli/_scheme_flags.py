"""From the flags that say how the test was run to a scheme."""

from argparse import Namespace
from collections.abc import Hashable

import pandas as pd

from skcensor import schemes
from skcensor.cli._file_flags import rounds_after_scheme
from skcensor.cli._parser import (
    UsageError,
    as_dict,
    refuse,
)
from skcensor.schemes._internal import read_removals
from skcensor.table import life_table
from skcensor.table._internal import Rounding, read_label, read_record, sorted_groups, with_notes


def scheme_of(flags: Namespace, record: pd.DataFrame | None = None) -> schemes.Scheme | None:
    """Return the scheme, or None if no flag gives one. `record` is the file, if there is one."""
    n_units, sizes, set_size = flags.units, sizes_of(flags, record), flags.set_size or 1
    if n_units is not None and n_units % set_size:
        raise UsageError(f"--units {n_units} does not divide into sets of --set-size {set_size}.")
    if flags.inspect_at and record is not None and flags.time is None:
        _refuse_counts(record, len(flags.inspect_at))
    if flags.separate:
        return _separate(flags, sizes, record)
    scheme = _until_stop(flags, n_units and n_units // set_size)
    if scheme is None:
        if n_units is None and sizes is None and flags.set_size is None:
            return None
        total = sum(sizes.values()) if sizes else n_units
        if record is not None and total and _lists_survivors(record, total, sizes, set_size):
            return None
        scheme = schemes.Complete(n_units and n_units // set_size)
    if flags.set_size is not None:
        scheme = schemes.FirstFailure(scheme, set_size)
    return scheme if sizes is None else schemes.Joint(scheme, sizes)


def with_scheme(
    flags: Namespace, record: pd.DataFrame
) -> tuple[pd.DataFrame, schemes.Scheme | None]:
    """Return the two arguments of `fit`. A scheme cannot go with times that became intervals."""
    scheme = scheme_of(flags, record)
    if not rounds_after_scheme(flags) or "reading" not in record.attrs:
        return record, scheme
    whole = record if scheme is None else with_notes(scheme.transform(record), record)
    table = life_table(whole, rounded=flags.rounded, step=flags.step)
    table.attrs["reading"] = account = record.attrs["reading"]
    account["notes"] += Rounding(flags.rounded, flags.step).notes()
    account.n_rows = len(table)
    return table, None


def _separate(
    flags: Namespace, sizes: dict[Hashable, int] | None, record: pd.DataFrame | None
) -> schemes.Scheme | None:
    """Give each group a test of its own, by the same flags."""
    if sizes is None:
        raise UsageError("--separate needs the units of each group, as in --sizes A=20,B=25.")
    if _until_stop(flags, None) is None and (
        record is not None
        and _lists_survivors(record, sum(sizes.values()), sizes, flags.set_size or 1)
    ):
        return None
    alone = vars(flags) | {"sizes": None, "separate": None}
    each = {group: required_scheme(Namespace(**alone | {"units": n})) for group, n in sizes.items()}
    if not (by := list(getattr(flags, "covariates", None) or ())):
        return schemes.Separate(each)
    levels = {_level(str(group), by): scheme for group, scheme in each.items()}
    return schemes.Separate(levels, by=by if len(by) > 1 else by[0])


def _level(text: str, columns: list[str]) -> Hashable:
    """Read the covariates of one level of a test, as in 170/200."""
    parts = text.split("/") if len(columns) > 1 else [text]
    if len(parts) != len(columns):
        raise UsageError(f"--sizes needs each level as {'/'.join(columns)}=UNITS; got {text}.")
    numbers = pd.to_numeric(pd.Series(parts), errors="coerce").tolist()
    values = tuple(part if pd.isna(x) else x for part, x in zip(parts, numbers, strict=True))
    return values if len(values) > 1 else values[0]


def required_scheme(flags: Namespace) -> schemes.Scheme:
    """Return the scheme of a test that has no file to count its units in."""
    scheme = scheme_of(flags)
    if scheme is None:
        raise UsageError("say how the test is run, with at least --units, --removals or --sizes.")
    return scheme


def _until_stop(flags: Namespace, n: int | None) -> schemes.Scheme | None:
    plan = _plan(flags, n)
    if plan is None or flags.stop_time is None:
        refuse(flags, ["stop-at"], "chooses between --stop-time and --failures or --removals")
        return plan if flags.stop_time is None else schemes.TypeI(flags.stop_time, n)
    if flags.stop_at == "last":
        return plan & schemes.TypeI(flags.stop_time)
    if isinstance(plan, schemes.ProgressiveTypeII):
        return schemes.ProgressiveHybrid(flags.removals, flags.stop_time)
    return plan | schemes.TypeI(flags.stop_time)


def _plan(flags: Namespace, n: int | None) -> schemes.Scheme | None:
    """Return the scheme apart from --stop-time. `n` counts units, or sets where there are any."""
    if times := flags.inspect_at or flags.withdraw_at:
        own = "inspect-at" if flags.inspect_at else "withdraw-at"
        others = {"withdraw-at", "threshold", "removal-chance", "failures", "stop-time"} - {own}
        refuse(flags, sorted(others), f"does not go with --{own}, which stops at its last time")
        kind = schemes.ProgressiveInterval if flags.inspect_at else schemes.ProgressiveTypeI
        return kind(times, [0] * len(times) if flags.removals is None else flags.removals, n)
    if flags.removals is not None:
        refuse(flags, ["removal-chance"], "makes the removals random, so leave out --removals")
        _check_removals(flags, n)
        if flags.threshold is None:
            return schemes.ProgressiveTypeII(flags.removals)
        return schemes.AdaptiveProgressiveTypeII(flags.removals, flags.threshold)
    refuse(flags, ["threshold"], "changes the --removals, so it needs them")
    if flags.failures is None:
        refuse(flags, ["removal-chance"], "needs --failures")
        return None
    if flags.removal_chance is None:
        return schemes.TypeII(flags.failures, n)
    return schemes.BinomialRemovals(flags.failures, flags.removal_chance, n)


def _check_removals(flags: Namespace, n: int | None) -> None:
    removals = read_removals(flags.removals)
    m, withdrawn = len(removals), int(removals.sum())
    if flags.failures not in (None, m):
        raise UsageError(f"--failures is {flags.failures}, but --removals has {m} entries.")
    if n not in (None, m + withdrawn):
        total = (m + withdrawn) * (flags.set_size or 1)
        raise UsageError(
            f"--units is {flags.units}, but --removals makes {total}: {m} failures and "
            f"{withdrawn} withdrawals."
        )


def sizes_of(flags: Namespace, record: pd.DataFrame | None = None) -> dict[Hashable, int] | None:
    """Return --sizes, each label of the type that it has in the file or will have in one."""
    sizes = as_dict(flags.sizes, "--sizes")
    if sizes is None:
        return None
    if flags.units not in (None, sum(sizes.values())):
        raise UsageError(f"--units is {flags.units}, but --sizes adds up to {sum(sizes.values())}.")
    known = {} if record is None else {str(label): label for label in sorted_groups(record)}

    def label_of(text: str) -> Hashable:
        typed = read_label(text)
        return known.get(text, typed if isinstance(typed, int) else text)

    return {label_of(text): size for text, size in sizes.items()}


def _lists_survivors(
    record: pd.DataFrame, n_units: int, sizes: dict[Hashable, int] | None, set_size: int
) -> bool:
    """With no stop given, the file must account for all the units, as failures or as survivors."""
    table = read_record(record).to_table()
    listed, n_failures = table["count"].sum(), table["count"][table["event"]].sum()
    if n_failures * set_size >= n_units:
        return False
    if listed == n_failures:
        raise UsageError(
            f"{n_units} units were on test and the file has {n_failures} failures, so say how the "
            f"test stopped: --failures {n_failures} if at the last of them, --stop-time T, or "
            "--removals."
        )
    if listed != n_units:
        raise UsageError(f"the file lists {listed} units, and --units or --sizes gives {n_units}.")
    if sizes is not None:
        found = {g: int(table["count"][table["group"] == g].sum()) for g in sorted_groups(table)}
        if found != sizes:
            raise UsageError(f"the file's groups have {found} units, and --sizes gives {sizes}.")
    if set_size > 1:
        raise UsageError("--set-size needs to know how the test stopped, as by --failures.")
    return True


def _refuse_counts(record: pd.DataFrame, n_inspections: int) -> None:
    """A bare column is read as times, and the numbers found at each inspection look just alike."""
    if record.shape == (n_inspections, 1) and (record["time"] % 1 == 0).all():
        raise UsageError(
            "the file has one whole number for each inspection. If those count the failures, give "
            "it the columns `time` and `count`; if they are times, confirm that with --time 0."
        )
