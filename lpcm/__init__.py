"""Measure change in questionnaire data with the linear partial credit model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lpcm._errors import (
    ConvergenceError,
    DataError,
    DataWarning,
    DesignError,
    EstimationWarning,
    LpcmError,
    LpcmWarning,
)
from lpcm._version import __version__

if TYPE_CHECKING:
    from lpcm import checks, loglinear, mixed, planning, report
    from lpcm.cml.polynomials import gamma
    from lpcm.data import Inspection, Responses, read
    from lpcm.data import inspect as inspect
    from lpcm.design import Design
    from lpcm.fitting import Fit, HypothesisTest, fit
    from lpcm.hypotheses import (
        Analysis,
        Bootstrap,
        analyze,
        bootstrap,
        compare,
        randomization_test,
        responders,
    )

# Loaded on first use, so that `import lpcm` and `lpcm --help` need no numpy.
_HOMES = {
    "Analysis": "hypotheses",
    "Bootstrap": "hypotheses",
    "Design": "design",
    "Fit": "fitting",
    "HypothesisTest": "fitting",
    "Inspection": "data",
    "Responses": "data",
    "analyze": "hypotheses",
    "bootstrap": "hypotheses",
    "compare": "hypotheses",
    "fit": "fitting",
    "gamma": "cml.polynomials",
    "inspect": "data",
    "randomization_test": "hypotheses",
    "read": "data",
    "responders": "hypotheses",
}

__all__ = [
    "Analysis",
    "Bootstrap",
    "ConvergenceError",
    "DataError",
    "DataWarning",
    "Design",
    "DesignError",
    "EstimationWarning",
    "Fit",
    "HypothesisTest",
    "Inspection",
    "LpcmError",
    "LpcmWarning",
    "Responses",
    "__version__",
    "analyze",
    "bootstrap",
    "checks",
    "compare",
    "fit",
    "gamma",
    "loglinear",
    "mixed",
    "planning",
    "randomization_test",
    "read",
    "report",
    "responders",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"lpcm.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"lpcm.{name}")
    raise AttributeError(f"module 'lpcm' has no attribute {name!r}")


def __dir__() -> list[str]:
    # `from lpcm import *` must not hide the standard library's inspect.
    return [*__all__, "inspect"]
