"""The further steps of an analysis plan in words: dropout, a margin, subgroups and responders."""

import numpy as np

from lpcm._errors import listing
from lpcm._text import count, p_phrase
from lpcm.hypotheses.findings import Findings, primary_rows
from lpcm.hypotheses.primary import missing_share
from lpcm.hypotheses.wording.of_primary import verdict, who
from lpcm.hypotheses.wording.phrases import arm, interval, occasion, quote


def dropout(findings: Findings) -> str:
    """Whether the verdict survives jump to reference, and the tipping point."""
    table, data, alpha = findings.sensitivity, findings.data, findings.options["alpha"]
    if table is None:
        return ""
    t, unit = data.times.index(findings.primary), "logits" if findings.mixed else "points"
    when = occasion(data, findings.primary)
    text = f"At {when}, {missing_share(data, t):.0%} of the persons are missing"
    at = findings.dropout[[time == findings.primary for time in findings.dropout["time"]]]
    if back := at["gap"].sum():
        text += f" ({back:,.10g} of them came back later, and count as missing at random)"
    if not at["gone"].iloc[1:].any():
        return f"{text}. No treated person had left by then."
    jump = table[table["assumption"] == "jump_to_reference"]
    before, after = verdict(primary_rows(findings), alpha), verdict(jump, alpha)
    if before is None or after is None:
        return f"{text}. Some effects have no test, so see the table for other assumptions."
    outcome = {
        (True, True): "the finding survives",
        (True, False): "the finding does not survive",
        (False, False): "the verdict stays the same",
        (False, True): "the verdict changes, and an effect appears",
    }[before, after]
    size = f"the smallest adjusted {p_phrase(jump['p_holm'].min())}"
    if len(jump) == 1:
        size = f"{interval(next(jump.itertuples()), unit)}, {p_phrase(jump['p'].iloc[0])}"
    text += (
        ". If the treated who left then fared like the control group (jump to reference), "
        f"{outcome}: {size}."
    )
    point = findings.tipping_point
    if point is None or np.isnan(point):
        return f"{text} No shift of their missing values changes the verdict."
    if verdict(table[table["assumption"] == "mar"], alpha) != before:
        return f"{text} The verdict is so near its level that the kind of error decides it."
    sd = _baseline_sd(findings)
    return (
        f"{text} For the verdict to change, their missing values would have to lie "
        f"{abs(point):.2g} {unit}{f' ({abs(point) / sd:.2f} baseline SDs)' * bool(sd > 0)} "
        f"{'above' if point > 0 else 'below'} what their earlier answers predict."
    )


def _baseline_sd(findings: Findings) -> float:
    spread = findings.mixed.spread if findings.mixed else findings.observed
    return np.nan if "trait" in spread else float(spread["sd"].iloc[0])


def margin(findings: Findings) -> str:
    """Non-inferiority, by the leading model; and the other's verdict if it differs."""
    table = findings.noninferiority
    if table is None:
        return ""
    (_, lead), *others = table.groupby("model", sort=False)
    parts = []
    for row in lead.assign(term="treatment").itertuples():
        reach = f"may be as {'high' if row.margin > 0 else 'low'} as {row.bound:+.1f}"
        why = f"its effect {reach}; one-sided {p_phrase(row.p_holm)}"
        shown = "non-inferior" if row.noninferior else "not shown to be non-inferior"
        parts.append(
            f"{who(findings, row)} is {shown} ({why if np.isfinite(row.bound) else 'no test'})"
        )
    text = f"Against a margin of {lead['margin'].iloc[0]:+g} points, {'; '.join(parts)}."
    if any(other["noninferior"].tolist() != lead["noninferior"].tolist() for _, other in others):
        text += " The MMRM's verdict differs; see the table."
    return text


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
    for row in test.table[test.table["n"] > 0].itertuples():
        text = f"{row.share:.0%}" + f" in {arm(row.group)}" * (len(test.table) > 1)
        if np.isfinite(row.ci_low):
            gap, low, high = (
                f"{100 * x:+.0f}" for x in (row.risk_difference, row.ci_low, row.ci_high)
            )
            text += f" (difference {gap} percentage points, 95% interval {low} to {high})"
        shares.append(text)
    return f"{test.notes[0]} The responders are {listing(shares, 6)}."
