"""Plots of an analysis plan's further steps: the tipping point, and subgroups."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from lpcm._errors import DesignError
from lpcm._text import p_phrase, visit
from lpcm.fitting import HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.mixed import MixedFit
from lpcm.mixed.imputation import Assumption
from lpcm.mixed.tipping import Tipping
from lpcm.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_tipping_point(
    fit: MixedFit,
    assumption: Assumption = "mar",
    *,
    group: Hashable = None,
    time: Hashable = None,
    alpha: float = 0.05,
    ax: "Axes | None" = None,
) -> "Axes":
    """The effect and its interval as `delta` grows. The arguments are those of `tipping_point`."""
    if not isinstance(fit, MixedFit):
        raise DesignError(f"Give the result of lpcm.mixed.fit, not this {type(fit).__name__}.")
    tipping = Tipping.of(core_of(fit), assumption, group, time)
    point, error = tipping.point(alpha), np.nanmin(tipping.known[1].se_robust)
    reach = 8 * error if np.isnan(point) else np.copysign(max(1.5 * abs(point), 3 * error), point)
    deltas = np.linspace(-reach if np.isnan(point) else -reach / 4, reach, 60)
    found = [tipping.columns(delta, alpha) for delta in deltas]
    estimate, low, high = (
        np.array([x[c] for x in found]).T for c in ("estimate", "ci_low", "ci_high")
    )

    ax, unit = canvas.axes(ax), canvas.unit(fit)
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    for j, row in enumerate(tipping.described.itertuples()):
        color = canvas.style(j + 1)["color"]
        ax.fill_between(deltas, low[j], high[j], color=color, alpha=0.15, linewidth=0)
        ax.plot(deltas, estimate[j], color=color)
        canvas.key(ax, _series(row.group, row.item), color=color, linestyle="-")
    if not np.isnan(point):
        ax.axvline(point, color="black", linestyle=":")
        canvas.key(ax, f"the verdict changes at {point:+.2g}", color="black", linestyle=":")
    notes = ["The verdict allows for the number of effects; the bands do not."] * (
        len(estimate) > 1
    )
    title = f"Tipping point at {visit(tipping.described['time'].iloc[0])}"
    ylabel = f"Effect ({unit}, {100 * (1 - alpha):g}% interval)"
    return canvas.finish(ax, title, f"Added to the missing values ({unit})", ylabel, notes)


def plot_subgroups(test: HypothesisTest, *, ax: "Axes | None" = None) -> "Axes":
    """A forest plot of the result of a mixed fit's `subgroups`."""
    table = getattr(test, "table", None)
    if table is None or not {"subgroup", "term", "n"} <= set(table):
        raise DesignError("This plot takes the result of a mixed fit's subgroups().")
    labels = list(dict.fromkeys(table["subgroup"]))
    n_series = len(table) // len(labels)
    ax = canvas.axes(ax, max(2.5, 1.4 + len(labels) * max(0.3, 0.14 * n_series)))
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    canvas.rows(
        ax, labels if n_series > 1 else [f"{r.subgroup} (n = {r.n:g})" for r in table.itertuples()]
    )
    for j in range(n_series):
        own, look = table.iloc[j::n_series], canvas.style(j + 1)
        canvas.intervals(
            ax, np.arange(len(labels)) + canvas.dodge(j, n_series, 0.7), own, look, across=True
        )
        canvas.key(ax, _series(*own[["group", "item"]].iloc[0]), **look)
    canvas.key_edges(ax)
    return canvas.finish(ax, f"{test.name}: {p_phrase(test.pvalue)}", "Effect (95% interval)", "")


def _series(group: Hashable, item: str | None) -> str:
    name = "change" if group is None else canvas.group_name(group)
    return name if item is None else f"{name}: {item}"
