"""How an analysis was made: its methods in words, and what is needed to repeat it."""

import hashlib
import platform
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from lpcm._errors import DesignError
from lpcm._text import count
from lpcm._version import __version__
from lpcm.data import Responses
from lpcm.design.labelled import labels
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import Analysis
from lpcm.hypotheses.nesting import same_data

if TYPE_CHECKING:
    from lpcm.checks import Checks

_SHAPES = {
    "free": "free at each follow-up",
    "constant": "the same at all follow-ups",
    "linear": "linear in time",
}


def require_analysis(analysis: object, checks: object = None) -> None:
    """Refuse anything but an analysis and, if given, the usual checks of a fit of its data."""
    if not isinstance(analysis, Analysis):
        raise DesignError(f"Give the result of lpcm.analyze, not this {type(analysis).__name__}.")
    if checks is not None:
        from lpcm.checks.usual import Checks, checked_model

        if not isinstance(checks, Checks):
            raise DesignError(
                f"checks= takes the result of lpcm.checks.run, not this {type(checks).__name__}."
            )
        model = checked_model(checks)
        if model is not None and (differing := _difference(model.data, analysis.data)):
            raise DesignError(
                f"checks= holds the checks of other data: the {differing} differ from those of "
                "this analysis. Give lpcm.checks.run(analysis.main_fit)."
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
    """The checks of the main fit at the analysis's level; None if that fit did not converge."""
    from lpcm.checks import run

    fit = analysis.main_fit
    if not fit.converged:
        return None
    return run(fit, covariates=covariates, alpha=analysis.options["alpha"])


def main_model(analysis: Analysis) -> str:
    """The name of the model whose effects are reported."""
    return next(name for name, fit in analysis.fits.items() if fit is analysis.main_fit)


def methods(analysis: Analysis) -> str:
    """A paragraph for a paper's methods section."""
    data, options = analysis.data, analysis.options
    terms = {parameter.term for parameter in core_of(analysis.main_fit).parameters}
    own = options["thresholds"] == "partial_credit"
    parts = [
        f"Answers to {count(len(data.items), 'item')} at {count(len(data.times), 'visit')} were "
        "analysed with the linear partial credit model (Fischer & Ponocny, 1994), fitted by "
        f"conditional maximum likelihood with lpcm {__version__}.",
        "Each item had its own thresholds." if own else "Items shared rating-scale thresholds.",
    ]
    if not isinstance(traits := options["traits"], str) or traits != "common":
        unit = "item" if isinstance(traits, str) else "subscale"
        parts.append(f"Each {unit} measured a trait of its own.")
    if "trend" in terms:
        parts.append(f"The trend was {_SHAPES[options['trend_shape']]}.")
    if "treatment" in terms:
        shape = options["treatment_shape"] or ("constant" if data.doses else "free")
        basis = "per unit of dose" if data.doses else f"relative to group {data.groups[0]}"
        parts.append(f"Treatment effects, {basis}, were {_SHAPES[shape]}.")
    if (data.scores < 0).any():
        parts.append("Missing answers were left out of the likelihood; none was imputed.")
    if analysis.results:
        parts.append(
            f"Nested models were compared by likelihood-ratio tests at the "
            f"{100 * options['alpha']:g}% level, without adjustment for their number."
        )
    units = f"the levels of {options['cluster']}" if options["cluster"] else "persons"
    parts.append(
        f"P-values and 95% intervals are robust: they rest on a sandwich estimate of variance with "
        f"{units} as the independent units."
        if options["inference"] == "robust"
        else "P-values and 95% intervals are model-based: they assume that the model holds in full."
    )
    return " ".join(parts)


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
