"""`lpcm.loglinear.fit`."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, get_args

from lpcm._blas import one_blas_thread
from lpcm._errors import EstimationWarning, check_choice, warn
from lpcm._labels import labelled
from lpcm.cml.solver import MAX_ITER, solve
from lpcm.data import Responses
from lpcm.design.options import ByCategory, Options, Scope, Shape, Thresholds, Traits
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.model import Model, person_levels
from lpcm.fitting.sandwich import Sampling
from lpcm.fitting.settings import Settings
from lpcm.fitting.variables import covariate, role, spelled
from lpcm.loglinear.coding import Blanks, Coding, Contrast
from lpcm.loglinear.core import LoglinearCore
from lpcm.loglinear.engine.newton import newton
from lpcm.loglinear.ipf import ProportionalFitting
from lpcm.loglinear.item_part import against_last, check_array, without_origin
from lpcm.loglinear.problem import Problem
from lpcm.loglinear.result import LoglinearFit
from lpcm.loglinear.space import Scores, Space
from lpcm.loglinear.terms import Written, parse_all


@one_blas_thread
def fit(
    data: Responses,
    terms: Iterable[Written] = (),
    *,
    scores: Scores = "raw",
    background: Iterable[str] = (),
    contrast: Contrast = "simple",
    blanks: Blanks = "adjust",
    method: Literal["newton", "ipf"] = "newton",
    trend: Scope = "common",
    treatment: Scope = "common",
    thresholds: Thresholds = "partial_credit",
    trend_shape: Shape = "free",
    treatment_shape: Shape | None = None,
    time_values: Mapping[Hashable, float] | Sequence[float] | None = None,
    by_category: ByCategory = "none",
    traits: Traits = "common",
    weights: Any = None,
    inference: Inference = "robust",
    cluster: str | None = None,
    max_iter: int = MAX_ITER,
) -> LoglinearFit:
    """Fit Kelderman's loglinear Rasch model from its sufficient marginals.

    The arguments from `trend` on are those of `lpcm.fit`, which is this model without terms.

    Args:
        data: The result of `lpcm.read`.
        terms: Interactions of any order, such as "q1:q2", "q3:group", "q4:score", "q5:previous"
            or "linear(q1:q2)". Wildcards match items. Lower-order terms are added.
        scores: What is conditioned on: the "raw" score, the number of answers in each of the
            "categories", "none", or {name: weights}, where the weights are whole numbers for each
            category: one list for all items, or {item: list}.
        background: Covariates that are ways of the full table although no term names them. They
            bear only on its goodness of fit and the score parameters.
        contrast: Interactions compare each level with the first ("simple"), with the mean
            ("deviation"), or with the "last", as LOGIMO does. The items' β follow "last" too.
        blanks: Where some of a term's answers are missing, "adjust" gives the rest parameters of
            their own. "ignore" only drops the term, which suits items that were not presented.
        method: Newton–Raphson, or iterative proportional fitting. Both give the same fit.
    """
    options = Options.among(locals())
    settings = Settings(inference=inference, cluster=cluster, max_iter=max_iter)
    check_choice("method", method, ["newton", "ipf"])
    check_choice("contrast", contrast, get_args(Contrast))
    check_choice("blanks", blanks, get_args(Blanks))
    model, scores = Model.of(data, options.unless(weights)), labelled(scores, "scores=")
    if weights is not None:
        check_array(model)
    space, sampling = Space.of(model, scores), Sampling.of(data, cluster)
    parsed = parse_all(space, terms)
    group, others = spelled(data, "group"), (spelled(data, "time"), *space.scores)
    ways = [name for term in parsed for name in term.by if name not in others]
    for name in [background] if isinstance(background, str) else background:
        person_levels(data, name, "background=")
        ways.append(group if role(data, name) == "group" else str(covariate(data, name)))
    ways = [group] * (len(data.groups) > 1) + ways

    if contrast == "last" and weights is None and thresholds == "partial_credit":
        model = against_last(model)
    elif scores != "raw":
        model = without_origin(model)
    problem = Problem.of(model, space, parsed, Coding(contrast, blanks))
    climb = newton if method == "newton" else ProportionalFitting(problem)
    solution = solve(problem.likelihood, max_iter=max_iter, climb=climb)
    core = LoglinearCore(problem, solution, sampling, settings, tuple(dict.fromkeys(ways)))
    for message in core.warnings:
        warn(message, EstimationWarning)
    return LoglinearFit(core)
