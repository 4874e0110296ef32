"""The result of `lpcm.analyze`."""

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
        fits: The chain's fits, by the name of their model.
        results: Each of the chain's tests in full, by (null, alternative).
        left_out: Why each missing model or test is missing.
        options: The arguments of `analyze`.
        mixed: The mixed fit of the trait; or None, with the reason in `left_out`.
        mmrm: Likewise, that of the total score.
        primary: The visit of the main result.
        primary_effects: The effects there, by `model` and `unit`. `p_holm` allows for their number.
        observed: By group and visit: `n`, and the total's `mean` and `sd`; `n_paired` have the
            baseline too, and `mean_change` is theirs.
        dropout: By group and visit: those `seen`, those in a `gap`, those `gone` for good, and of
            them those who have just `left`, with their mean `last_score`.
        baseline: The test that groups answer each item alike at baseline, given their score.
        own_baselines: The item-by-item model with item levels for each group. It is fitted only if
            that test fails or the chain finds something in single items.
        own_baseline_results: Those findings, tested again with such levels.
        sensitivity: The primary effects under each assumption on dropout, if over 3% are missing.
            Its `model` is the mixed fit, or the MMRM where that has no test.
        tipping_point: The delta that changes their verdict, in that table's `unit`. It goes to the
            treated arms, or to the control if nobody else left.
        subgroups: The interaction test of each covariate that was asked for.
        noninferiority: The test against `margin`, by `model`.
        responders: The result of `lpcm.responders`, if asked for.
    """

    @property
    def conclusion(self) -> tuple[str, ...]:
        """The findings in plain words, a paragraph each."""
        return tuple(conclusion(self))

    def summary(self) -> Page:
        """The data used, the tests, the effects, the conclusion and the notes."""
        return results_section(self)
