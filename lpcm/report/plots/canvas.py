"""What all plots share: axes, colours and markers, plain labels, and estimates off the scale."""

import textwrap
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lpcm._errors import DesignError, suggest
from lpcm._labels import find
from lpcm.fitting import Fit
from lpcm.hypotheses import Analysis
from lpcm.mixed import MixedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Look = dict[str, Any]  # matplotlib's keywords for a line

GREY = "#767676"
CROWD = 2000  # beyond this many marks, a vector file gets them as a picture
RESIZABLE = "lpcm-resizable"  # the gid of a figure that takes the size that its plot asks for

# Okabe and Ito's colours, without the yellow. Triangles are kept for infinite estimates.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
_MARKERS = "osDPX*ph"
_POINTS: Look = {"linestyle": "none", "markersize": 5}
_EDGES = _BELOW, _ABOVE, _OPEN, _BARE = "−∞", "+∞", "undetermined", "no interval"


def style(number: int) -> Look:
    """A series' colour and marker. The pair repeats only after 56 series."""
    return {"color": _COLORS[number % len(_COLORS)], "marker": _MARKERS[number % len(_MARKERS)]}


def shortened(label: object, most: int) -> str:
    """A label on one line. A long one loses its middle, since the ends tell labels apart."""
    text = "".join(c if c.isprintable() else " " for c in str(label))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def plain(label: object, width: int = 34, lines: int = 1) -> str:
    """A label of about this size, which matplotlib prints as it is."""
    from matplotlib import rcParams

    text = shortened(label, width * lines)
    text = textwrap.fill(text, width) if lines > 1 else text
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def axes(ax: "Axes | None", height: float = 4.2, width: float = 7.5) -> "Axes":
    """The caller's axes, or new ones in a figure of this many inches."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    elif (figure := ax.get_figure()) is not None and figure.get_gid() == RESIZABLE:
        figure.figure.set_size_inches(width, height)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: "Axes", title: str, xlabel: str, ylabel: str, notes: Iterable[str] = ()) -> "Axes":
    """Add the titles, the notes under the x axis, and a legend to the right."""
    ax.set_title(plain(title, 64, 3), loc="left", fontsize="medium", fontweight="bold")
    ax.set_xlabel("\n".join([xlabel, *(plain(note, 70, 4) for note in notes)]))
    ax.set_ylabel(ylabel)
    # Matplotlib leaves out labels that start with "_", so the texts are set afterwards.
    entries = [line for line in ax.lines if line.get_gid() == "key"]
    if entries:
        legend = ax.legend(
            entries,
            ["."] * len(entries),
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            fontsize="small",
            ncols=1 + len(entries) // 16,
        )
        for text, line in zip(legend.get_texts(), entries, strict=True):
            text.set_text(str(line.get_label()))
    return ax


def key(ax: "Axes", label: object, **look: Any) -> None:
    """Add an entry to the legend."""
    (line,) = ax.plot([], [], gid="key", **(_POINTS | look))
    line.set_label(plain(label, 24, 4) or " ")


def rows(ax: "Axes", labels: Sequence[object], top: float = -0.6) -> None:
    """Name the rows at y = 0, 1, …, from the top, and shade every other one."""
    names = [plain(label, 40) for label in labels]
    if len(set(names)) < len(set(map(str, labels))):
        names = [f"{name} ({n})" for n, name in enumerate(names, 1)]
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.4, top)
    for row in range(0, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#000000", alpha=0.04, linewidth=0)


def dodge(number: int, n_series: int, span: float) -> float:
    """A series' offset from its tick, so that all of them share `span`."""
    return (number - (n_series - 1) / 2) * span / n_series


