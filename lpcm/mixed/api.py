"""`lpcm.mixed.fit`."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from lpcm._blas import one_blas_thread
from lpcm._errors import EstimationWarning, warn
from lpcm.data import Responses
from lpcm.design.options import Options, Scope, Shape, Thresholds, Traits
from lpcm.fitting.extensions import Free
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.settings import Settings
from lpcm.mixed.core import estimate
from lpcm.mixed.engine.maximum import MAX_ITER
from lpcm.mixed.result import MixedFit
from lpcm.mixed.specification import MIN_ANSWERED, Adjust, Scale, Specification, Structure


@one_blas_thread
def fit(
    data: Responses,
    randomized: bool = False,
    adjust: Adjust = (),
    scale: Scale = "trait",
    covariance: Structure | None = None,
    *,
    trend: Scope = "common",
    treatment: Scope = "common",
    thresholds: Thresholds = "partial_credit",
    trend_shape: Shape = "free",
    treatment_shape: Shape | None = None,
    time_values: Mapping[Hashable, float] | Sequence[float] | None = None,
    features: pd.DataFrame | None = None,
    traits: Traits = "common",
    fixed: Mapping[str, float] | None = None,
    free: Free | None = None,
    min_answered: float = MIN_ANSWERED,
    inference: Inference | None = None,
    cluster: str | None = None,
    max_iter: int = MAX_ITER,
) -> MixedFit:
    """Fit the items within visits, then normal traits that let each person change in their own way.

    The other arguments are those of `lpcm.fit`.

    Args:
        data: The result of `lpcm.read`.
        randomized: True lets the groups share the baseline's mean and variance, which adjusts for
            it. With False each group has its own, and an effect is a difference in mean change.
        adjust: Baseline covariates, each with an effect on the baseline and one on the change.
            Text, and whole numbers with up to ten values, count as levels, and other numbers as
            measurements. A dict can say which: {"site": "categorical", "episodes": "numeric"}.
        scale: "trait", or "score" for the conventional MMRM on the change in the total.
        covariance: Unstructured, "by_group" or "pooled"; or "structured", for long series. The
            default depends on the sample's sizes alone.
        trend: "common" or "none", like `treatment`.
        traits: Subscales, as {subscale: items}. Each gets a fit and effects of its own.
        min_answered: For totals, the share of the items that must be answered. The total is then
            prorated to the full scale.
        inference: "robust" or "model". The default is robust, but for totals without clusters it
            is the convention: model-based, with Satterthwaite's df.
    """
    options = Options.among(locals())
    usual: Inference = "model" if scale == "score" and cluster is None else "robust"
    settings = Settings(inference=inference or usual, cluster=cluster, max_iter=max_iter)
    specification = Specification(
        options=options,
        settings=settings,
        randomized=randomized,
        adjust=adjust,
        scale=scale,
        covariance=covariance,
        free=free,
        min_answered=min_answered,
    )
    core = estimate(data, specification)
    for message in core.warnings:
        warn(message, EstimationWarning)
    return MixedFit(core)
