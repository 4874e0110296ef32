"""The randomisation test of the treatment effect."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from lpcm._blas import one_blas_thread
from lpcm._errors import ConvergenceError, DesignError
from lpcm.cml.bfgs import bfgs
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.cml.solver import MAX_ITER, at_point
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import core_of
from lpcm.fitting.estimation import estimate
from lpcm.fitting.model import person_levels
from lpcm.fitting.restrictions import chi_square_p
from lpcm.hypotheses.replication import replicate


@one_blas_thread
def randomization_test(
    fit: Fit,
    *,
    strata: str | None = None,
    replications: int = 1000,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test all of a fit's treatment effects by assigning the arms anew.

    `p_robust` is the share of assignments, the actual one included, whose likelihood ratio is at
    least the observed one. It is exact for the hypothesis that the treatment changes nobody's
    answers or attendance. `table` holds the replicated statistics. Doses move with the arm, and
    clusters that lie within arms move whole.

    Args:
        fit: A fit with treatment effects.
        strata: A covariate within whose levels the arms were assigned.
        replications: How many assignments to draw.
        seed: Makes the result repeatable. Without one, the notes give the one that was drawn.
        n_jobs: The number of workers, as in joblib. The default uses all cores for a long job.
        progress: Whether to show a bar. The default shows it on a terminal or in a notebook.
    """
    if not isinstance(fit, Fit):
        raise DesignError("randomization_test takes the result of lpcm.fit.")
    core = core_of(fit)
    tested = _tested(core)
    model = core.model
    null = estimate(replace(model, weights=model.weights.select(~tested)), core.settings)
    null.require_convergence()
    start = np.zeros(core.n_params)
    start[~tested] = null.solution.alpha
    models = [_Climb(model.weights.matrix, start, at_point(core.likelihood, start).covariance)]
    if model.options is None:
        # In a user's w, the rest of the model may depend on the arm too.
        models.append(_Climb(null.likelihood.w, start[~tested], null.solution.covariance))
    task = _Reassignment(*_units(core, strata), model.weights.offset, models, null.llf)
    result = replicate(task, replications, seed=seed, n_jobs=n_jobs, progress=progress)

    statistic, df = max(2 * (core.llf - null.llf), 0.0), int(tested.sum())
    values = np.array(result.values)
    # A failed replication counts as extreme, which keeps the test valid.
    extreme = (values >= statistic - 1e-7).sum() + len(result.failures)
    p = float((extreme + 1) / (replications + 1))
    note = (
        f"The robust p-value is from {replications:,} random assignments (seed {result.seed}); its "
        f"Monte Carlo error is {np.sqrt(p * (1 - p) / replications):.4f}."
        + " Those that failed count against the treatment."
        * bool(result.failures)
    )
    return HypothesisTest(
        "Randomisation test of the treatment",
        statistic,
        df,
        chi_square_p(statistic, df),
        p,
        notes=(note, *result.notes),
        table=pd.DataFrame({"statistic": values}),
    )


@dataclass(frozen=True, eq=False)
class _Climb:
    """A model, with the null estimates and their covariance as a warm start."""

    w: sparse.csr_array
    start: np.ndarray
    b_0: np.ndarray


@dataclass(frozen=True, eq=False)
class _Reassignment:
    """One replication: shuffle the units' conditions within strata, and refit."""

    answers: Answers
    unit: np.ndarray  # of each person
    paths: np.ndarray  # units × times
    stratum: np.ndarray  # of each unit
    offset: np.ndarray
    models: list[_Climb]
    null_llf: float

    def __call__(self, rng: np.random.Generator) -> float:
        paths = np.empty_like(self.paths)
        shuffled = np.lexsort((rng.random(len(paths)), self.stratum))
        paths[np.argsort(self.stratum, kind="stable")] = self.paths[shuffled]
        pooled = pool(self.answers._replace(condition=paths[self.unit]), np.isfinite(self.offset))
        maxima = []
        for model in self.models:
            likelihood = ConditionalLikelihood(pooled, model.w, self.offset)
            run = bfgs(likelihood, model.start, model.b_0, MAX_ITER, tolerance=1e-9)
            if not run.converged:
                raise ConvergenceError("The fit did not converge.")
            maxima.append(run.llf)
        larger, smaller = [*maxima, self.null_llf][:2]
        return 2 * (larger - smaller)


def _tested(core: ConditionalCore) -> np.ndarray:
    core.require_convergence()
    tested = np.array([parameter.term == "treatment" for parameter in core.parameters], bool)
    if not tested.any():
        raise DesignError("This fit has no treatment effect. Fit one, with group= or doses= read.")
    conditions = core.model.layout.conditions
    if any(p.term not in ("item", "trend", "treatment", "custom") for p in core.parameters):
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


def _units(
    core: ConditionalCore, strata: str | None
) -> tuple[Answers, np.ndarray, np.ndarray, np.ndarray]:
    """What was assigned: persons, with frequency weights written out, or whole clusters."""
    answers, sampling = core.model.answers, core.sampling
    n = len(answers.weights)
    stratum = np.zeros(n, int) if strata is None else person_levels(core.data, strata, "strata=")[0]
    unit = None
    if sampling.cluster is not None:
        _, first, cluster = np.unique(sampling.cluster, return_index=True, return_inverse=True)
        unit = (
            cluster
            if np.array_equal(answers.condition[first][cluster], answers.condition)
            else None
        )
    if unit is None:
        if (answers.weights % 1).any():
            raise DesignError("A randomisation test needs whole numbers as frequency weights.")
        rows = np.repeat(np.arange(n), answers.weights.astype(int))
        answers = Answers(
            answers.scores[rows], answers.condition[rows], answers.trait, np.ones(len(rows))
        )
        stratum, unit = stratum[rows], np.arange(len(rows))
        first = unit
    paths, stratum = answers.condition[first], stratum[first]
    if len(np.unique(np.column_stack([stratum, paths]), axis=0)) == len(np.unique(stratum)):
        raise DesignError(f"Everybody in a level of {strata!r} has the same arm: nothing can move.")
    return answers, unit, paths, stratum
