"""Plots of the items: category curves, and Andersen's graphical check."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, listing
from lpcm._labels import coded
from lpcm._text import p_phrase
from lpcm.fitting import Fit
from lpcm.fitting.common_scale import Scale, common_scale, points
from lpcm.fitting.estimates import core_of
from lpcm.fitting.extensions import STYLE
from lpcm.hypotheses import Analysis
from lpcm.persons.curves import chances
from lpcm.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lpcm.checks import AndersenTest


def plot_categories(
    source: Fit | Analysis,
    item: str | None = None,
    *,
    group: Hashable = None,
    time: Hashable = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The chance of each of an item's answers, at baseline and at a follow-up.

    Args:
        source: A fit, or an analysis, whose `main_fit` is drawn.
        item: By default the first.
        group: By default the last. With doses, it is drawn at its mean dose.
        time: The follow-up; by default the last.
        ax: The axes to draw on; by default new ones.
    """
    fit = canvas.main_fit(source)
    data, scale = fit.data, common_scale(core_of(fit))
    i = canvas.position("item", item, data.items, 0)
    g = canvas.position("group", group, data.groups)
    visits = [0] if len(data.times) == 1 and time is None else [0, canvas.follow_up(fit, time)]
    if not scale.known[i]:
        raise DesignError(f"Nobody who carries information answered {data.items[i]}.")
    table = fit.item_parameters
    thresholds = table["threshold"][table["item"] == data.items[i]].to_numpy()
    reach = np.append(thresholds[np.isfinite(thresholds)], 0)
    theta, notes = np.linspace(reach.min() - 3.5, reach.max() + 3.5, 201), list[str]()
    curves = {t: _curves(fit, scale, (i, g, t), theta, notes) for t in visits}

    ax = canvas.axes(ax)
    for h in range(len(codes := data.categories[data.items[i]])):
        used, label = np.isfinite(scale.offset[i, h]), coded(codes, h)
        canvas.key(ax, f"answer {label}{'' if used else ' (unused)'}", **canvas.style(h))
        for t, curve in curves.items():
            if used and curve is not None:
                look: canvas.Look = {"linestyle": "--", "markerfacecolor": "white"} if t else {}
                look |= canvas.style(h) | {"markevery": (10 * bool(t), 20), "markersize": 4.5}
                ax.plot(theta, curve[:, h], linewidth=1.3, **look)
    for t in visits if len(visits) > 1 else []:
        dashes = "--" if t else "-"
        canvas.key(ax, f"visit {data.times[t]}", color=canvas.GREY, linestyle=dashes)
    ax.set(xlim=theta[[0, -1]], ylim=(-0.02, 1.02))
    whose = f", group {data.groups[g]}" * (len(data.groups) > 1)
    title = f"Answers to {data.items[i]}{whose}{', at the mean dose' * bool(data.doses)}"
    return canvas.finish(ax, title, "Trait at baseline (logits)", "Probability", notes)


