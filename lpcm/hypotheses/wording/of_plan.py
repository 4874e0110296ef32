"""The further steps of an analysis plan in words: a margin, subgroups and responders."""

import numpy as np

from lpcm._errors import listing
from lpcm._text import count, p_phrase
from lpcm.hypotheses.findings import Findings
from lpcm.hypotheses.wording.of_primary import who
from lpcm.hypotheses.wording.phrases import arm, quote


def margin(findings: Findings) -> str:
    """Non-inferiority, by the leading model; and the other's verdict if it differs."""
    table = findings.noninferiority
    if table is None:
        return ""
    models = [own for _, own in table.groupby("model", sort=False)]
    lead, *others = sorted(models, key=lambda own: own["bound"].isna().any())
    parts = []
    for row in lead.assign(term="treatment").itertuples():
        reach = f"may be as {'high' if row.margin > 0 else 'low'} as {row.bound:+.1f}"
        why = f"its effect {reach}; one-sided {p_phrase(row.p_holm)}"
        shown = "non-inferior" if row.noninferior else "not shown to be non-inferior"
        parts.append(
            f"{who(findings, row)} is {shown} ({why if np.isfinite(row.bound) else 'no test'})"
        )
    text = f"Against a margin of {lead['margin'].iloc[0]:+g} points, {'; '.join(parts)}."
    if lead is not models[0]:
        text += " That is the MMRM's test, since the mixed model has none."
    elif any(other["noninferior"].tolist() != lead["noninferior"].tolist() for other in others):
        text += " The MMRM's verdict differs; see the table."
    caveat = " It takes dropout to be at random; the dropout analyses concern superiority alone."
    return text + caveat * (findings.sensitivity is not None)


def subgroups(findings: Findings) -> str:
    """The interaction tests."""
    alpha, parts = findings.options["alpha"], []
    for name, test in findings.subgroups.items():
        if np.isnan(test.pvalue):
            parts.append(
                f"There is no test of whether the effect differs by {name}; see the notes."
            )
        elif test.pvalue < alpha:
            parts.append(f"The effect differs by {name} (interaction: {quote(test)}).")
        else:
            parts.append(
                f"The effect is not shown to differ by {name} (interaction: {quote(test)})."
            )
    if len(parts) > 1:
        parts.append(f"These {count(len(parts), 'test')} are not adjusted for their number.")
    return " ".join(parts)


def responders(findings: Findings) -> str:
    """The rule, the shares and the risk differences."""
    test = findings.responders
    if test is None or test.table is None:
        return ""
    shares = []
    for row in test.table.itertuples():
        share = "unknown" if np.isnan(row.share) else f"{row.share:.0%}"
        text = share + f" in {arm(row.group)}" * (len(test.table) > 1)
        if np.isfinite(row.ci_low):
            gap, low, high = (
                f"{100 * x:+.0f}" for x in (row.risk_difference, row.ci_low, row.ci_high)
            )
            text += f" (difference {gap} percentage points, 95% interval {low} to {high})"
        shares.append(text)
    return f"{test.notes[0]} The responders are {listing(shares, 6)}."
