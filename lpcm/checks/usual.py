"""The usual set of checks, with one verdict each and advice on those that fail."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._blas import one_blas_thread
from lpcm._errors import ConvergenceError, DesignError, NotApplicable, listing
from lpcm._labels import GROUP, MEDIAN, TIME
from lpcm._text import Displayed, Page, count
from lpcm.checks import advice
from lpcm.checks.draws import check_replications
from lpcm.checks.invariance import dif_by, response_shift, response_style
from lpcm.checks.items import item_fit, threshold_order
from lpcm.checks.results import ItemTests, adjusted, require_fit
from lpcm.checks.split_sample import andersen
from lpcm.checks.subscores import default_replications, martin_lof
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.core import check_level
from lpcm.fitting.model import Model, person_levels
from lpcm.fitting.variables import covariate, role, spelled

_NUMBERS = ["statistic", "df", "p_model", "p_robust"]
_MAX_REPLICATIONS = 50_000


@dataclass(frozen=True, eq=False, repr=False)
class Checks(Displayed):
    """The result of `lpcm.checks.run`.

    Attributes:
        table: A row for each check: `check`, `statistic`, `df`, `p_model`, `p_robust`, `p_holm`
            (each test's `pvalue`, adjusted over the set), `verdict` ("passed", "failed" or "not
            run"), and `detail` (the flagged items, or why it was not run).
        results: The test of each check that ran, by its name in the table.
        advice: What each failure means, and what to do next.
        alpha: The chance that any check fails if the model holds.
    """

    table: pd.DataFrame
    results: Mapping[str, HypothesisTest]
    advice: tuple[str, ...]
    alpha: float
    _model: Model | None = field(default=None, kw_only=True)

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed."""
        return self.table["check"][self.table["verdict"] == "failed"].tolist()

    def summary(self) -> Page:
        """The verdicts and the advice."""
        page, ran = Page(), self.table["verdict"] != "not run"
        page.paragraph(
            f"{len(self.failed) or 'None'} of {count(ran.sum(), 'check')} failed. Verdicts rest on "
            f"p_holm, which holds the chance of any false alarm to {100 * self.alpha:g}%."
        )
        if ran.any():
            shown = self.table[ran].drop(columns="detail")
            shown["df"] = [f"{df:.0f}" if df < 1e6 else f"{df:.0e}" for df in shown["df"]]
            page.table(shown)
        skipped = [f"Not run: {r.check}. {r.detail}" for r in self.table[~ran].itertuples()]
        page.bullets([*self.advice, *skipped])
        return page


def checked_model(checks: Checks) -> Model | None:
    """The model that was checked, with its data; None if `run` did not make these checks."""
    return checks._model


class _Check(NamedTuple):
    test: Callable[[Fit], HypothesisTest]
    advise: Callable[..., str]


@one_blas_thread
def run(
    fit: Fit,
    *,
    covariates: str | Sequence[str] | None = None,
    alpha: float = 0.05,
    replications: int | None = None,
    seed: int | None = 0,
) -> Checks:
    """Run the usual checks, and say what failed and what to do next.

    Args:
        fit: The model to check.
        covariates: Those to split the persons by, besides the score and the group. The default is
            all that the data hold, except the fit's cluster.
        alpha: The chance that any check fails if the model holds.
        replications: For the bootstrap of Martin-Löf's test, as in `martin_lof`.
        seed: For that bootstrap. It is fixed so that a report can be repeated.
    """
    core = require_fit(fit)
    check_level(alpha)
    check_replications(replications, seed)
    names = _covariates(core, covariates)
    # A bootstrap p-value must be able to get small enough to survive Holm's adjustment.
    needed = min(int(2 * len(_usual(fit, names, None, None)) / alpha), _MAX_REPLICATIONS)
    if replications and replications < needed // 2:
        raise DesignError(
            f"With replications={replications}, Martin-Löf's test could not fail after Holm's "
            f"adjustment. Use {needed // 2} or more."
        )
    if replications is None and 0 < default_replications(core) < needed:
        replications = needed
    checks, results, reasons = _usual(fit, names, replications, seed), {}, {}
    for name, check in checks.items():
        try:
            result = check.test(fit)
        except (NotApplicable, ConvergenceError) as error:
            reasons[name] = str(error)
            continue
        if np.isnan(result.pvalue):
            reasons[name] = " ".join(result.notes)
        else:
            results[name] = result

    numbers = [[getattr(results.get(name), n, np.nan) for n in _NUMBERS] for name in checks]
    table = pd.DataFrame(numbers, columns=_NUMBERS, dtype=float)
    table.insert(0, "check", list(checks))
    p = pd.Series([getattr(results.get(name), "pvalue", np.nan) for name in checks])
    table["p_holm"] = adjusted(p)
    failed = table["p_holm"] < alpha
    table["verdict"] = np.where(failed, "failed", np.where(p.isna(), "not run", "passed"))
    told = []
    for name in table["check"][failed]:
        result = results[name]
        if isinstance(result, ItemTests):
            reasons[name] = listing(result.flagged(alpha))
        told.append(checks[name].advise(result, alpha))
    table["detail"] = [reasons.get(name, "") for name in checks]
    return Checks(table, results, tuple(told), alpha, _model=core.model)


def _covariates(core: ConditionalCore, given: str | Sequence[str] | None) -> list[str]:
    if given is None:
        return [name for name in core.data.covariates if name != core.settings.cluster]
    names = []
    for name in [given] if isinstance(given, str) else given:
        if (column := covariate(core.data, name)) is None:
            person_levels(core.data, name, "covariates=")  # refuses an unknown name before any work
        names.append(name if column is None else column)
    return list(dict.fromkeys(names))


def _usual(
    fit: Fit, names: list[str], replications: int | None, seed: int | None
) -> dict[str, _Check]:
    data = fit.data
    by_visit, by_item = (
        partial(martin_lof, split=split, replications=replications, seed=seed)
        for split in (TIME, MEDIAN)
    )
    taken = [word for word in ("score", "group") if role(data, word) != word]
    titles = {name: f"{name} (covariate)" if name in taken else name for name in names}
    return {
        "Martin-Löf by visit": _Check(by_visit, advice.unequal_change),
        "Martin-Löf by item": _Check(by_item, partial(advice.two_traits, fit, seed)),
        "Andersen by score": _Check(andersen, advice.score_groups),
        **{
            f"Andersen by {title}": _Check(
                partial(andersen, split=name), partial(advice.subgroups, name)
            )
            for name, title in titles.items()
        },
        "Response style": _Check(response_style, advice.style),
        "Response shift": _Check(response_shift, partial(advice.shift, spelled(data, TIME))),
        "DIF by group": _Check(partial(dif_by, GROUP), partial(advice.dif, spelled(data, GROUP))),
        **{
            f"DIF by {title}": _Check(partial(dif_by, name), partial(advice.dif, name))
            for name, title in titles.items()
        },
        "Item fit": _Check(item_fit, advice.misfit),
        "Threshold order": _Check(threshold_order, advice.disorder),
    }
