"""Plots of the effects: change over time, and the forest."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm.design.layout import EFFECTS
from lpcm.design.options import item_sets
from lpcm.fitting import Fit
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import Analysis
from lpcm.mixed import MixedFit
from lpcm.mixed.means import ADJUST, BASELINE, ORIGIN, visit_times
from lpcm.report.plots import canvas
from lpcm.report.plots.trajectories import mixed_trajectories, trajectories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", ":", "-.")
_COMMON = "All items together"


def plot_change(
    source: Fit | MixedFit | Analysis, *, item: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Each arm's change from baseline at each visit, with 95% intervals.

    With doses, an arm is drawn at its mean dose. Up to four subscales are drawn together.

    Args:
        source: A fit of either kind; or an analysis, whose `main_fit` is drawn.
        item: One item or subscale, where the effects differ between them.
        ax: The axes to draw on; by default new ones.
    """
    fit = source if isinstance(source, MixedFit) else canvas.main_fit(source)
    options = core_of(fit).model.options
    lines = mixed_trajectories(fit, item) if isinstance(fit, MixedFit) else trajectories(fit, item)
    x = visit_times(fit.data.times, getattr(options, "time_values", None))
    arms, sets = (list(dict.fromkeys(names)) for names in zip(*lines, strict=True))
    ax = canvas.axes(ax)
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    span = min(0.5 * np.diff(x).min(), 0.018 * len(lines) * np.ptp(x))
    for number, ((arm, name), table) in enumerate(lines.items()):
        look = canvas.style(arms.index(arm)) | {"linestyle": _DASHES[sets.index(name)]}
        canvas.intervals(ax, x + canvas.dodge(number, len(lines), span) * (x > x[0]), table, look)
        if len(lines) > 1:
            parts = [arm] * (len(arms) > 1) + [name] * (len(sets) > 1)
            canvas.key(ax, ": ".join(parts), **look)
    canvas.key_edges(ax)
    canvas.visit_ticks(ax, x, fit.data.times)
    title = "Change from baseline"
    if getattr(options, "trend", None) == "none":
        title += ", beyond any trend"
    if len(arms) == 1 and len(fit.data.groups) > 1:
        title += ", groups pooled"
    if len(sets) == 1 and sets[0]:
        title += f": {sets[0]}"
    return canvas.finish(ax, title, "Visit", f"Change ({canvas.interval_kind(fit)})")


