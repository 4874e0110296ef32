"""The power curve."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from lpcm._errors import DesignError
from lpcm._text import count
from lpcm.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lpcm.planning import Power

_TESTS = {"robust": "robust test", "model": "model-based test"}


def plot_power(
    result: "Power", *, n: Iterable[int] | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Quick power by sample size for both tests, and the simulated power if there is one.

    The legend gives each test's true level: power bought with false alarms is no gain.

    Args:
        result: That of `lpcm.planning.power`, `sample_size` or `detectable_effect`.
        n: The total sizes; by default up to 2.5 times the planned one.
        ax: The axes to draw on; by default new ones.
    """
    from lpcm.planning import Power

    if not isinstance(result, Power):
        raise DesignError(
            f"This plot takes the result of lpcm.planning.power, not this {type(result).__name__}."
        )
    curve, ax = result.curve(n).sort_values("n"), canvas.axes(ax)
    for number, (kind, label) in enumerate(_TESTS.items()):
        row, look = result.table.loc[kind], canvas.style(number)
        line: canvas.Look = look | {"linestyle": "--" if number else "-", "markersize": 3.5}
        ax.plot(curve["n"], curve[f"power_{kind}"], **line)
        canvas.key(ax, f"{label} (true level {row['level']:.1%})", **line)
        if result.replications:
            hollow: canvas.Look = look | {"markerfacecolor": "white", "markersize": 7}
            ax.errorbar(result.n, row["simulated"], 1.96 * row["mc_error"], zorder=3, **hollow)
    planned: canvas.Look = {"color": canvas.GREY, "linestyle": ":"}
    ax.axvline(result.n, **planned)
    canvas.key(ax, f"{count(result.n, 'person')}: power {result.power:.1%}", **planned)
    if result.replications:
        label = f"{count(result.replications, 'simulated trial')}, ± 1.96 errors"
        canvas.key(ax, label, marker="o", color=canvas.GREY, markerfacecolor="white", markersize=7)
    ax.set(xlim=(0, None), ylim=(0, 1.02))
    ax.grid(axis="y", alpha=0.25)
    title = f"{result.name}, at level {result.alpha:g}"
    return canvas.finish(ax, title, "Persons enrolled, in all", "Power")
