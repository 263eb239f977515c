"""Numbers on a linear axis. This module imports matplotlib, so it is imported only when needed."""

from matplotlib.ticker import ScalarFormatter


class PlainNumbers(ScalarFormatter):
    """Typesets only the power of ten. Parsing each tick as mathematics doubles a plot's time."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=True)
        self.set_powerlimits((-4, 5))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")
