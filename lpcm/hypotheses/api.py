"""`lpcm.analyze`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, EstimationWarning, NotApplicable, suggest, warn
from lpcm._labels import labelled
from lpcm._progress import stage
from lpcm.data import Responses
from lpcm.design.design import require_responses
from lpcm.design.options import Options, Shape, Thresholds, Traits
from lpcm.fitting.core import check_level
from lpcm.fitting.estimates import core_of
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.settings import Settings
from lpcm.hypotheses import observed
from lpcm.hypotheses import primary as at_primary
from lpcm.hypotheses.analysis import Analysis
from lpcm.hypotheses.baselines import baseline_test, own_baselines
from lpcm.hypotheses.chain import run_chain
from lpcm.hypotheses.findings import fitting_warnings, leading_fit
from lpcm.hypotheses.missing import dropout_analyses
from lpcm.hypotheses.response_rates import responders as count_responders
from lpcm.mixed import MixedFit
from lpcm.mixed.engine.maximum import MAX_ITER
from lpcm.mixed.margin import Better, worse
from lpcm.mixed.specification import MIN_ANSWERED, Adjust, Specification, Structure
from lpcm.mixed.visits import follow_up

_OF_RESPONDERS = ("points", "percent", "final", "missing")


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
    randomized: bool = False,
    adjust: Adjust = (),
    primary: Hashable = None,
    covariance: Structure | None = None,
    min_answered: float = MIN_ANSWERED,
    subgroups: str | Sequence[str] = (),
    margin: float | None = None,
    responders: Mapping[str, Any] | None = None,
    better: Better | None = None,
) -> Analysis:
    """Estimate the effect at the primary visit by the mixed model, and run the paper's chain.

    A model that the data cannot support is left out, and the result says why. The other arguments
    are those of `lpcm.fit` and `lpcm.mixed.fit`. The latter's leave the chain as it is.

    Args:
        data: The result of `lpcm.read`.
        inference: With "model", the paper's chain alone concludes.
        alpha: The significance level of the verdicts.
        primary: The visit of the main result; by default the last that all groups reached.
        subgroups: Covariates, each for a test of its interaction with the treatment.
        margin: For a non-inferiority test, in points of the total, one-sided at `alpha` / 2.
        responders: A threshold as for `lpcm.responders`, such as {"percent": 50}, and optionally
            its "missing".
        better: Whether "lower" or "higher" scores are better. `margin` and `responders` need it.
    """
    arguments = {name: _stored(name, value) for name, value in locals().items() if name != "data"}
    check_level(alpha)
    require_responses(data)
    options = Options.among(arguments)
    settings = Settings(inference=inference, cluster=cluster, algorithm=algorithm)
    specification = Specification(
        options=options,
        settings=replace(settings, max_iter=MAX_ITER),
        randomized=randomized,
        adjust=arguments["adjust"],
        covariance=covariance,
        min_answered=min_answered,
    )
    t = follow_up(data, primary, "primary=") if len(data.times) > 1 or primary is not None else 0
    if margin is not None or responders is not None:
        worse(better)

    with stage("analysing"):
        mixed, absent = at_primary.mixed_fits(data, specification)
        plan = _plan(data, mixed, absent, t, arguments)
        fits, results, left_out = run_chain(data, options, settings)
        baseline = baseline_test(core_of(next(iter(fits.values()))), alpha)
        differ = baseline is not None and baseline.pvalue < alpha
        by_item, again = own_baselines(fits, results, differ, alpha)
        primary_effects = at_primary.primary_effects(mixed, t)
    scores = observed.total_scores(data, options.traits, min_answered)
    analysis = Analysis(
        data,
        fits,
        results,
        left_out | absent,
        arguments
        | {"traits": options.traits, "time_values": labelled(time_values, "time_values=")},
        mixed=mixed.get("mixed"),
        mmrm=mixed.get("mmrm"),
        primary=data.times[t] if t else None,
        primary_effects=primary_effects,
        observed=observed.observed(data, scores),
        dropout=observed.dropout(data, scores),
        baseline=baseline,
        own_baselines=by_item,
        own_baseline_results=again,
        **plan,
    )
    for message in fitting_warnings(analysis):
        warn(message, EstimationWarning)
    return analysis


def _stored(name: str, value: Any) -> Any:
    """An argument as JSON can hold it: a Series by its labels, or as a list if it is numbered."""
    if isinstance(value, pd.Index | np.ndarray):
        return value.tolist()
    numbered = isinstance(value, pd.Series) and value.index.equals(pd.RangeIndex(len(value)))
    if numbered and name != "time_values":
        return value.tolist()
    return value if name in ("traits", "time_values") else labelled(value, f"{name}=")


def _plan(
    data: Responses,
    fits: dict[str, MixedFit],
    absent: dict[str, str],
    t: int,
    arguments: Mapping[str, Any],
) -> dict[str, Any]:
    """The further steps, as findings. One that was asked for and cannot be taken is refused."""
    lead, time, alpha = (
        leading_fit(fits.get("mixed"), fits.get("mmrm")),
        data.times[t],
        arguments["alpha"],
    )
    names = [names] if isinstance(names := arguments["subgroups"], str) else list(names or ())
    plan = dropout_analyses(fits, t, alpha, absent)
    if lead is None and (names or arguments["margin"] is not None):
        raise NotApplicable(f"subgroups= and margin= need the mixed model. {absent['mmrm']}")
    if lead is not None:
        plan["subgroups"] = {name: lead.subgroups(name, time) for name in names}
    if arguments["margin"] is not None:
        plan["noninferiority"] = at_primary.margins(
            fits, arguments["margin"], arguments["better"], time, alpha
        )
    if (rule := arguments["responders"]) is not None:
        if not isinstance(rule, Mapping):
            raise DesignError(f"responders={rule!r} must be a dict, such as {{'percent': 50}}.")
        for key in rule.keys() - set(_OF_RESPONDERS):
            raise DesignError(f"responders= cannot set {key!r}. {suggest(key, _OF_RESPONDERS)}")
        shared = {name: arguments[name] for name in ("better", "min_answered", "cluster")}
        plan["responders"] = count_responders(data, time=time, **shared, **rule)
    return plan
