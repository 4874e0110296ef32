"""What goes with an analysis: its checks, and what is needed to repeat it."""

import hashlib
import platform
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from lpcm._errors import DesignError
from lpcm._version import __version__
from lpcm.data import Responses
from lpcm.design.labelled import labels
from lpcm.hypotheses import Analysis
from lpcm.hypotheses.findings import primary_leads
from lpcm.hypotheses.nesting import same_data
from lpcm.hypotheses.wording.conclusion import details, headlines

if TYPE_CHECKING:
    from lpcm.checks import Checks


def require_analysis(analysis: object, checks: object = None) -> None:
    """Refuse anything but an analysis and, if given, the usual checks of a fit of its data."""
    if not isinstance(analysis, Analysis):
        raise DesignError(f"Give the result of lpcm.analyze, not this {type(analysis).__name__}.")
    if checks is not None:
        from lpcm.checks.verdicts import Checks, checked_model

        if not isinstance(checks, Checks):
            raise DesignError(
                f"checks= takes the result of lpcm.checks.run, not this {type(checks).__name__}."
            )
        model = checked_model(checks)
        if model is not None and (differing := _difference(model.data, analysis.data)):
            raise DesignError(
                f"checks= holds the checks of other data: the {differing} differ from those of "
                "this analysis. Give lpcm.checks.run(analysis.mixed), or that of its main_fit."
            )
        if (
            checks.impact is not None
            and (other := checks.impact["time"].iloc[0]) != analysis.primary
        ):
            raise DesignError(
                f"checks= tried its remedies at visit {other}, and the primary visit is "
                f"{analysis.primary}. Run them with primary={analysis.primary!r}."
            )


def _difference(one: Responses, other: Responses) -> str | None:
    """What tells two data sets apart, other than their covariates and the choice of control."""
    if not same_data(one, other):
        return "persons, visits, items or answers"
    first, second = (labels(data.groups, data.group_index) for data in (one, other))
    if not np.array_equal(first, second):
        return "groups"
    alike = one.doses.keys() == other.doses.keys() and all(
        np.array_equal(dose, other.doses[name], equal_nan=True) for name, dose in one.doses.items()
    )
    return None if alike else "doses"


def usual_checks(analysis: Analysis, covariates: list[str] | None = None) -> "Checks | None":
    """The checks of the fit that concludes; None if it did not converge."""
    from lpcm.checks import run

    fit = analysis.mixed if analysis.mixed and primary_leads(analysis) else analysis.main_fit
    if not fit.converged:
        return None
    return run(
        fit, covariates=covariates, alpha=analysis.options["alpha"], primary=analysis.primary
    )


def checks_conclusion(checks: "Checks | None") -> list[str]:
    """What the checks add to a conclusion."""
    if checks is None or not (checks.conclusion or checks.failed):
        return []
    return [
        checks.conclusion
        or f"Read this with the model checks. These failed: {', '.join(checks.failed)}."
    ]


def whole_conclusion(analysis: Analysis, checks: "Checks | None") -> list[str]:
    """With the checks' sentence in its place."""
    return [*headlines(analysis), *checks_conclusion(checks), *details(analysis)]


def main_model(analysis: Analysis) -> str:
    """The name of the model whose effects are reported."""
    return next(name for name, fit in analysis.fits.items() if fit is analysis.main_fit)


def provenance(analysis: Analysis) -> dict[str, str]:
    """The input's checksums, the arguments and the versions, by title."""
    source = analysis.data.source
    files = [f"{file['name']}, SHA-256 {file['sha256']}" for file in source.get("files", ())]
    libraries = [f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "numba")]
    return {
        "Input files": "; ".join(files) or "none: the data were a table in memory",
        "Scored data": f"SHA-256 {_checksum(analysis.data)}",
        "Arguments of lpcm.read": _arguments(source.get("arguments", {})),
        "Arguments of lpcm.analyze": _arguments(analysis.options),
        "Reported model": main_model(analysis),
        "Versions": ", ".join(
            [f"lpcm {__version__}", f"Python {platform.python_version()}", *libraries]
        ),
    }


def _arguments(given: Any) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in given.items())


def _checksum(data: Responses) -> str:
    """Of the scores, groups, weights and doses, so that a table in memory has one too."""
    digest = hashlib.sha256(repr(data.scores.shape).encode() + data.scores.tobytes())
    for values in (data.group_index, data.weights, *data.doses.values()):
        digest.update(np.nan_to_num(np.asarray(values, "<f8"), nan=-np.inf).tobytes())
    return digest.hexdigest()
