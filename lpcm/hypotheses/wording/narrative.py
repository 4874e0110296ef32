"""An analysis as a results section."""

from collections.abc import Sequence

from lpcm._errors import listing
from lpcm._text import Page, count
from lpcm.fitting import Fit
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses.findings import Findings
from lpcm.hypotheses.wording import sections
from lpcm.hypotheses.wording.conclusion import details, headlines

P_VALUES = (
    "p_model is the paper's p-value, which assumes that everybody in a group changes by the same "
    "amount. p_robust does not."
)


def results_section(analysis: Findings, more: Sequence[str] = ()) -> Page:
    """Data, the primary effect, the paper's chain, the conclusion with `more`, and the notes."""
    page, fit = Page(), analysis.main_fit
    page.heading("Data")
    page.paragraph(describe_sample(fit))
    shown = [sections.primary(analysis), sections.spread(analysis), *sections.further(analysis)]
    for number, section in enumerate(filter(None, [sections.observed(analysis), *shown])):
        if number:
            page.heading(section.title)
        page.table(section.table)
        page.paragraph(section.caption)
    if analysis.results:
        page.heading("Likelihood-ratio tests of the paper's chain")
        tests = analysis.tests
        tests.insert(0, "question", tests.pop("question"))
        page.table(tests.rename(columns={"statistic": "chi2"}))
        page.paragraph(f"{P_VALUES} The verdicts follow p_{fit.inference}.")
    if len(effects := fit.effects):
        page.heading("Effects in the paper's model")
        page.table(
            effects.drop(columns=[c for c in ("group", "time", "item") if effects[c].isna().all()])
        )
        page.paragraph(describe_effects(fit))
    page.heading("Conclusion")
    for text in (*headlines(analysis), *more, *details(analysis)):
        page.paragraph(text)
    if notes := analysis.notes:
        page.heading("Notes")
        page.bullets(notes)
    return page


def describe_sample(fit: Fit) -> str:
    """Who answered what, and who carries no information."""
    data = fit.data
    text = (
        f"{count(data.weights.sum(), 'person')}, {count(len(data.items), 'item')}, "
        f"{count(len(data.times), 'visit')}"
    )
    if len(data.groups) > 1:
        text += f", {len(data.groups)} groups"
    text += f"; the control group is {data.groups[0]}." if core_of(fit).has_control else "."
    if data.doses:
        text += f" Doses: {listing(data.doses)}."
    status = core_of(fit).likelihood.pool.status.max(axis=1)
    reasons = ("no answers", "a single answer", "the lowest or highest possible score")
    sizes = [data.weights @ (status == code) for code in range(len(reasons))]
    lost = [f"{size:,.10g} with {why}" for size, why in zip(sizes, reasons, strict=True) if size]
    if lost:
        text += f" In the paper's model, {fit.nobs:,} of them carry information."
        text += f" The rest carry none: {', '.join(lost)}."
    return text


def describe_effects(fit: Fit) -> str:
    """What the effects mean."""
    terms, options = (
        {parameter.term for parameter in core_of(fit).parameters},
        core_of(fit).model.options,
    )
    kind = "robust" if fit.inference == "robust" else "model-based"
    parts = [f"Logits, with {kind} 95% intervals; positive means higher scores."]
    if "trend" in terms:
        whose = "the control group's change" if core_of(fit).has_control else "the change"
        whose = whose if "treatment" in terms else "the change"
        parts.append(f"The trend is {whose} from baseline{' at no dose' * bool(fit.data.doses)}.")
    if "treatment" in terms:
        parts.append(
            "A treatment effect is the change per unit of dose."
            if fit.data.doses
            else "A treatment effect is a group's change less the control's."
        )
    for term in sorted(terms):
        if getattr(options, f"{term}_shape", None) == "linear":
            parts.append(f"The {term} is per unit of time.")
    return " ".join(parts)
