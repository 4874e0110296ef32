"""An analysis as one HTML file for a study team."""

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpcm._errors import LpcmError, held_warnings, warn
from lpcm._text import formatted
from lpcm.fitting import Fit
from lpcm.hypotheses import Analysis
from lpcm.hypotheses.findings import fitting_warnings
from lpcm.hypotheses.wording import narrative
from lpcm.report.figures import check_pictures, result_pictures
from lpcm.report.files import Target, report_path, spare_inputs, write_whole
from lpcm.report.provenance import methods, provenance, require_analysis, usual_checks

if TYPE_CHECKING:
    from lpcm.checks import Checks


def write_html(
    analysis: Analysis,
    path: Target,
    *,
    title: str = "Analysis of change",
    preface: str | None = None,
    checks: "Checks | bool" = True,
) -> Path:
    """Write a report that needs no other file and no network, and return its path.

    A file that is there already is replaced only when the new one is complete.

    Args:
        analysis: The result of `lpcm.analyze`.
        path: A name that ends in .html.
        title: The heading.
        preface: A notice above the conclusion, such as "These data are simulated."
        checks: True runs the usual model checks, and False leaves them out. Or give the result of
            `lpcm.checks.run` on `analysis.main_fit`.
    """
    from jinja2 import Environment, StrictUndefined

    given = None if isinstance(checks, bool) else checks
    require_analysis(analysis, given)
    spare_inputs([target := report_path(path)], analysis.data)
    made = usual_checks(analysis) if checks is True else given
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    with held_warnings() as ours:
        content = _content(analysis, made)
    for text, category in ours.items():
        warn(text, category)
    page = template.render(content, title=title, preface=preface, notes=[*analysis.notes, *ours])
    write_whole({target: page.encode(errors="backslashreplace")})
    return target


def _content(analysis: Analysis, checks: "Checks | None") -> dict[str, Any]:
    fit = analysis.main_fit
    tests = analysis.tests.rename(columns={"statistic": "chi2"})
    tests.insert(0, "question", tests.pop("question"))
    by_item = analysis.fits.get("item_effects", analysis.fits.get("item_trend_only"))
    return {
        "analysis": analysis,
        "fit": fit,
        "sample": narrative.describe_sample(fit),
        "attendance": _table(narrative.attendance(fit)),
        "tests": _table(tests),
        "p_values": narrative.P_VALUES,
        "effects": _table(fit.effects),
        "effects_meaning": narrative.describe_effects(fit),
        "points": _points(fit),
        "item_effects": by_item and _table(by_item.effects),
        "pictures": result_pictures(analysis),
        "checks": checks,
        "check_pictures": check_pictures(checks) if checks else [],
        "warnings": fitting_warnings(analysis),
        "methods": methods(analysis),
        "provenance": provenance(analysis),
    }


def _points(fit: Fit) -> dict[str, Any] | str | None:
    """The effects in raw-score points, or why the model gives none."""
    if fit.effects.empty:
        return None
    try:
        given = np.concatenate([[0], *(dose.ravel() for dose in fit.data.doses.values())])
        given = given[np.nan_to_num(given) != 0]
        dose = float(np.quantile(given, 0.5, method="lower")) if len(given) else 1.0
        table = fit.score_effects(dose=dose).drop(columns=["se_model", "se_robust"])
        if fit.data.doses:
            table["group"] = [name and f"{name} = {dose:g}" for name in table["group"]]
        return _table(table)
    except LpcmError as error:
        return str(error)


def _table(frame: pd.DataFrame) -> dict[str, Any] | None:
    """A table as text, less the labels that apply to no row; None if it has no rows."""
    if frame.empty:
        return None
    unused = [c for c in ("group", "time", "item") if c in frame and frame[c].isna().all()]
    frame = frame.drop(columns=unused)
    return {
        "columns": list(frame.columns),
        "numeric": [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes],
        "rows": formatted(frame).to_numpy().tolist(),
    }
