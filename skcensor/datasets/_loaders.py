"""One loader for each data set."""

from __future__ import annotations

import textwrap
from importlib import resources
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

from skcensor._validation import check_count
from skcensor.schemes import (
    AdaptiveProgressiveTypeII,
    Complete,
    Joint,
    Scheme,
    Separate,
    TypeI,
    TypeII,
)
from skcensor.table import life_table


def load_carbon_fibers() -> Bunch:
    """Load the breaking stress of 100 carbon fibres (Nichols and Padgett, 2006).

    Returns
    -------
    Bunch
        ``times`` (an array, in GPa), ``scheme`` (complete), ``table`` and ``DESCR``.

    Examples
    --------
    >>> from skcensor.datasets import load_carbon_fibers
    >>> load_carbon_fibers().times[:3]
    array([0.39, 0.81, 0.85])
    """
    return _bunch(
        _read("carbon_fibers"),
        Complete(),
        "Breaking stress of 100 carbon fibres, in GPa. A complete sample.",
        source="Nichols and Padgett (2006)",
    )


def load_carbon_fibers_adaptive(threshold: float = 1.60) -> Bunch:
    """Load an adaptive progressive Type-II test of the carbon fibres (Sewailem, 2019).

    Parameters
    ----------
    threshold : {1.60, 3.66}, default 1.60
        Which of the two published tests.

    Returns
    -------
    Bunch
        ``times`` (an array of 60 failures, in GPa), ``scheme``, ``table`` and ``DESCR``.

    Examples
    --------
    >>> from skcensor.datasets import load_carbon_fibers_adaptive
    >>> load_carbon_fibers_adaptive(threshold=1.60).table.head(3)
       time  event  count
    0  0.39   True      1
    1  0.39  False     30
    2  0.81   True      1
    """
    if threshold not in (1.60, 3.66):
        raise ValueError(
            f"threshold must be 1.60 or 3.66, the two published tests; got {threshold!r}. For "
            "another, apply a scheme to load_carbon_fibers().times."
        )
    description = (
        "60 failures drawn from the breaking stresses of 100 carbon fibres, in GPa. An adaptive "
        f"progressive Type-II test with removals 30, 0*58, 10 and threshold {threshold:.2f}."
    )
    if threshold == 1.60:
        description += " As published, it lists 2.81 three times; the full data have it twice."
    return _bunch(
        _read(f"carbon_fibers_adaptive_{threshold:.2f}"),
        AdaptiveProgressiveTypeII(removals="30, 0*58, 10", threshold=threshold),
        description,
        source="Sewailem (2019), Table 11, from the data of Nichols and Padgett (2006)",
    )


def load_fly_ash_bricks() -> Bunch:
    """Load the compressive strength of 50 fly ash bricks (Teza, 2015).

    Returns
    -------
    Bunch
        ``times`` (an array), ``scheme`` (complete), ``table`` and ``DESCR``.

    Examples
    --------
    >>> from skcensor.datasets import load_fly_ash_bricks
    >>> len(load_fly_ash_bricks().times)
    50
    """
    return _bunch(
        _read("fly_ash_bricks"),
        Complete(),
        "Compressive strength of 50 fly ash bricks. A complete sample.",
        source="Teza (2015), as printed by Pandey, Srivastava and Shukla (2024)",
    )


def load_cable_insulation() -> Bunch:
    """Load 25 failures among 40 cables with two kinds of insulation (Lawless, 2003).

    The kind is known only for the cables that failed, so this is a mixture.

    Returns
    -------
    Bunch
        ``times`` (a frame of ``time`` and ``group``), ``scheme`` (Type-II), ``table`` and
        ``DESCR``.

    Examples
    --------
    >>> from skcensor.datasets import load_cable_insulation
    >>> load_cable_insulation().table.tail(2)
        time  event  count group
    22  67.7   True      1    II
    23  67.7  False     15  None
    """
    return _bunch(
        _read("cable_insulation"),
        TypeII(25, n_units=40),
        "25 failures among 40 cables with two kinds of insulation, I and II. The paper gives no "
        "removals, so the test is taken as Type-II: 15 cables of unknown kind leave at 67.7.",
        source="Lawless (2003), as printed by Bhavsar and Patel (2022)",
    )


def load_pike_rats() -> Bunch:
    """Load the days to cancer of 19 rats, the usual example of a threshold (Pike, 1966).

    Returns
    -------
    Bunch
        ``table``, ``DESCR``, and ``times``, which is the table again. ``scheme`` is None, since
        the two censored rats left by no plan.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.datasets import load_pike_rats
    >>> LifetimeModel("shifted-weibull").fit(load_pike_rats().table).params_.round(1).to_dict()
    {'shape': 2.7, 'scale': 108.4, 'threshold': 122.0}
    """
    return _bunch(
        life_table(_read("pike_rats")),
        None,
        "Days until cancer appeared in 19 rats. Two of them are censored.",
        source="Pike (1966)",
    )


def load_poison_survival() -> Bunch:
    """Load the survival times of 48 poisoned animals (Box and Cox, 1964).

    Returns
    -------
    Bunch
        ``times`` (an array), ``scheme`` (complete), ``table`` and ``DESCR``.

    Examples
    --------
    >>> from skcensor.datasets import load_poison_survival
    >>> len(load_poison_survival().times)
    48
    """
    return _bunch(
        _read("poison_survival"),
        Complete(),
        "Survival times of 48 poisoned animals. A complete sample.",
        source="Box and Cox (1964), as printed by Prakash (2021)",
    )


