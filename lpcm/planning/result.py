"""The answer to a question about power."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm._text import Displayed, Page, count
from lpcm.fitting.hypothesis_test import Inference
from lpcm.planning.expectation import Expectation
from lpcm.planning.forecast import Forecast
from lpcm.planning.parameters import number

MOST_PERSONS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Power(Displayed):
    """The power of a test in a planned trial.

    Attributes:
        name: The test.
        df: Its degrees of freedom; for the primary analysis, the number of effects tested.
        alpha: Its nominal level, two-sided.
        inference: Which of the two tests `power` and a search refer to.
        sizes: The persons enrolled in each group.
        table: For the "robust" and the "model" test: the `quick` power and the `level`, which is
            the large-sample chance of rejecting a true null. After simulation, also the
            `simulated` power and its `mc_error`.
        effects: The analysis model's parameters of change: the `assumed` value (missing if the
            simulated model has no such parameter), the `expected_estimate`, and both errors. For
            the primary analysis they are the tested effects, with `assumed_points`, the t test's
            `df` and each one's quick `power`; the estimate and its errors are on the fit's scale.
        assumptions: What was assumed about the persons.
        effect: What `detectable_effect` found, in logits.
        replications: How many trials were simulated.
        failures: How many of them gave no p-value. They count as not rejecting.
        seed: The seed that repeats the simulation.
        notes: What a reader should know about this result.
        sources: For the primary analysis, where the items and each assumption come from: "given",
            "given in points", "pilot", "default", or "found" by `detectable_effect`.
    """

    name: str
    df: int
    alpha: float
    inference: Inference
    sizes: dict[Hashable, int]
    table: pd.DataFrame
    effects: pd.DataFrame
    assumptions: dict[str, Any]
    _expectation: Expectation | Forecast = field(kw_only=True)
    effect: float | None = None
    replications: int = 0
    failures: int = 0
    seed: int | None = None
    notes: tuple[str, ...] = ()
    sources: dict[str, str] = field(default_factory=dict)

    @property
    def n(self) -> int:
        """The persons enrolled in all."""
        return sum(self.sizes.values())

    @property
    def power(self) -> float:
        """The power of the test that `inference` picks: simulated if it was, or else quick."""
        return float(self.table["simulated" if self.replications else "quick"][self.inference])

    def curve(self, n: Iterable[int] | None = None) -> pd.DataFrame:
        """Quick power by total size, as columns `n`, `power_robust` and `power_model`.

        The groups keep their proportions. By default, the sizes run up to 2.5 times this trial's.
        """
        if n is None:
            n = np.unique(np.ceil(self.n * np.arange(2, 26) / 10).astype(int)).tolist()
        totals = np.ravel(list(n) if isinstance(n, Iterable) else n).tolist()
        for total in totals:
            number("n", total, 1, 1e9)
        columns = {
            f"power_{kind}": [self._expectation.power(total, kind) for total in totals]
            for kind in self.table.index
        }
        return pd.DataFrame({"n": totals, **columns})

    def summary(self) -> Page:
        """The power in a sentence, both tests, the effects, and what was assumed."""
        page = Page()
        groups = listing(f"{group} {size:,}" for group, size in self.sizes.items())
        who = count(self.n, "person") + f" ({groups})" * (len(self.sizes) > 1)
        kind = "robust" if self.inference == "robust" else "model-based"
        found = "" if self.effect is None else f" for an effect of size {self.effect:.3g}"
        primary = isinstance(self._expectation, Forecast)
        page.paragraph(
            f"Power is {self.power:.1%}{found}{' logits' * bool(primary and found)} with {who}. "
            f"{self.name}: {kind}, {'two-sided' if primary else f'on {self.df} df'}, at level "
            f"{self.alpha:g}."
        )
        headings = {"quick": "quick power", "simulated": "simulated power", "mc_error": "MC error"}
        shown = self.table.rename(columns=headings, index={"model": "model-based"})
        page.table(shown.rename_axis("test").reset_index())
        if len(self.effects):
            effects = self.effects.copy()
            # What is left of a zero after numerical integration must not look like an effect.
            faint = effects["expected_estimate"].abs() < 0.02 * effects["se_robust"]
            effects.loc[faint, "expected_estimate"] = 0.0
            page.table(effects.rename(columns={"assumed": "assumed_logits"} if primary else {}))
        if primary:
            rows = [
                (name, source, _cell(self.assumptions.get(name)))
                for name, source in self.sources.items()
            ]
            page.table(pd.DataFrame(rows, columns=["assumed", "source", "value"]))
        else:
            page.paragraph(f"Assumed: {', '.join(map(_assumed, self.assumptions.items()))}.")
        page.bullets(self.notes)
        return page


def _assumed(pair: tuple[str, Any]) -> str:
    name, value = pair
    if isinstance(value, dict):
        return f"{name} ({listing(f'{key} {x:z.3g}' for key, x in value.items())})"
    return f"{name} {value:z.3g}"


def _cell(value: Any) -> str:
    """An assumption in the primary analysis's table."""
    if isinstance(value, dict):
        return listing(f"{x:z.3g} ({key})" for key, x in value.items())
    if isinstance(value, tuple):
        return " to ".join(f"{x:g}" for x in value)
    return "" if value is None else f"{value:z.3g}"
