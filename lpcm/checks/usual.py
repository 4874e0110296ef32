"""The usual set of checks."""

from collections.abc import Hashable, Sequence
from functools import partial

from lpcm._blas import one_blas_thread
from lpcm._errors import DesignError
from lpcm._labels import GROUP, TIME
from lpcm._progress import stage
from lpcm.checks import advice, sizes
from lpcm.checks.dimensions import within_visits
from lpcm.checks.draws import check_replications
from lpcm.checks.invariance import dif_by, response_shift, response_style
from lpcm.checks.items import item_fit, threshold_order
from lpcm.checks.of_mixed import DIMENSIONS, ITEM_FIT, check_mixed
from lpcm.checks.results import require_fit
from lpcm.checks.split_sample import andersen
from lpcm.checks.subscores import default_replications, martin_lof
from lpcm.checks.verdicts import Check, Checks, judge, with_caveat
from lpcm.fitting import Fit
from lpcm.fitting.core import Core, check_level
from lpcm.fitting.estimates import core_of
from lpcm.fitting.model import person_levels
from lpcm.fitting.variables import covariate, role, spelled
from lpcm.mixed import MixedFit
from lpcm.mixed.visits import follow_up

_MAX_REPLICATIONS = 50_000


@one_blas_thread
@stage("checking")
def run(
    fit: Fit | MixedFit,
    *,
    covariates: str | Sequence[str] | None = None,
    alpha: float = 0.05,
    replications: int | None = None,
    seed: int | None = 0,
    primary: Hashable = None,
) -> Checks:
    """Run the usual checks, and say what failed and what to do next.

    For a mixed fit they rest on each visit's own score, so differences in change and repeated
    answers raise no alarm, and the remedies are tried for you.

    Args:
        fit: The model to check.
        covariates: Those to split the persons by, besides the score and the group. The default is
            all that the data hold, except the fit's cluster.
        alpha: The chance that any check fails if the model holds.
        replications: For the bootstrap of Martin-Löf's test by visit, as in `martin_lof`.
        seed: For that bootstrap. It is fixed so that a report can be repeated.
        primary: For a mixed fit, the visit whose effect the remedies are tried on; by default the
            last that all groups reached.
    """
    check_level(alpha)
    check_replications(replications, seed)
    if isinstance(fit, MixedFit):
        mixed = core_of(fit)
        mixed.require_convergence()
        if mixed.items is None:
            raise DesignError(
                "A fit of totals has no items to check. Check one with scale='trait'."
            )
        t = follow_up(fit.data, primary, "primary=")
        return with_caveat(check_mixed(mixed, _titles(mixed, covariates), t, alpha), mixed.sampling)

    core = require_fit(fit)
    titles = _titles(core, covariates)
    # A bootstrap p-value must be able to get small enough to survive Holm's adjustment.
    needed = min(int(2 * len(_usual(fit, titles, None, None)) / alpha), _MAX_REPLICATIONS)
    if replications and replications < needed // 2:
        raise DesignError(
            f"With replications={replications}, Martin-Löf's test could not fail after Holm's "
            f"adjustment. Use {needed // 2} or more."
        )
    if replications is None and 0 < default_replications(core) < needed:
        replications = needed
    judged, _ = judge(_usual(fit, titles, replications, seed), alpha, core.model)
    return with_caveat(judged, core.sampling) if core.inference == "robust" else judged


def _titles(core: Core, given: str | Sequence[str] | None) -> dict[str, str]:
    """Each covariate's name in the table, which must not be that of another check."""
    names = [name for name in core.data.covariates if name != core.settings.cluster]
    if given is not None:
        names = []
        for name in [given] if isinstance(given, str) else given:
            if (column := covariate(core.data, name)) is None:
                person_levels(core.data, name, "covariates=")  # refuses an unknown name at once
            names.append(name if column is None else column)
    taken = [word for word in ("score", "group") if role(core.data, word) != word]
    return {name: f"{name} (covariate)" if name in taken else name for name in names}


def _usual(
    fit: Fit, titles: dict[str, str], replications: int | None, seed: int | None
) -> dict[str, Check]:
    data = fit.data
    by_visit = partial(martin_lof, fit, TIME, replications=replications, seed=seed)
    return {
        "Martin-Löf by visit": Check(by_visit, sizes.unknown, advice.unequal_change),
        DIMENSIONS: Check(
            partial(within_visits, core_of(fit)), sizes.two_traits, advice.two_traits
        ),
        "Andersen by score": Check(
            partial(andersen, fit), sizes.subgroups, advice.score_groups, advice.differing
        ),
        **{
            f"Andersen by {title}": Check(
                partial(andersen, fit, name),
                sizes.subgroups,
                partial(advice.subgroups, name),
                advice.differing,
            )
            for name, title in titles.items()
        },
        "Response style": Check(partial(response_style, fit), sizes.style, advice.style),
        "Response shift": Check(
            partial(response_shift, fit), sizes.shift, partial(advice.shift, spelled(data, TIME))
        ),
        "DIF by group": Check(
            partial(dif_by, GROUP, fit), sizes.shift, partial(advice.dif, spelled(data, GROUP))
        ),
        **{
            f"DIF by {title}": Check(
                partial(dif_by, name, fit), sizes.shift, partial(advice.dif, name)
            )
            for name, title in titles.items()
        },
        ITEM_FIT: Check(partial(item_fit, fit), sizes.misfit, advice.misfit),
        "Threshold order": Check(partial(threshold_order, fit), sizes.disorder, advice.disorder),
    }
