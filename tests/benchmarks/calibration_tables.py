"""Judge the stored calibration results, and write them into docs/calibration.md."""

import re
from functools import cache
from pathlib import Path

import pandas as pd
from calibration_cells import Cell, cells

from lpcm.planning import power

PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"
KEY = list(Cell._fields)


@cache
def quick_power(cell):
    return power(cell.design, cell.sizes.tolist(), **cell.assumptions).table["quick"]


def targets(row):
    """For each target that applies to a cell: what it is about, the value, and its bounds."""
    cell = Cell(*(row[name] for name in KEY))
    if cell.effect == 0:
        margin = 2.5 if cell.test == "per item" or cell.visits == 6 else 1.5
        yield "level", 100 * row["robust"], 5 - margin, 5 + margin
    elif cell.change_sd == 0:
        yield "coverage of the treatment effect", 100 * row["covered"], 93.5, 96.5
        yield "coverage of the trend", 100 * row["trend_covered"], 93.5, 96.5
    if cell.part == "power":
        if cell.change_sd == 0 and cell.persons >= 87:
            yield "robust less LR power", 100 * (row["robust"] - row["model"]), -3, 3
        for kind, name in (("robust", "robust"), ("model", "LR")):
            gap = 100 * (quick_power(cell)[kind] - row[kind])
            yield f"quick less simulated power, {name}", gap, -3, 3


def misses(row):
    return [(what, x) for what, x, low, high in targets(row) if not low <= round(x, 6) <= high]


def rewrite(results):
    every = pd.concat([frame for frame in results.values() if len(frame)], ignore_index=True)
    last = every.drop_duplicates(KEY, keep="last")
    limits = last[last["part"] == "limits"]
    write({"summary": _summary(last), "others": _others(last), "limits": _limits(limits)})


def write(blocks):
    """Replace what stands between each <!-- name --> and <!-- end --> of the page."""
    text = PAGE.read_text(encoding="utf-8")
    for name, block in blocks.items():
        before, _, rest = re.split(f"(<!-- {name} -->)", text)
        text = f"{before}<!-- {name} -->\n{block}\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(text, encoding="utf-8")


def markdown(frame):
    if not len(frame):
        return "No results are stored."
    frame = frame.rename(columns={"change_sd": "SD"}).fillna("not run")
    rows = [list(frame), ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    text = [[f"{x:g}" if isinstance(x, float) else str(x) for x in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in text)


def _percent(shares):
    return pd.Series([f"{100 * x:.1f}" for x in shares], shares.index, dtype=object)


def _summary(last):
    names = {"null": "simulated", "woodworth": "Woodworth"}
    rows = []
    for row in last.to_dict("records"):
        for what, value, low, high in targets(row):
            if what == "level":
                test = "15-df" if row["df"] == 15 and row["test"] == "treatment" else row["test"]
                what = f"level of the {test.replace(' ', '-')} test, {names[row['part']]}"
            rows.append((what, f"{low:g} to {high:g}", value, low <= round(value, 6) <= high))
    frame = pd.DataFrame(rows, columns=["quantity (%)", "target", "value", "met"])
    table = frame.groupby(["quantity (%)", "target"], sort=False).agg(
        measured=("value", lambda x: f"{x.min():.1f} to {x.max():.1f}"),
        **{"cells on target": ("met", lambda x: f"{x.sum()} of {len(x)}")},
    )
    return (
        f"{markdown(table.reset_index())}\n\nResults are stored for {len(last)} of the "
        f"{len(list(cells()))} cells. Of {last['replications'].sum():,} replications, "
        f"{last['failed'].sum():,} failed; the most in one cell was {last['failed'].max():,}."
    )


def _others(last):
    """The ranges of the quantities that have no target."""
    null, powers = (last[last["part"] == part] for part in ("null", "power"))
    real = last[(last["part"] == "woodworth") & (last["test"] == "treatment")]
    plain = powers.query("visits == 2 and arms == '1:1' and dropout == 0")
    shares = {
        **{f"level of the LR test, SD {sd:g}": x["model"] for sd, x in null.groupby("change_sd")},
        "level of the LR test, Woodworth": real["model"],
        "coverage of the treatment effect, SD 1": powers.query("change_sd == 1")["covered"],
        "robust less the sum scores' ANCOVA power": plain["robust"] - plain["ancova"],
        "robust less the sum scores' t-test power": plain["robust"] - plain["t_test"],
    }
    rows = [(name, f"{100 * x.min():.1f} to {100 * x.max():.1f}") for name, x in shares.items()]
    return markdown(pd.DataFrame(rows, columns=["quantity (%)", "measured"]))


def _limits(rows):
    if not len(rows):
        return markdown(rows)
    columns = {
        "mean estimate of −0.50": [f"{x:.3f}" for x in rows["estimate"]],
        "coverage of −0.50": _percent(rows["covered"]),
        "Model 2 rejected, robust": _percent(rows["robust"]),
        "Model 2 rejected, LR": _percent(rows["model"]),
    }
    return markdown(rows[["change_sd"]].assign(**columns))
