"""Plots of the observed totals: the arms' course, and the distribution of change."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from lpcm._errors import DesignError
from lpcm._text import count, visit
from lpcm.hypotheses import Analysis
from lpcm.hypotheses.observed import total_scores
from lpcm.mixed.means import visit_times
from lpcm.mixed.visits import follow_up
from lpcm.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_course(analysis: Analysis, *, trait: Hashable = None, ax: "Axes | None" = None) -> "Axes":
    """Each arm's observed mean total at each visit, with 95% intervals that take persons singly.

    Args:
        analysis: The result of `lpcm.analyze`.
        trait: Where there are subscales; by default the first.
        ax: The axes to draw on; by default new ones.
    """
    name, _ = _scores(analysis, trait)
    data, table = analysis.data, analysis.observed
    t = follow_up(data, analysis.primary)
    table = table if name is None or "trait" not in table else table[table["trait"] == name]
    half = (
        special.stdtrit(table["n"] - 1.0, 0.975) * table["sd"] / np.sqrt(table["n"].clip(lower=1))
    )
    table = table.assign(
        estimate=table["mean"], ci_low=table["mean"] - half, ci_high=table["mean"] + half
    )
    ax, x = canvas.axes(ax, 3.0, 5.4), visit_times(data.times, analysis.options["time_values"])
    span = min(0.5 * np.diff(x).min(), 0.02 * len(data.groups) * np.ptp(x))
    if len(x) > 2:
        ax.axvline(x[t], color=canvas.GREY, linewidth=0.8, linestyle=":")
    for g, group in enumerate(data.groups):
        own, look = table.iloc[g * len(x) : (g + 1) * len(x)], canvas.style(g) | {"linestyle": "-"}
        seen = own["n"].to_numpy() > 0
        canvas.intervals(ax, (x + canvas.dodge(g, len(data.groups), span))[seen], own[seen], look)
        if len(data.groups) > 1:
            canvas.key(ax, canvas.group_name(group), **look)
    canvas.visit_ticks(ax, x, data.times)
    return canvas.finish(
        ax, "Observed course" + f": {name}" * (name is not None), "Visit", "Mean total score"
    )


def plot_cumulative_change(
    analysis: Analysis, *, time: Hashable = None, trait: Hashable = None, ax: "Axes | None" = None
) -> "Axes":
    """For each arm, the share whose total changed by a given amount or less.

    Args:
        analysis: The result of `lpcm.analyze`.
        time: The follow-up; by default the primary visit.
        trait: Where there are subscales; by default the first.
        ax: The axes to draw on; by default new ones.
    """
    (name, scores), data = _scores(analysis, trait), analysis.data
    t = follow_up(data, analysis.primary if time is None else time)
    change, ax = scores[:, t] - scores[:, 0], canvas.axes(ax)
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    for g, group in enumerate(data.groups):
        own = (data.group_index == g) & ~np.isnan(change)
        values, index = np.unique(change[own], return_inverse=True)
        sizes = np.bincount(index, data.weights[own])
        look = {"color": canvas.style(g)["color"], "linestyle": ("-", "--", "-.", ":")[g % 4]}
        if len(values):
            ax.step(
                [values[0], *values],
                np.r_[0, sizes.cumsum() / sizes.sum() * 100],
                where="post",
                **look,
            )
        label = canvas.group_name(group) if len(data.groups) > 1 else "all"
        canvas.key(ax, f"{label} (n = {sizes.sum():,.10g})", **look)
    lacking = data.weights @ np.isnan(change)
    notes = [f"Not drawn: {count(lacking, 'person')} without both totals."] * bool(lacking)
    title = f"Distribution of change by {visit(data.times[t])}" + f": {name}" * (name is not None)
    return canvas.finish(
        ax, title, "Change in the total score (points)", "Cumulative percent", notes
    )


def _scores(analysis: Analysis, trait: Hashable) -> tuple[Hashable, np.ndarray]:
    if not isinstance(analysis, Analysis):
        raise DesignError(f"Give the result of lpcm.analyze, not this {type(analysis).__name__}.")
    scores = total_scores(
        analysis.data, analysis.options["traits"], analysis.options["min_answered"]
    )
    return list(scores.items())[canvas.position("trait", trait, list(scores), 0)]
