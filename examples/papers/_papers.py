"""What the five scripts share: their flags, and setting a study beside a paper's tables."""

import argparse
import time
import warnings
from pathlib import Path

import pandas as pd

from skcensor.exceptions import FailedReplicatesWarning

FIGURES = {"estimates": ["mean", "mse"], "intervals": ["length", "coverage"]}


def run(description, real_data, simulation):
    """Read the flags, and run a paper's two parts."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--full", action="store_true", help="run the whole simulation design")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes; -1 for all cores")
    parser.add_argument("--memory", help="a folder for finished work, so that a study can resume")
    flags = parser.parse_args()
    real_data()
    start = time.perf_counter()
    with warnings.catch_warnings():
        # The tables give the share of the replicates that failed.
        warnings.simplefilter("ignore", FailedReplicatesWarning)
        simulation(flags.full, n_jobs=flags.jobs, memory=flags.memory)
    seconds = time.perf_counter() - start
    part = "The whole study" if flags.full else "This part of the study (--full runs it all)"
    print(f"\n{part} took {seconds:.1f} s with --jobs {flags.jobs}.")


def show(title, frame, digits=4):
    """Print a frame or a series under a title."""

    def number(x):
        return f"{x:.{digits}f}" if abs(x) < 1e5 else f"{x:.1e}"

    text = frame.to_string(float_format=number, na_rep="")
    print(f"\n{title}\n{text if len(frame) else '(none)'}")


def cells(studies, keys, by="method"):
    """Return a row per figure of the studies, with its Monte Carlo error.

    Each scheme is named by a tuple, whose parts `keys` names. A column of a paper's table is named
    for the `by`, "method" or "model", and for the figure, as in "wald length".
    """
    parts = []
    for study in studies:
        for kind, figures in FIGURES.items():
            frame = getattr(study, kind).rename(columns={"estimator": "method"})
            for figure in figures if len(frame) else ():
                part = pd.DataFrame(frame["scheme"].tolist(), columns=keys)
                part["quantity"] = frame["quantity"]
                part["column"] = frame[by] + f" {figure}"
                part["ours"] = frame[figure]
                part["se"] = frame["bias_se" if figure == "mean" else f"{figure}_se"]
                part["failed"] = frame["n_failed"] / study.n_replicates
                parts.append(part)
    return pd.concat(parts, ignore_index=True)


def beside_published(ours, paper):
    """Add the `published` value of each cell, or NaN where the paper's file has none."""
    table = pd.read_csv(Path(__file__).parent / "published" / f"{paper}.csv", comment="#")
    keys = list(table.columns[: table.columns.get_loc("quantity") + 1])
    return ours.merge(table.melt(keys, var_name="column", value_name="published"), how="left")


def show_cells(title, compared, columns, digits=3):
    """Print some columns of the study, a row per design and quantity."""
    keys = list(compared.columns[: compared.columns.get_loc("column")])
    chosen = compared[compared["column"].isin(columns)]
    sources = [name for name in ("ours", "published") if name in chosen]
    wide = chosen.pivot(index=keys, columns="column", values=sources).swaplevel(axis=1)
    wide = wide[[(column, source) for column in columns for source in sources]]
    wide = wide.dropna(axis=1, how="all").rename_axis(columns=[None, None])
    wide["failed", ""] = chosen.groupby(keys)["failed"].max()
    show(title, wide, digits)
