"""The one class that every test returns."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from lpcm._text import Displayed, Page, p_phrase

Inference = Literal["robust", "model"]


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest(Displayed):
    """The result of a test.

    Attributes:
        name: What was tested, and how.
        statistic: The model-based statistic, χ² unless the name says otherwise.
        df: Its degrees of freedom.
        p_model: The p-value if the model holds in full.
        p_robust: A p-value that allows persons to differ in ways that the model leaves out. Where
            it is NaN, the notes say why.
        inference: Which of the two is `pvalue`.
        notes: What a reader should know about this result.
        table: The details behind the test, where it has any.
    """

    name: str
    statistic: float
    df: int
    p_model: float
    p_robust: float
    inference: Inference = "robust"
    notes: tuple[str, ...] = ()
    table: pd.DataFrame | None = None

    @property
    def pvalue(self) -> float:
        """The p-value that `inference` picks."""
        return self.p_robust if self.inference == "robust" else self.p_model

    def summary(self) -> Page:
        """The test in a sentence, with its notes."""
        page = Page()
        page.paragraph(
            f"{self.name}: {self.statistic:.2f} on {self.df} df; model-based "
            f"{p_phrase(self.p_model)}, robust {p_phrase(self.p_robust)}."
        )
        page.bullets(self.notes)
        return page