def _curves(
    fit: Fit, scale: Scale, where: tuple[int, int, int], theta: np.ndarray, notes: list[str]
) -> np.ndarray | None:
    """θ × categories, for an item, group and visit; or None, with the reason added to the notes."""
    (i, g, t), data, model = where, fit.data, core_of(fit).model
    visit, k = data.times[t], len(data.items)
    who = (data.group_index == g) & (data.scores[:, t, i] >= 0) & (data.weights > 0)
    met, index = np.unique(model.condition[who, t], return_inverse=True)
    if not core_of(fit).likelihood.pool.counts[met * k + i].any():
        notes.append(f"No curves at visit {visit}: no informative answers.")
        return None
    shares = np.bincount(index, data.weights[who]) / data.weights[who].sum()
    first = model.layout.presented[model.layout.conditions.time[model.origin], i].argmax()
    n_categories = scale.offset.shape[1]
    terms = np.array([parameter.term for parameter in core_of(fit).parameters])

    def weights(conditions: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """Categories × parameters, averaged over conditions."""
        rows = (conditions * k + i) * n_categories
        return np.array([parts @ model.weights.matrix[rows + h] for h in range(n_categories)])

    own = weights(met, shares) * (terms != STYLE)
    if not data.doses and not np.allclose(own, weights(met[:1], np.ones(1)) * (terms != STYLE)):
        raise DesignError(
            f"{data.items[i]} is freed by a covariate, so it has no one set of curves. Plot it "
            "from a fit of each subgroup."
        )
    own -= weights(np.array([first]), np.ones(1)) * np.isin(terms, ["item", "custom"])
    offsets = model.weights.offset[i::k]
    shift = shares @ offsets[met] - np.nan_to_num(offsets[first], neginf=0)
    matrix, shift = scale.matrix[i] + own, scale.offset[i] + shift
    found = [
        chances((shift + matrix @ alpha)[None, None], theta)[:, 0] for alpha in points(core_of(fit))
    ]
    if np.ptp(found, axis=0).max() > 0.005:
        notes.append(f"No curves at visit {visit}: the data leave them undetermined.")
        return None
    if not core_of(fit).solution.is_finite(matrix).all():
        notes.append(f"An estimate is infinite at visit {visit}; the curves show its limit.")
    return found[0]


def plot_andersen(
    test: "AndersenTest",
    *,
    subgroups: tuple[Hashable, Hashable] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """One subgroup's estimates against another's. If the model holds, they lie near the diagonal.

    Bars reach 1.96 standard errors each way. Items that differ after Holm's adjustment are named.

    Args:
        test: The result of `lpcm.checks.andersen`.
        subgroups: The two to compare; by default the first and the last.
        ax: The axes to draw on; by default new ones.
    """
    from lpcm.checks import AndersenTest

    if not isinstance(test, AndersenTest):
        raise DesignError(
            f"This plot takes the result of lpcm.checks.andersen, not this {type(test).__name__}."
        )
    known = test.subgroups["subgroup"].tolist()
    pair = (known[0], known[-1]) if subgroups is None else subgroups
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise DesignError(f"subgroups= takes two of these: {listing(map(repr, known))}.")
    pair = tuple(known[canvas.position("subgroups", label, known)] for label in pair)
    x, y = (test.table[test.table["subgroup"] == s].reset_index(drop=True) for s in pair)
    both = x["estimate"].notna() & y["estimate"].notna()
    flagged = test.items[test.items["p_holm"] < 0.05].sort_values("p_holm")["item"].tolist()[:5]
    is_item = x["term"] == "item"
    series = {"item parameters": is_item & ~x["item"].isin(flagged), "effects": ~is_item}
    series |= {f"{item} (differs)": is_item & (x["item"] == item) for item in flagged}

    ax = canvas.axes(ax, 5.6)
    ax.axline((0, 0), slope=1, color=canvas.GREY, linewidth=0.8)
    for number, (label, chosen) in enumerate(series.items()):
        if (chosen := chosen & both).any():
            _crosses(ax, x[chosen], y[chosen], f"se_{test.inference}", canvas.style(number))
            canvas.key(ax, label, **canvas.style(number))
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    ax.set(xlim=(limits.min(), limits.max()), ylim=(limits.min(), limits.max()))
    notes = []
    if not both.all():
        lost = x["parameter"][~both]
        notes.append(f"Infinite or undetermined in a subgroup, so not drawn: {listing(lost, 3)}.")
    if (more := (test.items["p_holm"] < 0.05).sum() - len(flagged)) > 0:
        notes.append(f"Further items that differ, and are not marked: {more}.")
    kind = "robust" if test.inference == "robust" else "model-based"
    across, up = (f"Subgroup {canvas.plain(label)} (logits)" for label in pair)
    return canvas.finish(ax, f"{test.name}: {kind} {p_phrase(test.pvalue)}", across, up, notes)


def _crosses(ax: "Axes", x: pd.DataFrame, y: pd.DataFrame, error: str, look: canvas.Look) -> None:
    at = x["estimate"].to_numpy(), y["estimate"].to_numpy()
    across, up = 1.96 * x[error].to_numpy(), 1.96 * y[error].to_numpy()
    ax.errorbar(*at, up, across, fmt="none", ecolor=look["color"], elinewidth=0.7, alpha=0.3)
    ax.plot(*at, linestyle="none", markersize=4.5, zorder=3, **look)
