"""The result of the chain."""

from dataclasses import dataclass

from lpcm._text import Displayed, Page
from lpcm.hypotheses.findings import Findings
from lpcm.hypotheses.wording.conclusion import conclusion
from lpcm.hypotheses.wording.narrative import results_section


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Findings, Displayed):
    """The fits and tests of `lpcm.analyze`. Printed, it reads as a results section.

    Attributes:
        data: The responses.
        fits: The fits, by the name of their model.
        results: Each test in full, by (null, alternative).
        left_out: Why each missing model or test is missing.
        options: The arguments of `analyze`.
    """

    @property
    def conclusion(self) -> tuple[str, ...]:
        """The findings in plain words, a paragraph each."""
        return tuple(conclusion(self))

    def summary(self) -> Page:
        """The data used, the tests, the effects, the conclusion and the notes."""
        return results_section(self)
