"""Plots of the persons: the person–item map, and individual change."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm._text import count
from lpcm.fitting import Fit
from lpcm.fitting.common_scale import traits
from lpcm.fitting.core import check_level
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import Analysis
from lpcm.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEAD = 6  # the height of the persons' histogram, in rows


def plot_person_item_map(
    source: Fit | Analysis,
    *,
    time: Hashable = None,
    trait: Hashable = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The persons (Warm's estimates) above the items' thresholds, on one scale.

    Args:
        source: A fit, or an analysis, whose `main_fit` is drawn.
        time: The follow-up that is drawn over the baseline; by default the last.
        trait: Where the fit has several; by default the first.
        ax: The axes to draw on; by default new ones.
    """
    fit = canvas.main_fit(source)
    data = fit.data
    visits = [0] if len(data.times) == 1 and time is None else [0, canvas.follow_up(fit, time)]
    persons, members, suffix = _one_trait(fit, fit.person_estimates(), trait)
    items = [item for item, member in zip(data.items, members, strict=True) if member]
    table = fit.item_parameters
    table = table[table["item"].isin(items)]
    middle = table[np.isfinite(table["threshold"])].groupby("item")["threshold"].mean()
    items.sort(key=lambda item: middle.get(item, np.inf))
    row = pd.Series(range(len(items)), items)

    width = 7 + 0.06 * min(max(map(len, items)), 40)
    ax = canvas.axes(ax, max(3.6, 1.3 + 0.2 * (len(items) + _HEAD)), width)
    notes = _histograms(ax, persons, [data.times[t] for t in visits])
    finite = table[np.isfinite(table["threshold"])].groupby("item")["threshold"]
    ax.hlines(row[middle.index], finite.min(), finite.max(), color=canvas.GREY, linewidth=0.7)
    for h, steps in table.groupby("category"):
        look = canvas.style(h - 1)
        at = row[steps["item"]] + canvas.dodge(h - 1, table["category"].max(), 0.45)
        canvas.marks(ax, at, steps["threshold"], look, across=True)
        canvas.key(ax, f"threshold {h}", **look)
    bare = row.drop(table["item"].unique())
    canvas.marks(ax, bare, np.full(len(bare), np.nan), {"color": canvas.GREY}, across=True)
    canvas.rows(ax, items, top=-_HEAD - 1)
    canvas.key_edges(ax)
    return canvas.finish(ax, f"Persons and item thresholds{suffix}", "Trait (logits)", "", notes)


def _histograms(ax: "Axes", persons: pd.DataFrame, times: list[Hashable]) -> list[str]:
    """Each visit's share of persons in each bin, above row 0. Returns notes on the rest."""
    persons = persons[[time in times for time in persons["time"]]]
    theta = persons["theta_warm"].to_numpy()
    weights, finite = _weights(persons), np.isfinite(theta)
    n_bins = np.clip(len(np.unique(theta[finite])) // 3, 4, 24)
    edges = np.histogram_bin_edges(theta[finite], n_bins)
    at = [finite & np.array([visit == time for visit in persons["time"]], bool) for time in times]
    counts = np.array([np.histogram(theta[own], edges, weights=weights[own])[0] for own in at])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-12)
    heights = -0.8 - _HEAD * shares / max(shares.max(), 1e-12)
    ax.stairs(heights[0], edges, baseline=-0.8, fill=True, color="#c8c8c8")
    looks: list[canvas.Look] = [
        {"color": "#c8c8c8", "linewidth": 7},
        {"color": "black", "linewidth": 1.2},
    ]
    for height in heights[1:]:
        ax.stairs(height, edges, baseline=-0.8, **looks[1])
    for time, size, look in zip(times, counts.sum(axis=1), looks, strict=False):
        when = f" at visit {time}" * (len(times) > 1)
        canvas.key(ax, f"{count(size, 'person')}{when}", linestyle="-", **look)
    lost = count(weights[~finite].sum(), "estimate")
    return [] if finite.all() else [f"Not drawn: {lost} of persons, infinite or undetermined."]


def plot_person_change(
    source: Fit | Analysis,
    *,
    time: Hashable = None,
    trait: Hashable = None,
    alpha: float = 0.05,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each person's change from baseline (Warm's estimate ± 1.96 errors), sorted within groups.

    Args:
        source: A fit, or an analysis, whose `main_fit` is drawn.
        time: The follow-up; by default the last.
        trait: Where the fit has several; by default the first.
        alpha: A marker is filled where the person's exact p-value, unadjusted, is below this.
        ax: The axes to draw on; by default new ones.
    """
    fit = canvas.main_fit(source)
    check_level(alpha)
    data, visit = fit.data, fit.data.times[canvas.follow_up(fit, time)]
    table, _, suffix = _one_trait(fit, fit.person_change(), trait)
    table = table[table["time"] == visit].sort_values("change", kind="stable")
    if table.empty:
        raise DesignError(f"Nobody answered both at baseline and at visit {visit}. Try time=.")

    ax, start = canvas.axes(ax, width=8), 0.0
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    for g, group in enumerate(data.groups):
        own, look = table[table["group"] == group], canvas.style(g)
        at, start = start + np.arange(len(own)), start + len(own) + len(table) / 25
        change, margin = own["change"].to_numpy(), 1.96 * own["se"].to_numpy()
        has, clear = np.isfinite(change) & np.isfinite(margin), (own["p_exact"] < alpha).to_numpy()
        bars = ax.vlines(at[has], change[has] - margin[has], change[has] + margin[has])
        bars.set(color=look["color"], alpha=0.3, linewidth=0.7, rasterized=len(at) > canvas.CROWD)
        small = look | {"markersize": 4 if len(table) < 200 else 3, "markeredgewidth": 0.7}
        canvas.marks(ax, at[~clear], change[~clear], small | {"markerfacecolor": "white"})
        canvas.marks(ax, at[clear], change[clear], small)
        name = canvas.shortened(canvas.group_name(group), 60) if len(data.groups) > 1 else "all"
        weights = _weights(own)
        sizes = f"{weights @ clear:,.10g} of {weights.sum():,.10g} filled"
        canvas.key(ax, f"{name}: {sizes}", **look)
    canvas.key(ax, f"filled: exact p < {alpha:g}", marker="o", color=canvas.GREY)
    canvas.key_edges(ax)
    ax.set_xticks([])
    missing = data.weights.sum() - _weights(table).sum()
    notes = [f"Not drawn: {count(missing, 'person')} without both visits."] * bool(missing > 1e-6)
    title = f"Individual change by visit {visit}{suffix}"
    return canvas.finish(ax, title, "Persons", "Change (logits, ± 1.96 errors)", notes)


def _one_trait(
    fit: Fit, table: pd.DataFrame, trait: Hashable
) -> tuple[pd.DataFrame, np.ndarray, str]:
    """One trait's rows, its items, and the words for a title."""
    known = traits(core_of(fit))
    name = list(known)[canvas.position("trait", trait, list(known), 0)]
    if len(known) == 1:
        return table, known[name], ""
    return table[table["trait"] == name], known[name], f": {name}"


def _weights(table: pd.DataFrame) -> np.ndarray:
    return table["weight"].to_numpy(float) if "weight" in table else np.ones(len(table))