def plot_effects(
    source: Fit | MixedFit | Analysis,
    *,
    term: Literal["trend", "treatment"] | None = None,
    time: Hashable = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A forest plot of the effects on each item or subscale, with unadjusted 95% intervals.

    A fit without such effects gets a row for each of its parameters of change.

    Args:
        source: A fit of either kind; or an analysis, whose effects per item are drawn above the
            common one. Where groups differ on an item at baseline, they are those of
            `own_baselines`.
        term: By default the treatment, if its effects differ between items, or else the trend.
        time: The visit; by default the last.
        ax: The axes to draw on; by default new ones.
    """
    if isinstance(source, MixedFit):
        return _parameter_forest(source, term, time, ax)
    fit = common = canvas.main_fit(source)
    if isinstance(source, Analysis):
        fit = source.fits.get("item_effects", source.fits.get("item_trend_only", fit))
        if source.baseline and source.baseline.pvalue < source.options["alpha"]:
            fit = source.own_baselines or fit
    effects = fit.effects
    itemwise = [t for t in EFFECTS if effects["item"][effects["term"] == t].notna().any()]
    if term is not None:
        canvas.position("term", term, list(dict.fromkeys(effects["term"])))
    if not itemwise or term not in (None, *itemwise):
        return _parameter_forest(fit, term, time, ax)

    chosen = term or itemwise[-1]
    effects, when = _at(effects[effects["term"] == chosen], time)
    labels = _row_labels(fit, chosen, effects)
    effects = effects.assign(row=_rows(effects))
    # A common trend means the same as the items' only if both models have a treatment, or neither.
    if fit is not common and set(common.effects["term"]) == set(fit.effects["term"]):
        pooled = common.effects[common.effects["term"] == chosen]
        pooled = pooled[[visit == effects["time"].iloc[0] for visit in pooled["time"]]]
        effects, labels = pd.concat([effects, pooled.assign(row=_COMMON)]), [*labels, _COMMON]

    arms = [None] if chosen == "trend" else [*fit.data.doses] or fit.data.groups[1:]
    groups = arms if _is_complete(fit) else list(dict.fromkeys(effects["group"]))
    ax = _forest(ax, labels, len(groups))
    for number, group in enumerate(groups):
        table = effects[[g == group for g in effects["group"]]].set_index("row").reindex(labels)
        at = np.arange(len(labels)) + canvas.dodge(number, len(groups), 0.8)
        look = canvas.style(number + (chosen == "treatment"))  # as in plot_change
        canvas.intervals(ax, at, table, look, across=True)
        if group is not None:
            label = f"per unit of {group}" if fit.data.doses else canvas.group_name(group)
            canvas.key(ax, label, **look)
    if labels[-1] == _COMMON:
        ax.axhline(len(labels) - 1.5, color=canvas.GREY, linewidth=0.8)
    canvas.key_edges(ax)
    if getattr(core_of(fit).model.options, f"{chosen}_shape", None) == "linear":
        when = " per unit of time"
    title = f"{'Trend' if chosen == 'trend' else 'Treatment effect'}{when}"
    return canvas.finish(ax, title, f"Effect ({canvas.interval_kind(fit)})", "")


def _parameter_forest(
    fit: Fit | MixedFit, term: str | None, time: Hashable, ax: "Axes | None"
) -> "Axes":
    core = core_of(fit)
    hidden = ("item", BASELINE, ADJUST, ORIGIN)
    chosen = [p for p in core.parameters if p.term not in hidden and term in (None, p.term)]
    if time is not None:
        canvas.position("time", time, [p.time for p in chosen if p.time is not None])
    names = [p.name for p in chosen if time is None or p.time in (None, time)]
    if not names:
        raise DesignError("This model has no trend or treatment effect, so no effects to plot.")
    ax = _forest(ax, names, 1)
    table = fit.conf_int().set_axis(["ci_low", "ci_high"], axis=1).assign(estimate=fit.params)
    canvas.intervals(ax, np.arange(len(names)), table.loc[names], canvas.style(0), across=True)
    canvas.key_edges(ax)
    return canvas.finish(
        ax, "Effects", f"Estimate ({canvas.interval_kind(fit)})", "", getattr(core, "omissions", ())
    )


def _forest(ax: "Axes | None", labels: list[str], n_series: int) -> "Axes":
    width = 7 + 0.06 * min(max(map(len, labels)), 40)
    ax = canvas.axes(ax, max(2.5, 1.3 + len(labels) * max(0.2, 0.11 * n_series)), width)
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    canvas.rows(ax, labels)
    return ax


def _at(effects: pd.DataFrame, time: Hashable) -> tuple[pd.DataFrame, str]:
    """The effects at one visit, and the words for it. Some effects hold at all visits."""
    visits = list(dict.fromkeys(effects["time"].dropna()))
    if not visits and time is None:
        return effects, ""
    if not visits:
        raise DesignError("These effects do not belong to one visit. Leave time= out.")
    visit = visits[canvas.position("time", time, visits)]
    return effects[effects["time"] == visit], f" at visit {visit}"


def _rows(effects: pd.DataFrame) -> list[str]:
    if "category" not in effects or effects["category"].isna().all():
        return effects["item"].tolist()
    return [f"{row.item}, step {row.category}" for row in effects.itertuples()]


def _is_complete(fit: Fit) -> bool:
    """Whether an effect that the fit lacks is one that the data leave open."""
    options = core_of(fit).model.options
    return options is not None and not options.fixed


def _row_labels(fit: Fit, term: str, effects: pd.DataFrame) -> list[str]:
    """Every item or subscale that is not fixed, even if the data give it no effect."""
    options, found = core_of(fit).model.options, list(dict.fromkeys(_rows(effects)))
    if not _is_complete(fit) or getattr(options, "by_category", None) in (term, "both"):
        return found
    return [str(label) for label in item_sets(term, getattr(options, term), fit.data.items)]
