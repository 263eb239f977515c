"""Reading a large file, beside pandas, which only splits it."""

import io

import numpy as np
import pandas as pd

from benchmarks.measure import Row, duration, race
from skcensor import read_table


def reading():
    rng, size = np.random.default_rng(0), 1_000_000
    frame = pd.DataFrame(
        {
            "Serial": np.arange(size) + 5_000_000,
            "Hours": np.round(1000 * rng.weibull(1.5, size) + 0.01, 2),
            "Status": rng.choice(["F", "S"], size),
            "Tester": rng.choice(["JB", "MK"], size),
        }
    )
    content = frame.to_csv(index=False).encode()
    ours, peer = race(
        lambda: read_table(io.BytesIO(content)), lambda: pd.read_csv(io.BytesIO(content))
    )
    beside = f"pandas' `read_csv`, {duration(peer)}"
    yield Row("`read_table`, a million rows", duration(ours), beside, ours / peer, 22, at_most=True)
