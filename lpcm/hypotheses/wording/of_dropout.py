"""Whether the verdict survives other assumptions about dropout, in words."""

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm._text import p_phrase
from lpcm.design.labelled import at_time
from lpcm.hypotheses.findings import Findings, primary_leads, primary_rows
from lpcm.hypotheses.missing import missing_share, tipped_group
from lpcm.hypotheses.wording.of_primary import established, verdict, who
from lpcm.hypotheses.wording.phrases import interval, occasion


def dropout(findings: Findings) -> str:
    """How many are missing, what jump to reference does, and the tipping point."""
    table, data, alpha = findings.sensitivity, findings.data, findings.options["alpha"]
    if table is None and "sensitivity" not in findings.left_out:
        return ""
    t, when = data.times.index(findings.primary), occasion(data, findings.primary)
    text = f"At {when}, {missing_share(data, t):.0%} of the persons are missing"
    at = findings.dropout[at_time(findings.dropout, findings.primary)]
    if back := at["gap"].sum():
        text += f" ({back:,.10g} of them came back later, and count as missing at random)"
    if table is None:
        return f"{text}. They are taken to be missing at random; the notes say why nothing else is."
    if not at["gone"].any():
        return f"{text}. Nobody had left for good by then."
    model, unit = table[["model", "unit"]].iloc[0]
    rows, parts = primary_rows(findings, model, unit), [f"{text}."]
    if verdict(rows, alpha) is None or table["p"].isna().all():
        return f"{text}. Some effects have no test, so see the table for other assumptions."
    if model == "mmrm" and (findings.mixed or not primary_leads(findings)):
        parts.append("What follows is about the MMRM's verdict.")
    if tipped_group(data, t) is not None:
        parts.append("Only controls had left by then.")
    elif len(jump := table[table["assumption"] == "jump_to_reference"]):
        parts.append(_jump(findings, rows, jump, unit))
    if (established(table[table["assumption"] == "mar"], alpha) != established(rows, alpha)).any():
        parts.append("The verdict is so near its level that the kind of error decides it.")
    elif (point := findings.tipping_point) is None or np.isnan(point):
        parts.append("No shift of their missing values changes the verdict.")
    else:
        sd = _sd(findings, model)
        size = f"{abs(point):.2g} {unit}" + (f" ({abs(point) / sd:.2f} SDs)" if sd > 0.01 else "")
        aim = (
            "a finding to be lost"
            if established(rows, alpha).sum() > 1
            else "the verdict to change"
        )
        parts.append(
            f"For {aim}, their missing values would have to lie {size} "
            f"{'above' if point > 0 else 'below'} what their earlier answers predict."
        )
    return " ".join(parts)


def _jump(findings: Findings, rows: pd.DataFrame, jump: pd.DataFrame, unit: str) -> str:
    """Each effect has a verdict of its own, so that one arm cannot carry another."""
    start = "If the treated who left then fared like the control group (jump to reference),"
    before, after = (established(table, findings.options["alpha"]) for table in (rows, jump))
    if (jump["p"].isna().to_numpy() & rows["p"].notna().to_numpy()).any():
        return f"{start} some effects have no test."
    names = np.array([who(findings, row) for row in rows.itertuples()], object)
    lost, new = names[before & ~after], names[after & ~before]
    if len(rows) == 1:
        outcomes = ["the verdict stays the same", "the verdict changes, and an effect appears"]
        outcomes += ["the finding does not survive", "the finding survives"]
        size = f"{interval(next(jump.itertuples()), unit)}, {p_phrase(jump['p'].iloc[0])}"
        return f"{start} {outcomes[2 * before[0] + after[0]]}: {size}."
    clauses = [
        f"{words} for {listing(own, 4)}"
        for words, own in (
            ("the finding does not survive", lost),
            ("the finding survives", names[before & after]),
            ("an effect appears", new),
        )
        if len(own)
    ]
    same = f"the verdict stays the same: the smallest adjusted {p_phrase(jump['p_holm'].min())}"
    return f"{start} {'; '.join(clauses) or same}."


def _sd(findings: Findings, model: str) -> float:
    """At the primary visit. An entry rule would make the baseline's too small."""
    spread = getattr(findings, model).spread
    sds = spread["sd"][at_time(spread, findings.primary)]
    return np.nan if "trait" in spread else float(np.sqrt((sds**2).mean()))
