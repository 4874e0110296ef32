"""The findings of an analysis in plain words, in the order in which they matter."""

from lpcm.hypotheses.findings import Findings, primary_leads
from lpcm.hypotheses.wording import of_chain, of_dropout, of_plan, of_primary


def conclusion(findings: Findings) -> list[str]:
    """A paragraph for each."""
    return headlines(findings) + details(findings)


def headlines(findings: Findings) -> list[str]:
    """The primary effect, the paper's verdict, and what bears on them."""
    if primary_leads(findings):
        chain = [of_chain.verdict(findings), of_primary.against_chain(findings)]
        paragraphs = [of_primary.effect(findings), " ".join(filter(None, chain))]
    else:
        paragraphs = of_chain.alone(findings)
    if findings.options["inference"] == "robust":
        beside = findings.mixed is not None or not primary_leads(findings)
        paragraphs += [of_primary.total(findings) if beside else "", of_dropout.dropout(findings)]
    steps = of_primary.far_apart, of_plan.margin, of_plan.subgroups, of_plan.responders
    return [text for text in (*paragraphs, *(step(findings) for step in steps)) if text]


def details(findings: Findings) -> list[str]:
    """What else the paper's chain found: on change, on single items, and on its p-values."""
    change = (
        of_chain.change(findings)
        if primary_leads(findings) and of_chain.has_treatment(findings)
        else ""
    )
    paragraphs = change, of_chain.items(findings), of_chain.disagreement(findings)
    return [text for text in paragraphs if text and findings.results]
