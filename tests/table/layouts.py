"""One random life table, written in each layout under headings that the reader does not know."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

WORDS = {
    "time": ["Laufleistung", "Durée de vie", "Наработка", "寿命", "Vida útil", "Käyttöikä"],
    "event": ["Befund", "État", "Исход", "状态", "Desenlace", "Tila"],
    "count": ["Häufigkeit", "Combien", "Штук", "件数", "Cuántos", "Kpl"],
    "entry": ["Zugang", "Arrivée", "Вход", "进入", "Ingreso", "Tulo"],
    "lower": ["Untergrenze", "Borne inf", "Нижняя", "下限", "Desde", "Alaraja"],
    "upper": ["Obergrenze", "Borne sup", "Верхняя", "上限", "Hasta", "Yläraja"],
    "start": ["Montage", "Pose", "Установка", "安装", "Puesta", "Asennus"],
    "end": ["Schaden", "Panne", "Отказ", "故障", "Avería", "Vika"],
    "failure_times": ["Brüche", "Ruptures", "Отказы", "失效", "Roturas", "Viat"],
    "suspension_times": ["Durchläufer", "Survivants", "Снятые", "删失", "Retirados", "Ehjät"],
}
CODES = [
    ("gebrochen", "läuft"),
    ("cassé", "bon"),
    ("отказ", "работает"),
    ("失效", "正常"),
    ("Failed", "In service"),
    ("1", "0"),
]
LAYOUTS = ["status", "mode", "bounds", "codes", "dates", "durations", "lists"]
AS_OF = datetime.date(2026, 6, 30)


class Case(NamedTuple):
    """A frame, the keywords that read it rightly, and its units as (time, event, lower, entry)."""

    frame: pd.DataFrame
    keywords: dict
    units: list


def make_case(layout, rng):
    size, language = rng.integers(6, 16), rng.integers(6)
    name = {role: words[language] for role, words in WORDS.items()}
    time = rng.choice(np.arange(40, 900), size, replace=False).astype(float)
    event = rng.permutation(np.arange(size) < rng.integers(3, size - 1))
    lower, entry, count = np.full(size, np.nan), np.zeros(size), np.ones(size, dtype=int)
    columns, settings = {}, {}
    if layout in ("status", "bounds", "codes", "mode") and rng.random() < 0.5:
        columns["entry"] = entry = np.floor(time * rng.uniform(0.05, 0.4, size))
    if layout != "lists" and rng.random() < 0.5:
        columns["count"] = count = rng.permutation(np.r_[1, 1, 12, rng.integers(1, 6, size - 3)])

    if layout in ("status", "durations"):
        failed, running = CODES[language]
        columns |= {"time": time, "event": np.where(event, failed, running)}
        settings = {"failure": failed}
        if layout == "durations":
            columns["time"], settings["unit"] = pd.to_timedelta(time, unit="h"), "hours"
    elif layout == "mode":
        modes = np.resize(["seal", "wear"], size)[np.cumsum(event) - 1]
        columns |= {"time": time, "event": np.where(event, modes, None)}
        settings = {"failure": ["seal", "wear"]}
    elif layout in ("bounds", "codes"):
        kind = np.where(
            event, np.array(["Left", "Interval", "Exact"])[np.cumsum(event) % 3], "Right"
        )
        lower = np.select([kind == "Left", kind == "Interval"], [entry, time // 2 + 1], np.nan)
        low, high = np.where(kind == "Interval", lower, time).astype(object), time.astype(object)
        if layout == "codes":
            columns["event"] = np.char.upper(kind) if language % 2 else kind
        else:
            low[kind == "Left"] = rng.choice([None, "NA", "*"])
            high[~event] = rng.choice([None, "NA", "Inf", "*"])
        columns |= {"lower": low, "upper": high}
    elif layout == "dates":
        form = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"][rng.integers(4)]
        ends = pd.Timestamp(AS_OF) - pd.to_timedelta(event * rng.integers(1, 99, size), unit="D")
        columns["start"] = (ends - pd.to_timedelta(time, unit="D")).strftime(form)
        columns["end"] = np.where(event, ends.strftime(form), None)
        settings = {"as_of": str(AS_OF), "dayfirst": form[1] == "d"}
    else:
        lists = {"failure_times": time[event], "suspension_times": time[~event]}
        columns = {role: pd.Series(times) for role, times in lists.items()}

    frame = pd.DataFrame({name[role]: columns[role] for role in rng.permutation(list(columns))})
    if rng.random() < 0.5:
        frame.insert(0, "Serial", 52000 + np.arange(len(frame)))
        frame["Tested by"] = np.resize(["JB", "MK", "JB"], len(frame))
    units = sorted(
        (t, e, None if np.isnan(low) else low, start)
        for t, e, low, start, n in zip(time, event, lower, entry, count, strict=True)
        for _ in range(n)
    )
    return Case(frame, {role: name[role] for role in columns} | settings, units)


def units_of(table):
    return [
        (row.time, row.event, None if np.isnan(row.lower) else row.lower, row.entry)
        for row in pd.DataFrame({"lower": np.nan, "entry": 0.0, **table}).itertuples()
        for _ in range(row.count)
    ]
