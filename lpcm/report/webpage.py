"""An analysis as one HTML file for a study team."""

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpcm._errors import LpcmError, held_warnings, warn
from lpcm._text import is_numeric
from lpcm.fitting import Fit
from lpcm.hypotheses import Analysis
from lpcm.hypotheses.findings import fitting_warnings
from lpcm.hypotheses.wording import narrative, sections
from lpcm.hypotheses.wording.conclusion import details, headlines
from lpcm.hypotheses.wording.tables import plain
from lpcm.report.figures import check_pictures, course_picture, primary_pictures, result_pictures
from lpcm.report.files import Target, report_path, spare_inputs, write_whole
from lpcm.report.methods import methods
from lpcm.report.provenance import checks_conclusion, provenance, require_analysis, usual_checks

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
            `lpcm.checks.run` on `analysis.mixed` or `analysis.main_fit`.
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
    fit, own = analysis.main_fit, analysis.own_baselines
    tests = analysis.tests[
        ["question", "statistic", "df", "p_model", "p_robust", "null", "alternative"]
    ]
    by_item = own or analysis.fits.get("item_effects", analysis.fits.get("item_trend_only"))
    further = [sections.spread(analysis), *sections.further(analysis)]
    return {
        "analysis": analysis,
        "fit": fit,
        "conclusion": [*headlines(analysis), *checks_conclusion(checks)],
        "details": details(analysis),
        "course": course_picture(analysis),
        "primary": _section(sections.primary(analysis)),
        "sample": narrative.describe_sample(fit),
        "observed": _section(sections.observed(analysis)),
        "further": [_section(section) for section in further if section],
        "primary_pictures": primary_pictures(analysis),
        "tests": _table(plain(tests)),
        "effects": _table(plain(fit.effects, 3)),
        "effects_meaning": narrative.describe_effects(fit),
        "points": _points(fit),
        "item_effects": by_item and _table(plain(by_item.effects)),
        "pictures": result_pictures(analysis),
        "checks": checks,
        "check_pictures": check_pictures(checks) if checks else [],
        "warnings": fitting_warnings(analysis),
        "methods": methods(analysis),
        "provenance": provenance(analysis),
    }


def _section(section: sections.Section | None) -> sections.Section | None:
    return section and section._replace(table=_table(section.table))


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
        return _table(plain(table))
    except LpcmError as error:
        return str(error)


def _table(shown: pd.DataFrame) -> dict[str, Any] | None:
    """A table of text, as the template takes it; None if it has no rows."""
    if shown.empty:
        return None
    return {
        "columns": list(shown.columns),
        "numeric": [is_numeric(column) for _, column in shown.items()],
        "rows": shown.to_numpy().tolist(),
    }
