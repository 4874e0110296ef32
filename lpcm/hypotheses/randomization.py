"""The randomisation test of the treatment effect."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from lpcm._blas import one_blas_thread
from lpcm._errors import ConvergenceError, DesignError
from lpcm.cml.bfgs import bfgs
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.cml.solver import MAX_ITER
from lpcm.design.conditions import observed_conditions
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.core import Core
from lpcm.fitting.estimates import core_of
from lpcm.fitting.estimation import estimate
from lpcm.fitting.extensions import FREED, STYLE
from lpcm.fitting.restrictions import chi_square_p
from lpcm.hypotheses.assignment import Assignment
from lpcm.hypotheses.replication import Task, replicate
from lpcm.mixed import MixedFit
from lpcm.mixed.core import MixedCore
from lpcm.mixed.items import Items
from lpcm.mixed.specification import Specification
from lpcm.mixed.steps import Steps, take_steps


@one_blas_thread
def randomization_test(
    fit: Fit | MixedFit,
    *,
    strata: str | None = None,
    replications: int = 1000,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test all of a fit's treatment effects by assigning the arms anew.

    `p_robust` is the share of assignments, the actual one included, whose likelihood ratio (for a
    mixed fit, Wald statistic) is at least the observed one. It is exact for the hypothesis that the
    treatment changes nobody's answers or attendance. `table` holds the replicated statistics.
    Doses move with the arm. Clusters that lie within arms move whole; in those that hold several
    arms, persons move within them.

    Args:
        fit: A fit with treatment effects.
        strata: A covariate within whose levels the arms were assigned.
        replications: How many assignments to draw.
        seed: Makes the result repeatable. Without one, the notes give the one that was drawn.
        n_jobs: The number of workers, as in joblib. The default uses all cores for a long job.
        progress: Whether to show a bar. The default shows it on a terminal or in a notebook.
    """
    if not isinstance(fit, Fit | MixedFit):
        raise DesignError("randomization_test takes the result of lpcm.fit or lpcm.mixed.fit.")
    core: ConditionalCore | MixedCore = core_of(fit)  # type: ignore[assignment]
    tested = _tested(core)
    assignment = Assignment.of(core, strata)
    task: Task
    if isinstance(core, MixedCore):
        statistic, df, task = _by_wald(core, tested, assignment)
    else:
        statistic, df, task = _by_likelihood(core, tested, assignment)
    result = replicate(task, replications, seed=seed, n_jobs=n_jobs, progress=progress)

    values = np.array(result.values)
    # A failed replication counts as extreme, which keeps the test valid.
    extreme = (values >= statistic - 1e-7).sum() + len(result.failures)
    p = float((extreme + 1) / (replications + 1))
    note = (
        f"The robust p-value is from {replications:,} random assignments of "
        f"{assignment.words} (seed {result.seed}); its Monte "
        f"Carlo error is {np.sqrt(p * (1 - p) / replications):.4f}."
        + " Those that failed count against the treatment."
        * bool(result.failures)
    )
    return HypothesisTest(
        "Randomisation test of the treatment",
        statistic,
        df,
        chi_square_p(statistic, df),
        p,
        notes=(note, *assignment.notes, *result.notes),
        table=pd.DataFrame({"statistic": values}),
    )


@dataclass(frozen=True, eq=False)
class _Climb:
    """A model, with the null estimates and their covariance as a warm start."""

    w: sparse.csr_array
    start: np.ndarray
    b_0: np.ndarray


def _by_likelihood(
    core: ConditionalCore, tested: np.ndarray, assignment: Assignment
) -> tuple[float, int, Task]:
    model = core.model
    null = estimate(replace(model, weights=model.weights.select(~tested)), core.settings)
    null.require_convergence()
    start = np.zeros(core.n_params)
    start[~tested] = null.solution.alpha
    models = [_Climb(model.weights.matrix, start, core.at(start).covariance)]
    if model.options is None:
        # In a user's w, the rest of the model may depend on the arm too.
        models.append(_Climb(null.likelihood.w, start[~tested], null.solution.covariance))
    answers = replace(
        model, data=assignment.data, condition=model.condition[assignment.rows]
    ).answers
    task = partial(_likelihood_ratio, assignment, answers, model.weights.offset, models, null.llf)
    return max(2 * (core.llf - null.llf), 0.0), int(tested.sum()), task


