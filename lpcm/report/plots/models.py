"""Plots of a model's workings: its weight array, and the iterations of BFGS."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm.design import Design
from lpcm.design.labelled import DIMENSIONS
from lpcm.fitting import Fit
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import Analysis
from lpcm.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 48
_FLOOR = 1e-16  # where a gradient of 0 is drawn


def plot_weights(weights: Any, *, ax: "Axes | None" = None) -> "Axes":
    """The weight array: a row for each V-item and category above 0, a column for each parameter.

    Args:
        weights: The result of `Design.weights`, any array of V-items × categories × parameters,
            or a `Design`, for its default model.
        ax: The axes to draw on; by default new ones.
    """
    w = weights.weights() if isinstance(weights, Design) else weights
    if set(getattr(w, "dims", ())) == set(DIMENSIONS):
        w = w.transpose(*DIMENSIONS)
    if np.ndim(w) != 3 or not np.size(w) or np.asarray(w).dtype.kind not in "biuf":
        raise DesignError(
            "This plot takes the result of Design.weights, or an array of numbers: V-items × "
            "categories × parameters."
        )
    values, coords = np.asarray(w, float), getattr(w, "coords", {})
    shown = (np.arange(values.shape[1]) > 0) | (values != 0).any(axis=2)
    l, h = np.nonzero(shown & np.asarray(coords.get("available", True)))
    image = values[l, h]
    names = coords["parameter"].values if "parameter" in coords else range(1, image.shape[1] + 1)

    height, width = (min(0.2 * n, 0.2 * _MOST_TICKS) for n in image.shape)
    ax = canvas.axes(ax, 3 + height, max(7, 4.5 + width))
    _paint(ax, image)
    _label_rows(ax, coords, l, h)
    # Counting from the end keeps the last column, which is usually an effect.
    at = np.arange(len(names))[:: -(1 + (len(names) - 1) // _MOST_TICKS)][::-1]
    ax.set_xticks(at, [canvas.plain(names[j]) for j in at], rotation=90, fontsize="small")
    xlabel = "Parameter" + " (some are named)" * (len(at) < len(names))
    return canvas.finish(ax, "The weight array w", xlabel, "V-item and category")


def _paint(ax: "Axes", image: np.ndarray) -> None:
    """Blue for positive weights and red for negative, with numbers if they fit, or else a key."""
    from matplotlib import colormaps

    present = np.unique(image[np.isfinite(image) & (image != 0)])
    top, colors = np.abs(present).max(initial=1e-300), colormaps["RdBu"].with_extremes(bad="black")

    def shade(weight: np.ndarray) -> np.ndarray:
        """The gap around 0 keeps a weight of 1 visible beside a dose of 1,000."""
        return 0.5 + np.sign(weight) * (0.18 + 0.32 * np.abs(weight) / top)

    ax.imshow(shade(image), colors, vmin=0, vmax=1, aspect="auto")
    if max(image.shape) <= _MOST_TICKS:
        for row, column in np.argwhere(image):
            ink = "white" if abs(image[row, column]) > 0.4 * top else "black"
            text = f"{image[row, column]:.3g}"
            ax.text(column, row, text, color=ink, ha="center", va="center", fontsize="x-small")
        return
    for value in present[np.linspace(0, len(present) - 1, min(len(present), 6), dtype=int)]:
        canvas.key(ax, f"weight {value:.3g}", marker="s", color=colors(shade(value)), markersize=8)


def _label_rows(ax: "Axes", coords: Any, l: np.ndarray, h: np.ndarray) -> None:
    """Name every row if there is room, or else the blocks of each visit and group."""
    described = [coords[name].values[l] for name in ("time", "group") if name in coords]
    blocks = [
        ", ".join(canvas.shortened(x[row], 16) for x in described if pd.notna(x[row]))
        for row in range(len(l))
    ]
    starts = [row for row, block in enumerate(blocks) if not row or block != blocks[row - 1]]
    for start in starts[1:] if len(starts) <= _MOST_TICKS else []:
        ax.axhline(start - 0.5, color=canvas.GREY, linewidth=0.6)
    at: Any = np.arange(len(l))[:: 1 + (len(l) - 1) // _MOST_TICKS]
    if len(l) > _MOST_TICKS and 1 < len(starts) <= _MOST_TICKS:
        at = (np.array(starts) + np.array([*starts[1:], len(l)]) - 1) / 2
        labels = [blocks[start] for start in starts]
    else:
        items = coords["item"].values[l] if "item" in coords else l + 1
        labels = [
            f"{blocks[row]}{': ' * bool(blocks[row])}{canvas.shortened(items[row], 16)}, {h[row]}"
            for row in at
        ]
    ax.set_yticks(at, [canvas.plain(label, 60) for label in labels], fontsize="small")


def plot_convergence(source: Fit | Analysis, *, ax: "Axes | None" = None) -> "Axes":
    """The largest component of the gradient of ln L, at each iteration of BFGS.

    Args:
        source: A fit, or an analysis, which gets a line for each model.
        ax: The axes to draw on; by default new ones.
    """
    fits = source.fits if isinstance(source, Analysis) else {"BFGS": canvas.main_fit(source)}
    ax, notes = canvas.axes(ax), []
    for number, (name, fit) in enumerate(fits.items()):
        gradient = fit.history["gradient"]
        look = canvas.style(number) | {"linestyle": "-", "markersize": 4, "linewidth": 1.2}
        ax.semilogy(gradient.clip(lower=_FLOOR), markevery=1 + len(gradient) // 40, **look)
        state = "" if core_of(fit).solution.cone is None else " (some estimates not finite)"
        canvas.key(ax, name + (state if fit.converged else " (did not converge)"), **look)
        if (gradient < _FLOOR).any():
            notes = [f"Gradients below {_FLOOR:g} are drawn at that value."]
    ax.locator_params(axis="x", integer=True)
    return canvas.finish(ax, "Convergence", "Iteration", "Largest gradient of ln L", notes)
