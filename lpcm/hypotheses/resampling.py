"""The bootstrap over persons."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import ConvergenceError, DesignError, listing
from lpcm._rank import aliases
from lpcm._text import Displayed, Page
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.cml.solver import solve
from lpcm.data import Responses
from lpcm.data.responses import reweighted
from lpcm.design.layout import Weights
from lpcm.fitting import Fit
from lpcm.fitting.core import Core, check_level
from lpcm.fitting.estimates import core_of
from lpcm.fitting.sandwich import Sampling
from lpcm.hypotheses.replication import replicate
from lpcm.mixed import MixedFit
from lpcm.mixed.core import MixedCore
from lpcm.mixed.specification import Specification
from lpcm.mixed.steps import take_steps

Refit = Callable[[np.ndarray], np.ndarray]  # from frequency weights to estimates

_ENOUGH = 20  # df, from which plain percentiles serve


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
    fit: Fit | MixedFit,
    *,
    replications: int = 1000,
    alpha: float = 0.05,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Resample persons within arms, or the fit's clusters, and refit.

    It reports every parameter but the items', or those if there are no others. Where few units bear
    on one, its interval is widened as a t interval would be. `alpha` is one minus the intervals'
    coverage. The other arguments are those of `randomization_test`.
    """
    if not isinstance(fit, Fit | MixedFit):
        raise DesignError("bootstrap takes the result of lpcm.fit or lpcm.mixed.fit.")
    check_level(alpha)
    core = core_of(fit)
    core.require_convergence()
    _check_units(core)
    shown = np.array([parameter.term != "item" for parameter in core.parameters], bool)
    shown = shown if shown.any() else ~shown
    task = partial(_resampled, core.sampling, _refit(core, shown))
    result = replicate(task, replications, seed=seed, n_jobs=n_jobs, progress=progress)

    estimates, values = fit.params[shown], np.array(result.values)
    samples = pd.DataFrame(values, columns=estimates.index)
    # An undetermined estimate could lie anywhere, so it counts against each end in turn.
    ends = np.array(
        [
            np.quantile(
                np.where(np.isnan(values), worst, values), share, axis=0, method="inverted_cdf"
            )
            for worst, share in ((-np.inf, alpha / 2), (np.inf, 1 - alpha / 2))
        ]
    )
    finite, (growth, stretch, more) = np.isfinite(samples), _few_units(core, shown, alpha)
    centre = np.where(np.isfinite(estimates) & (stretch != 1), estimates, 0)
    low, high = centre + (ends - centre) * stretch
    table = estimates.to_frame().assign(
        se=samples.where(finite).std() * growth,
        ci_low=low,
        ci_high=high,
        not_finite=(~finite).sum(),
    )
    units = "persons"
    if (cluster := core.sampling.cluster) is not None:
        units = f"clusters, the {cluster.max() + 1} levels of {core.settings.cluster}"
    notes = [
        f"{replications:,} resamples of {units} (seed {result.seed}); "
        f"{100 * (1 - alpha):g}% percentile intervals.",
        *more,
        *result.notes,
    ]
    if not finite.all(axis=None):
        notes.append("Estimates that are not finite count in the intervals, but not in se.")
    return Bootstrap(table, samples, result.failures, result.seed, tuple(notes))


def _check_units(core: Core) -> None:
    """An arm that is one cluster is the same in every resample."""
    data, cluster = core.data, core.sampling.cluster
    if cluster is None or data.doses:
        return
    for g, group in enumerate(data.groups):
        if len(np.unique(cluster[data.group_index == g])) < 2:
            raise DesignError(
                f"Group {group} lies in one level of {core.settings.cluster}, so resampling "
                "cannot show how clusters differ there. Each arm needs several clusters."
            )


def _few_units(
    core: Core, shown: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """How much the errors grow, how much the intervals do, and notes.

    Resamples of n units vary by (n - 1) / n of what they should, and know nothing of that
    variance's own error.
    """
    factor, df, _ = core.sandwich.correction(core.solution.covariance[:, shown])
    few, unit = ~(df >= _ENOUGH) & np.isfinite(core.estimates[shown]), core.sampling.unit
    growth = np.where(few, np.sqrt(factor), 1)
    stretch = np.where(few, growth * special.stdtrit(df, alpha / 2) / special.ndtri(alpha / 2), 1)
    notes, names = [], np.array(core.names)[shown]
    if (widened := few & ~np.isnan(df)).any():
        notes.append(
            f"There are too few {unit}s for plain percentiles of {listing(names[widened], 4)} "
            f"(down to {df[widened].min():.1f} df), so those intervals are widened, by up to "
            f"{stretch[widened].max():.2f} times, and are rough."
        )
    if (lacking := few & np.isnan(df)).any():
        notes.append(f"No interval for {listing(names[lacking], 4)}: too few {unit}s bear on them.")
    return growth, stretch, notes


def _refit(core: Core, shown: np.ndarray) -> Refit:
    if isinstance(core, MixedCore):
        return partial(_refit_mixed, core.data, core.steps.settled, np.array(core.names)[shown])
    weights = core.model.weights
    start = core.solution.alpha if core.solution.cone is None else None
    return partial(_refit_conditional, core.model.answers, weights, start, shown)


def _resampled(sampling: Sampling, refit: Refit, rng: np.random.Generator) -> np.ndarray:
    """One replication. Resampling only changes the frequency weights."""
    if sampling.cluster is None:
        return refit(_draw(sampling.weights, sampling.stratum, rng))
    strata = sampling.cluster_stratum
    return refit(sampling.weights * _draw(np.ones(len(strata)), strata, rng)[sampling.cluster])


def _refit_conditional(
    answers: Answers,
    model: Weights,
    start: np.ndarray | None,
    shown: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    pooled = pool(answers._replace(weights=weights), np.isfinite(model.offset))
    likelihood = ConditionalLikelihood(pooled, model.matrix, model.offset)
    if not pooled.counts.any() or aliases(likelihood.approximate_information):
        raise DesignError("The resample does not identify every parameter.")
    solution = solve(likelihood, start)
    if not solution.converged:
        raise ConvergenceError("The fit did not converge.")
    return solution.alpha[shown] + solution.limits(np.eye(len(shown))[shown])


def _refit_mixed(
    data: Responses, specification: Specification, names: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Both steps. Clusters only bear on errors, which a replication does not need."""
    specification = replace(specification, settings=replace(specification.settings, cluster=None))
    steps = take_steps(reweighted(data, weights), specification)
    if not all(part.maximum.converged for part in steps.parts):
        raise ConvergenceError("The fit did not converge.")
    found = (
        {}
        if steps.items is None
        else dict(zip(steps.items.core.names, steps.items.core.estimates, strict=True))
    )
    for part in steps.parts:
        values = part.beta + part.support.limits(np.eye(len(part.beta)))
        found |= {p.name: x for p, x in zip(part.means.parameters, values, strict=True)}
    return np.array([found.get(name, np.nan) for name in names])


def _draw(frequency: np.ndarray, stratum: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    drawn = np.zeros(len(frequency))
    for level in np.unique(stratum[frequency > 0]):
        own = frequency[stratum == level]
        drawn[stratum == level] = rng.multinomial(round(own.sum()), own / own.sum())
    return drawn
