"""Timing, memory, and the rows of the table."""

import math
import time
import tracemalloc
import warnings
from dataclasses import dataclass

# Work is repeated for about this long, and the fastest run counts, for us and the peers alike.
_SECONDS = 1.5
_TURN = 0.1


@dataclass
class Row:
    """One comparison. `ratio` must reach `floor`, or with `at_most` stay under it.

    A floor of time leaves a factor of about two, since noise moves a ratio by up to a half.
    """

    work: str
    ours: str
    beside: str
    ratio: float
    floor: float
    at_most: bool = False

    @property
    def passes(self):
        return self.ratio <= self.floor if self.at_most else self.ratio >= self.floor

    def cells(self):
        short = "" if self.passes else f" **past its floor of {times(self.floor)}**"
        return [self.work, self.ours, self.beside, times(self.ratio) + short]


def speedup(work, ours, peer_name, peer, floor):
    return Row(work, duration(ours), f"{peer_name}, {duration(peer)}", peer / ours, floor)


def once(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(*works):
    """Return each work's fastest time in seconds. They take turns, to share the machine's moods."""
    best, rounds, began = [math.inf] * len(works), 0, time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while rounds < 3 or time.perf_counter() - began < _SECONDS * len(works):
            rounds += 1
            for k, work in enumerate(works):
                turn = time.perf_counter()
                while time.perf_counter() - turn < _TURN:
                    best[k] = min(best[k], once(work))
    return best


def fastest(work):
    return race(work)[0]


def peak_megabytes(work):
    """Return the most memory that the work holds at once, NumPy's arrays included."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def duration(seconds):
    unit, name = (1, "s") if seconds >= 1 else (1e-3, "ms") if seconds >= 1e-3 else (1e-6, "µs")
    return f"{seconds / unit:.3g} {name}"


def times(ratio):
    rounded = float(f"{ratio:.3g}")
    return f"{rounded:,.0f}×" if rounded >= 100 else f"{rounded:g}×"
