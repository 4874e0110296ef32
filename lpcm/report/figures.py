"""The report's plots, as images that need no other file."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from lpcm._errors import LpcmError
from lpcm.fitting.common_scale import traits
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import Analysis
from lpcm.hypotheses.findings import leading_fit
from lpcm.hypotheses.missing import tipped_group
from lpcm.report.plots.canvas import RESIZABLE
from lpcm.report.plots.effects import plot_change, plot_effects
from lpcm.report.plots.items import plot_andersen
from lpcm.report.plots.persons import plot_person_change, plot_person_item_map
from lpcm.report.plots.plan import plot_subgroups, plot_tipping_point
from lpcm.report.plots.scores import plot_course, plot_cumulative_change

if TYPE_CHECKING:
    from lpcm.checks import Checks

# Text stays text, so that the browser's fonts serve any script. The salt makes files repeatable.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "lpcm", "savefig.dpi": 150}
_MOST_TRAITS = 4
_DRAWING = threading.Lock()


class Picture(NamedTuple):
    """A plot as a data URL, or the reason why there is none."""

    caption: str
    url: str = ""
    reason: str = ""


def course_picture(analysis: Analysis) -> Picture | None:
    """The arms' observed course, for the first screen."""
    caption = "Mean total score among those seen, with 95% intervals."
    return (
        _picture(caption, partial(plot_course, analysis)) if len(analysis.data.times) > 1 else None
    )


def primary_pictures(analysis: Analysis) -> list[Picture]:
    """The mixed model's change, the distribution of change, dropout and subgroups."""
    fit, plots = leading_fit(analysis.mixed, analysis.mmrm), {}
    if fit is None:
        return []
    caption = "Mean change under the mixed model. The overlap of two intervals is no test."
    plots[caption] = partial(plot_change, fit)
    caption = "The share of those seen whose total changed by this much or less."
    plots[caption] = partial(plot_cumulative_change, analysis)
    if analysis.sensitivity is not None:
        group = tipped_group(analysis.data, analysis.data.times.index(analysis.primary))
        whom = "those" if len(analysis.data.groups) == 1 else "the treated"
        whom = whom if group is None else "the controls"
        plots[f"The effect if {whom} who left were off their prediction by some amount."] = partial(
            plot_tipping_point,
            getattr(analysis, analysis.sensitivity["model"].iloc[0]),
            group=group,
            time=analysis.primary,
            alpha=analysis.options["alpha"],
        )
    for name, test in analysis.subgroups.items():
        plots[f"The effect in subgroups by {name}."] = partial(plot_subgroups, test)
    return [_picture(caption, plot) for caption, plot in plots.items()]


def result_pictures(analysis: Analysis) -> list[Picture]:
    """Under the paper's model: change over time, the effects per item, and the persons."""
    fit, plots = analysis.main_fit, {}
    terms = list(dict.fromkeys(fit.effects["term"]))
    if terms and analysis.mixed is None:
        caption = "Change under the paper's model. The overlap of two intervals is no test."
        plots[caption] = partial(plot_change, fit)
    if terms:
        caption = "The effects one by one. The intervals are not adjusted for their number."
        plots[caption] = partial(plot_effects, analysis)
    names = list(traits(core_of(fit)))
    for trait in names[:_MOST_TRAITS]:
        which = f" on {trait} (one of {len(names)} traits)" * (len(names) > 1)
        if len(fit.data.times) > 1:
            caption = f"Individual change{which}. Some markers are filled by chance alone."
            alpha = analysis.options["alpha"]
            plots[caption] = partial(plot_person_change, fit, trait=trait, alpha=alpha)
        caption = f"Persons and items{which}. Measurement is best where thresholds meet persons."
        plots[caption] = partial(plot_person_item_map, fit, trait=trait)
    return [_picture(caption, plot) for caption, plot in plots.items()]


def check_pictures(checks: "Checks") -> list[Picture]:
    """Andersen's check by score, and any other split that failed."""
    from lpcm.checks import AndersenTest

    splits = {name: t for name, t in checks.results.items() if isinstance(t, AndersenTest)}
    return [
        _picture(
            f"{name}. If the model holds, the points lie near the diagonal. Bars reach 1.96 "
            "standard errors each way.",
            partial(plot_andersen, test),
        )
        for number, (name, test) in enumerate(splits.items())
        if number == 0 or name in checks.failed
    ]


@contextmanager
def _report_style() -> Iterator[None]:
    """Matplotlib's settings belong to the process, so threads take turns with them."""
    from matplotlib import style

    with _DRAWING, style.context(["default", _SETTINGS]):
        # Only this filter is taken back: catch_warnings would undo other threads' too.
        warnings.filterwarnings("ignore", "(?#lpcm)Glyph .* missing")
        filters: Any = warnings.filters
        ours = filters[0]
        try:
            yield
        finally:
            with suppress(ValueError):
                filters.remove(ours)


def _picture(caption: str, plot: Callable[..., Any]) -> Picture:
    """Draw without pyplot, which would keep the figure and need a backend."""
    from matplotlib.figure import Figure

    with _report_style():
        figure, image = Figure(layout="constrained", gid=RESIZABLE), io.BytesIO()
        try:
            plot(ax=figure.subplots())
        except LpcmError as error:
            return Picture(caption.partition(". ")[0], reason=str(error))
        figure.savefig(image, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(image.getvalue()).decode()
    return Picture(caption, f"data:image/svg+xml;base64,{encoded}")