def marks(
    ax: "Axes", at: ArrayLike, values: ArrayLike, look: Look, *, across: bool = False
) -> None:
    """Draw values up from x = `at`, or across from y. Those not finite go at the edge."""
    at, values = np.asarray(at, float), np.asarray(values, float)
    order = slice(None, None, -1 if across else 1)
    look = _POINTS | look
    ax.plot(
        *(at, np.where(np.isfinite(values), values, np.nan))[order],
        rasterized=len(at) > CROWD,
        **look,
    )
    edges = [
        (_BELOW, values == -np.inf, 0.02, "<" if across else "v"),
        (_ABOVE, values == np.inf, 0.98, ">" if across else "^"),
        (_OPEN, np.isnan(values), 0.955, _question_mark()),
    ]
    for label, chosen, edge, marker in edges:
        if chosen.any():
            off: Look = {"marker": marker, "markersize": 7, "linestyle": "none"}
            transform = ax.get_yaxis_transform() if across else ax.get_xaxis_transform()
            place = (at[chosen], np.full(chosen.sum(), edge))[order]
            ax.plot(*place, transform=transform, color=look["color"], gid=label, **off)
            (ax.set_xmargin if across else ax.set_ymargin)(0.1)


def key_edges(ax: "Axes") -> None:
    """Explain the marks at the edges, after the series."""
    markers = {line.get_gid(): line.get_marker() for line in ax.lines}
    for label in _EDGES:
        if label in markers:
            key(ax, label, marker=markers[label], color=GREY, markersize=7)


def intervals(ax: "Axes", at: ArrayLike, table: Any, look: Look, *, across: bool = False) -> None:
    """Draw a table's `estimate`, `ci_low` and `ci_high`. A cross marks the lack of an interval."""
    at = np.asarray(at, float)
    estimate, low, high = (np.asarray(table[c], float) for c in ("estimate", "ci_low", "ci_high"))
    has = np.isfinite(low) & np.isfinite(high)
    draw = ax.hlines if across else ax.vlines
    draw(at[has], low[has], high[has], color=look["color"], linewidth=1.2)
    marks(ax, at, estimate, look, across=across)
    if (bare := np.isfinite(estimate) & ~has).any():
        place = (at[bare], estimate[bare])[:: -1 if across else 1]
        ax.plot(*place, "x", color=GREY, markersize=11, gid=_BARE)


def main_fit(source: Fit | Analysis) -> Fit:
    """A fit, or the one whose effects an analysis reports."""
    fit = source.main_fit if isinstance(source, Analysis) else source
    if not isinstance(fit, Fit):
        raise DesignError(
            f"Give the result of lpcm.fit or lpcm.analyze, not this {type(fit).__name__}."
        )
    return fit


def position(argument: str, value: Hashable, choices: Sequence[Any], default: int = -1) -> int:
    """Where a label stands among the choices; `default` if none was given."""
    if value is None:
        return default % len(choices)
    if (found := find(value, choices)) is None:
        raise DesignError(f"{argument}={value!r} is not in this plot. {suggest(value, choices)}")
    return found


def follow_up(fit: Fit, time: Hashable) -> int:
    """The position of a visit after baseline; by default the last."""
    if len(fit.data.times) < 2:
        raise DesignError("This plot needs two visits or more. Read the data with time=.")
    return 1 + position("time", time, fit.data.times[1:])


def group_name(group: Hashable) -> str:
    """A bare number in a legend would not say what it counts."""
    return str(group) if any(map(str.isalpha, str(group))) else f"group {group}"


def interval_kind(fit: Fit | MixedFit) -> str:
    """A plot's unit, and how its intervals were made."""
    if not fit.converged:
        return f"{unit(fit)}; the fit did not converge"
    return f"{unit(fit)}, {'robust' if fit.inference == 'robust' else 'model-based'} 95% interval"


def unit(fit: Fit | MixedFit) -> str:
    return "points" if isinstance(fit, MixedFit) and fit.scale == "score" else "logits"


def visit_ticks(ax: "Axes", x: np.ndarray, times: Sequence[Hashable]) -> None:
    """Name the visits, or of a long series some of them."""
    step = 1 + (len(x) - 1) // 16
    x, names = x[::step], [plain(time, 20) for time in times[::step]]
    tight = max(map(len, names)) > 55 * np.diff(x).min() / np.ptp(x)
    slant: Look = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(x, names, **(slant if tight else {}))


def _question_mark() -> Any:
    """A centred outline, since the marker "$?$" would depend on the user's text settings."""
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    path = TextPath((0, 0), "?")
    return path.transformed(Affine2D().translate(*-path.get_extents().get_points().mean(axis=0)))
