"""The bootstrap over persons."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from lpcm._errors import ConvergenceError, DesignError
from lpcm._rank import aliases
from lpcm._text import Displayed, Page
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.cml.solver import solve
from lpcm.fitting import Fit
from lpcm.fitting.core import check_level
from lpcm.fitting.estimates import core_of
from lpcm.fitting.sandwich import Sampling
from lpcm.hypotheses.replication import replicate


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Displayed):
    """The result of `lpcm.bootstrap`.

    Attributes:
        table: By parameter: the estimate, the bootstrap error, the percentile interval, and the
            number of resamples in which it was not finite.
        samples: Replications × parameters.
        failures: Why each failed replication failed, by its number.
        seed: The seed that repeats this result.
        notes: What a reader should know.
    """

    table: pd.DataFrame
    samples: pd.DataFrame
    failures: Mapping[int, str]
    seed: int
    notes: tuple[str, ...]

    def summary(self) -> Page:
        """The table, with the notes."""
        page = Page()
        page.table(self.table.reset_index())
        page.bullets(self.notes)
        return page


def bootstrap(
    fit: Fit,
    *,
    replications: int = 1000,
    alpha: float = 0.05,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Resample persons within arms, or the fit's clusters, and refit.

    It reports every parameter but the items', or those if there are no others. `alpha` is one minus
    the intervals' coverage. The other arguments are those of `randomization_test`.
    """
    if not isinstance(fit, Fit):
        raise DesignError("bootstrap takes the result of lpcm.fit.")
    check_level(alpha)
    core = core_of(fit)
    core.require_convergence()
    shown = np.array([parameter.term != "item" for parameter in core.parameters], bool)
    shown = shown if shown.any() else ~shown
    weights, sampling = core.model.weights, core.sampling
    start = core.solution.alpha if core.solution.cone is None else None
    task = _Resample(core.model.answers, sampling, weights.matrix, weights.offset, start, shown)
    result = replicate(task, replications, seed=seed, n_jobs=n_jobs, progress=progress)

    estimates, values = fit.params[shown], np.array(result.values)
    samples = pd.DataFrame(values, columns=estimates.index)
    # An undetermined estimate could lie anywhere, so it counts against each end in turn.
    low, high = (
        np.quantile(np.where(np.isnan(values), worst, values), share, axis=0, method="inverted_cdf")
        for worst, share in ((-np.inf, alpha / 2), (np.inf, 1 - alpha / 2))
    )
    finite = np.isfinite(samples)
    table = estimates.to_frame().assign(
        se=samples.where(finite).std(), ci_low=low, ci_high=high, not_finite=(~finite).sum()
    )
    notes = [
        f"{replications:,} resamples of {sampling.unit}s (seed {result.seed}); "
        f"{100 * (1 - alpha):g}% percentile intervals.",
        *result.notes,
    ]
    if not finite.all(axis=None):
        notes.append("Estimates that are not finite count in the intervals, but not in se.")
    return Bootstrap(table, samples, result.failures, result.seed, tuple(notes))


@dataclass(frozen=True, eq=False)
class _Resample:
    """One replication. Resampling only changes the frequency weights."""

    answers: Answers
    sampling: Sampling
    w: sparse.csr_array
    offset: np.ndarray
    start: np.ndarray | None
    shown: np.ndarray

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        sampling = self.sampling
        if sampling.cluster is None:
            weights = _draw(sampling.weights, sampling.stratum, rng)
        else:
            strata = sampling.cluster_stratum
            weights = sampling.weights * _draw(np.ones(len(strata)), strata, rng)[sampling.cluster]
        pooled = pool(self.answers._replace(weights=weights), np.isfinite(self.offset))
        likelihood = ConditionalLikelihood(pooled, self.w, self.offset)
        if not pooled.counts.any() or aliases(likelihood.approximate_information):
            raise DesignError("The resample does not identify every parameter.")
        solution = solve(likelihood, self.start)
        if not solution.converged:
            raise ConvergenceError("The fit did not converge.")
        return solution.alpha[self.shown] + solution.limits(np.eye(len(self.shown))[self.shown])


def _draw(frequency: np.ndarray, stratum: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    drawn = np.zeros(len(frequency))
    for level in np.unique(stratum[frequency > 0]):
        own = frequency[stratum == level]
        drawn[stratum == level] = rng.multinomial(round(own.sum()), own / own.sum())
    return drawn