def load_fiber_strength(n_failures: int | None = None) -> Bunch:
    """Load the strength of 69 fibres at 20 mm gauge and 63 at 10 mm (Badar and Priest, 1982).

    Parameters
    ----------
    n_failures : int, optional
        Run the 132 fibres as one joint Type-II test that stops at this failure. By default
        every fibre fails.

    Returns
    -------
    Bunch
        ``times`` (a frame of ``time``, in GPa, and ``group``), ``scheme`` (joint), ``table`` and
        ``DESCR``.

    Examples
    --------
    >>> from skcensor.datasets import load_fiber_strength
    >>> load_fiber_strength(n_failures=20).table.query("not event")[["time", "count", "group"]]
         time  count group
    20  2.132     61  10mm
    21  2.132     51  20mm
    """
    times = _read("fiber_strength")
    scheme: Scheme = Complete()
    test = "Both samples are complete."
    if n_failures is not None:
        if check_count(n_failures, "n_failures") > len(times):
            raise ValueError(f"n_failures is {n_failures}, but there are {len(times)} fibres.")
        times = times.sort_values("time", kind="stable", ignore_index=True).head(n_failures)
        scheme = TypeII(n_failures)
        test = f"A joint Type-II test that stops at failure {n_failures}."
    return _bunch(
        times,
        Joint(scheme, sizes={"20mm": 69, "10mm": 63}),
        f"Strength of 69 fibres at 20 mm gauge and 63 at 10 mm, in GPa. {test}",
        source="Badar and Priest (1982), as printed by Hassan, Elsherpieny and Aghel (2023)",
    )


def load_solar_lighting() -> Bunch:
    """Load a step-stress test of 35 solar lighting devices (Han and Kundu, 2014).

    Returns
    -------
    Bunch
        ``times`` (an array of 31 failures, in hundreds of hours), ``scheme`` (Type-I),
        ``table``, ``DESCR``, and ``change_time``, when the temperature was raised.

    Examples
    --------
    >>> from skcensor.datasets import load_solar_lighting
    >>> load_solar_lighting().change_time
    5.0
    """
    data = _bunch(
        _read("solar_lighting"),
        TypeI(6.0, n_units=35),
        "31 failures among 35 solar lighting devices, in hundreds of hours. A step-stress test: "
        "293 K was raised to 353 K at time 5, and the test stopped at time 6.",
        source="Han and Kundu (2014)",
    )
    data.change_time = 5.0
    return data


def load_class_b_insulation() -> Bunch:
    """Load a test of 40 motorettes at four temperatures (Nelson and Hahn, 1972).

    Returns
    -------
    Bunch
        ``times`` (a frame of 17 failures, with ``time`` in hours and ``temperature_c``),
        ``scheme`` (Type-I at each temperature), ``table``, ``DESCR``, and ``use``, the
        temperature in normal use.

    Examples
    --------
    >>> from skcensor.datasets import load_class_b_insulation
    >>> load_class_b_insulation().use
    {'temperature_c': 130}
    """
    stops = {150: 8064, 170: 5448, 190: 1680, 220: 528}
    data = _bunch(
        _failures_of("class_b_insulation", ["temperature_c"]),
        Separate({level: TypeI(stop, 10) for level, stop in stops.items()}, by="temperature_c"),
        "17 failures of Class B insulation among 40 motorettes, in hours. Ten ran at each of 150, "
        "170, 190 and 220 °C, and each temperature stopped at its own time. Normal use is 130 °C.",
        source="Nelson and Hahn (1972)",
    )
    data.use = {"temperature_c": 130}
    return data


def load_glass_capacitors() -> Bunch:
    """Load a test of 64 glass capacitors at two temperatures and four voltages (Zelen, 1959).

    Returns
    -------
    Bunch
        ``times`` (a frame of 32 failures, with ``time`` in hours, ``temperature_c`` and
        ``voltage_v``), ``scheme`` (Type-II in each cell), ``table`` and ``DESCR``.

    Examples
    --------
    >>> from skcensor.datasets import load_glass_capacitors
    >>> load_glass_capacitors().times.shape
    (32, 3)
    """
    stresses = ["temperature_c", "voltage_v"]
    cells = [(celsius, volts) for celsius in (170, 180) for volts in (200, 250, 300, 350)]
    return _bunch(
        _failures_of("glass_capacitors", stresses),
        Separate({cell: TypeII(4, n_units=8) for cell in cells}, by=stresses),
        "32 failures among 64 glass capacitors, in hours. Eight ran at each pairing of 170 or "
        "180 °C with 200, 250, 300 or 350 V, until the fourth of them failed.",
        source="Zelen (1959)",
    )


def _failures_of(name: str, covariates: list[str]) -> pd.DataFrame:
    """Return a row for each failure in a life table."""
    table = _read(name)
    rows = table.index.repeat(table["count"] * table["event"])
    return table.loc[rows, ["time", *covariates]].astype(float).reset_index(drop=True)


def _read(name: str) -> Any:
    """Return the times as an array, or as a frame if there is more to them."""
    with (resources.files("skcensor.datasets") / "data" / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file)
    return frame if frame.shape[1] > 1 else frame["time"].to_numpy(copy=True)


def _bunch(times: Any, scheme: Scheme | None, description: str, source: str) -> Bunch:
    text = f"{textwrap.fill(description, 79)}\n\n{textwrap.fill(f'Source: {source}.', 79)}\n"
    table = times.copy() if scheme is None else scheme.transform(times)
    table.attrs.pop("scheme", None)
    return Bunch(times=times, scheme=scheme, table=table, DESCR=text)