def _likelihood_ratio(
    assignment: Assignment,
    answers: Answers,
    offset: np.ndarray,
    models: list[_Climb],
    null_llf: float,
    rng: np.random.Generator,
) -> float:
    condition = answers.condition[assignment.draw(rng)]
    pooled, maxima = pool(answers._replace(condition=condition), np.isfinite(offset)), []
    for model in models:
        likelihood = ConditionalLikelihood(pooled, model.w, offset)
        run = bfgs(likelihood, model.start, model.b_0, MAX_ITER, tolerance=1e-9)
        if not run.converged:
            raise ConvergenceError("The fit did not converge.")
        maxima.append(run.llf)
    larger, smaller = [*maxima, null_llf][:2]
    return 2 * (larger - smaller)


def _by_wald(
    core: MixedCore, tested: np.ndarray, assignment: Assignment
) -> tuple[float, int, Task]:
    """The items do not depend on the arms, so they are fitted once."""
    if np.isinf(core.estimates[tested]).any() or np.isnan(core.estimates[tested]).all():
        raise DesignError(
            "A treatment effect has no finite estimate, so there is no statistic to compare. Test "
            "a fit with scale='score', or one by lpcm.fit."
        )
    steps = take_steps(assignment.data, core.steps.settled)
    task = partial(_reassigned, assignment, steps.settled, steps.items)
    return _wald(steps), int(np.isfinite(core.estimates[tested]).sum()), task


def _reassigned(
    assignment: Assignment,
    specification: Specification,
    items: Items | None,
    rng: np.random.Generator,
) -> float:
    data, source = assignment.data, assignment.draw(rng)
    known = observed_conditions(data)  # a dose that a group shares also holds at missed visits
    doses = {name: known.dose[known.paths[source], j] for j, name in enumerate(data.doses)}
    other = replace(data, group_index=data.group_index[source], doses=doses)
    return _wald(take_steps(other, specification, items))


def _wald(steps: Steps) -> float:
    """Of the treatment effects that the data determine, given the items."""
    statistic = 0.0
    for part in steps.parts:
        if not part.maximum.converged:
            raise ConvergenceError("The fit did not converge.")
        rows = np.eye(len(part.beta))[part.means.of_term("treatment")]
        if np.isinf(limits := part.support.limits(rows)).any():
            return np.inf
        rows, p = rows[limits == 0][:, part.support.columns], len(part.maximum.beta)
        effects, covariance = rows @ part.maximum.beta, rows @ part.maximum.inverse[:p, :p] @ rows.T
        statistic += effects @ np.linalg.solve(covariance, effects)
    return float(statistic)


def _tested(core: Core) -> np.ndarray:
    core.require_convergence()
    tested = np.array([parameter.term == "treatment" for parameter in core.parameters], bool)
    if not tested.any():
        raise DesignError("This fit has no treatment effect. Fit one, with group= or doses= read.")
    conditions = core.model.layout.conditions
    if any(parameter.term in (FREED, STYLE) for parameter in core.parameters):
        raise DesignError(
            "A randomisation test cannot reassign a fit with free= or response_style=. Use "
            "lpcm.compare or lpcm.bootstrap for it."
        )
    if not conditions.complete:
        raise DesignError(
            "Some doses are unknown at missed visits, so they cannot be given to other persons. "
            "Enter the assigned dose for every visit, or use lpcm.bootstrap."
        )
    options = core.model.options
    if options and any(name.startswith("treatment") for name in options.fixed or {}):
        raise DesignError("A randomisation test cannot hold a treatment effect fixed. Free it.")
    return tested
