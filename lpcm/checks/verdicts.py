"""A set of checks, with one verdict each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import ConvergenceError, NotApplicable, listing
from lpcm._progress import stage
from lpcm._text import Displayed, Page, count
from lpcm.checks.results import ItemTests, adjusted
from lpcm.checks.sizes import Size
from lpcm.fitting import HypothesisTest
from lpcm.fitting.model import Model
from lpcm.fitting.sandwich import Sampling
from lpcm.hypotheses.wording.tables import plain

_NUMBERS = ["statistic", "df", "p_model", "p_robust"]
_FEW_CLUSTERS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Checks(Displayed):
    """The result of `lpcm.checks.run`.

    Attributes:
        table: A row for each check: `check`, `statistic`, `df`, `p_model`, `p_robust`, `p_holm`
            (each test's `pvalue`, adjusted over the set), `verdict` ("passed", "failed" or "not
            run"), `detail` (the flagged items, or why it was not run), and the misfit's `size`,
            which `size_of` explains.
        results: The test of each check that ran, by its name in the table.
        advice: What each failure means, and what to do next.
        alpha: The chance that any check fails if the model holds.
        findings: For a mixed fit, what is no misfit but worth knowing: a `finding`, its `group`
            and its `size`.
        impact: For a mixed fit, the primary effect as fitted and under each remedy, with the
            `items` concerned: in logits, `points` and `sds` at that visit, and whether its verdict
            `holds`.
        conclusion: For a mixed fit, whether the finding holds under all of them, in a sentence.
    """

    table: pd.DataFrame
    results: Mapping[str, HypothesisTest]
    advice: tuple[str, ...]
    alpha: float
    findings: pd.DataFrame | None = field(default=None, kw_only=True)
    impact: pd.DataFrame | None = field(default=None, kw_only=True)
    conclusion: str = field(default="", kw_only=True)
    _model: Model | None = field(default=None, kw_only=True)

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed."""
        return self.table["check"][self.table["verdict"] == "failed"].tolist()

    def summary(self) -> Page:
        """The verdicts and the advice; for a mixed fit, their impact and the findings too."""
        page, ran = Page(), self.table["verdict"] != "not run"
        page.paragraph(
            f"{len(self.failed) or 'None'} of {count(ran.sum(), 'check')} failed. The p-values are "
            f"adjusted to hold the chance of any false alarm to {100 * self.alpha:g}%. In a large "
            "sample any misfit fails, so read its size."
        )
        if ran.any():
            page.table(
                plain(self.table.loc[ran, ["check", "verdict", "p_holm", "size", "size_of"]])
            )
        skipped = [f"Not run: {r.check}. {r.detail}" for r in self.table[~ran].itertuples()]
        page.bullets([*self.advice, *skipped])
        if self.impact is not None:
            page.paragraph(self.conclusion)
            shown = self.impact.assign(
                unit=np.where(self.impact["logits"].isna(), "points", "logits")
            )
            shown = shown.assign(estimate=shown["logits"].fillna(shown["points"]))
            columns = [
                "analysis",
                "group",
                "item",
                "estimate",
                "unit",
                "ci_low",
                "ci_high",
                "sds",
                "p_holm",
            ]
            page.table(plain(shown[columns]))
            page.bullets(
                [
                    f"{r.analysis}: {r.note}"
                    for r in shown.drop_duplicates("analysis").itertuples()
                    if r.note
                ]
            )
        if self.findings is not None and len(self.findings):
            page.paragraph(
                "These are findings, not failures, and the robust errors allow for them. "
                "Dependence between visits makes the SD of change too small."
            )
            page.table(plain(self.findings))
        return page


def checked_model(checks: Checks) -> Model | None:
    """The model that was checked, with its data; None if `run` did not make these checks."""
    return checks._model


def with_caveat(checks: Checks, sampling: Sampling) -> Checks:
    """Robust tests on few clusters hardly ever reject."""
    if sampling.cluster is None or (n := int(sampling.cluster.max()) + 1) >= _FEW_CLUSTERS:
        return checks
    caveat = (
        f"With only {n} clusters the checks have little power, so read their sizes, or check a "
        "fit without cluster=."
    )
    conclusion = checks.conclusion and f"{checks.conclusion} {caveat}"
    return replace(checks, advice=(*checks.advice, caveat), conclusion=conclusion)


def flagged(test: HypothesisTest, alpha: float) -> list[str]:
    """The items that a test blames."""
    return test.flagged(alpha) if isinstance(test, ItemTests) else []


class Check(NamedTuple):
    """A test; its size; its advice, from the test and the items blamed; and how those are found."""

    test: Callable[[], HypothesisTest]
    size: Callable[..., Size]
    advise: Callable[..., str]
    blame: Callable[..., list[str]] = flagged


def judge(
    checks: Mapping[str, Check], alpha: float, model: Model
) -> tuple[Checks, dict[str, list[str]]]:
    """Run the checks. Also returns the items that each failed one blames."""
    results, reasons = {}, {}
    for name, check in checks.items():
        try:
            with stage(name):
                result = check.test()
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
    blamed = {name: checks[name].blame(results[name], alpha) for name in table["check"][failed]}
    table["detail"] = [reasons.get(name, listing(blamed.get(name, ()))) for name in checks]
    sizes = [checks[name].size(results[name]) if name in results else Size() for name in checks]
    table["size"], table["size_of"] = zip(*sizes, strict=True)
    advice = tuple(checks[name].advise(results[name], items) for name, items in blamed.items())
    return Checks(table, results, advice, alpha, _model=model), blamed
