"""What the sections of the coverage benchmark share."""

import importlib
import math
import sys
from pathlib import Path

LEVEL = 0.95


def paper(name):
    """Import a paper's script, which holds its designs."""
    folder = str(Path(__file__).parents[1] / "examples" / "papers")
    if folder not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


def error(share, n):
    """Return the standard error of a share among n runs."""
    return math.sqrt(share * (1 - share) / n)


def span(values):
    """Return the least and the greatest of some shares, as text."""
    return f"{min(values):.3f} to {max(values):.3f}"


def print_table(caption, rows):
    """Print dicts with the same keys as a Markdown table."""

    def line(items):
        texts = (f"{x:.3f}" if isinstance(x, float) else str(x) for x in items)
        return "| " + " | ".join(text.replace("|", r"\|") for text in texts) + " |"

    head = [line(rows[0]), "|---" * len(rows[0]) + "|"]
    print("", caption, "", *head, *(line(row.values()) for row in rows), sep="\n", flush=True)
