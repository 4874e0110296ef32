"""`lpcm.analyze`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Literal

from lpcm._errors import EstimationWarning, warn
from lpcm.data import Responses
from lpcm.design.options import Options, Shape, Thresholds, Traits
from lpcm.fitting.core import check_level
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.settings import Settings
from lpcm.hypotheses.analysis import Analysis
from lpcm.hypotheses.chain import run_chain
from lpcm.hypotheses.findings import fitting_warnings


def analyze(
    data: Responses,
    *,
    thresholds: Thresholds = "partial_credit",
    trend_shape: Shape = "free",
    treatment_shape: Shape | None = None,
    time_values: Mapping[Hashable, float] | Sequence[float] | None = None,
    traits: Traits = "common",
    inference: Inference = "robust",
    cluster: str | None = None,
    algorithm: Literal["summation", "difference"] = "summation",
    alpha: float = 0.05,
) -> Analysis:
    """Fit the chain of models, and test whether people changed and whether the treatment did it.

    A model that the data cannot support is left out, and the result says why. `alpha` is the
    significance level of the verdicts. The other arguments are those of `lpcm.fit`.
    """
    arguments = {name: value for name, value in locals().items() if name != "data"}
    check_level(alpha)
    settings = Settings(inference=inference, cluster=cluster, algorithm=algorithm)
    fits, results, left_out = run_chain(data, Options.among(arguments), settings)
    analysis = Analysis(data, fits, results, left_out, arguments)
    for message in fitting_warnings(analysis):
        warn(message, EstimationWarning)
    return analysis
