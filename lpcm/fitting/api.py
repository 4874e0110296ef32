"""`lpcm.fit`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from lpcm._errors import EstimationWarning, warn
from lpcm.cml.solver import MAX_ITER
from lpcm.data import Responses
from lpcm.design.options import ByCategory, Options, Scope, Shape, Thresholds, Traits
from lpcm.fitting.estimation import estimate
from lpcm.fitting.extensions import Free, add_response_style, free_items
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.model import Model
from lpcm.fitting.result import Fit
from lpcm.fitting.settings import Settings


def fit(
    data: Responses,
    *,
    trend: Scope = "common",
    treatment: Scope = "common",
    thresholds: Thresholds = "partial_credit",
    trend_shape: Shape = "free",
    treatment_shape: Shape | None = None,
    time_values: Mapping[Hashable, float] | Sequence[float] | None = None,
    by_category: ByCategory = "none",
    features: pd.DataFrame | None = None,
    traits: Traits = "common",
    fixed: Mapping[str, float] | None = None,
    weights: Any = None,
    free: Free | None = None,
    response_style: bool | tuple[float, float] = False,
    inference: Inference = "robust",
    cluster: str | None = None,
    algorithm: Literal["summation", "difference"] = "summation",
    max_iter: int = MAX_ITER,
) -> Fit:
    """Fit a linear partial credit model by conditional maximum likelihood.

    The arguments from `trend` to `fixed` are those of `Design.weights`.

    Args:
        data: The result of `lpcm.read`.
        weights: Any weight array, V-items × categories × parameters, in place of those arguments.
            A labelled one is matched to the data by its labels; a plain one follows the order of
            `Design.from_data(data).virtual_items`. eRm's two-dimensional W is taken too.
        free: Items whose thresholds may differ, each by "time", "group" or a covariate, or by a
            list of them crossed.
        response_style: Add the λ of the paper's Model 6. True splits the total scores into thirds;
            (a, b) makes a total up to a low, and one above b high.
        inference: "robust" or "model": what feeds `bse`, `pvalues`, intervals and verdicts.
        cluster: A covariate, such as the site, whose levels are the independent units.
        algorithm: How the derivatives of γ are computed. Both give the same fit.
        max_iter: The most BFGS iterations.
    """
    settings = Settings(
        inference=inference, cluster=cluster, algorithm=algorithm, max_iter=max_iter
    )
    options = Options.among(locals())
    model, remarks = Model.of(data, options.unless(weights)), []
    if response_style is not False:
        model, note = add_response_style(model, response_style)
        remarks.append(note)
    if isinstance(free, pd.Series | pd.DataFrame) or free:
        model = free_items(model, free)
    core = estimate(model, settings, remarks=remarks)
    for message in core.warnings:
        warn(message, EstimationWarning)
    return Fit(core)
