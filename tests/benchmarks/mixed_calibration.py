"""Measure the mixed model's error rates, coverage, bias and power. Run by hand from the root:

    python tests/benchmarks/mixed_calibration.py [PART ...]

It skips the cells that are stored, and then writes its tables into docs/calibration.md.
"""

import argparse
from pathlib import Path

import pandas as pd
from calibration_cells import WOODWORTH
from calibration_tables import markdown, write
from mixed_cells import cells, run

RESULTS = Path(__file__).with_name("calibration_results") / "mixed.csv"
REPLICATIONS = 2000


def described(cell):
    trial = {name: getattr(cell.trial, name) for name in ("persons", "visits", "arms", "effect")}
    return {"part": cell.part, "name": cell.name, **trial}


def summary(table):
    """Each target's range, and the cells that miss it."""
    table = table.set_index(table.name + " (" + table.persons.astype(str) + " persons)")
    null, real = table.effect == 0, table.part == "woodworth"
    large = table[~null & (table.persons >= 200)]
    targets = {
        "level, simulated": (table.reject[null & ~real], 3.5, 6.5),
        "level, Woodworth": (table.reject[real], 3.5, 6.5),
        "coverage": (table.covered, 93, 97),
        "bias as a share of the effect, from 200 persons": (
            large.estimate / large.effect - 1,
            -3,
            3,
        ),
        "power less the ANCOVA's": (table.reject - table.ancova, -1, 100),
        "level of the subgroup test, both scales": (table.filter(like="reject_").stack(), 3.5, 6.5),
        "level of non-inferiority at 2.5%": (table.filter(like="margin_").stack(), 1.5, 3.5),
    }
    rows = []
    for name, (shares, low, high) in targets.items():
        x = (100 * shares.dropna()).round(6)
        missed = "; ".join(f"{at}: {value:.1f}" for at, value in x[~x.between(low, high)].items())
        target = f"{low} to {high}" if high < 100 else f"{low} or more"
        rows.append((name, target, f"{x.min():.1f} to {x.max():.1f}", len(x), missed or "none"))
    found = pd.DataFrame(rows, columns=["quantity (%)", "target", "measured", "cells", "missed"])
    failed = f"{table.failed.sum():,} of {table.replications.sum():,} replications gave no p-value"
    return f"{markdown(found)}\n\n{failed}; the most in one cell was {table.failed.max()}."


def designs(table):
    rows = table[table.part == "design"]
    columns = {
        "trial": rows.name,
        "persons": rows.persons,
        "effect": rows.effect,
        "mixed estimate": rows.estimate.map("{:z.2f}".format),
        "paper's estimate": rows.paper_estimate.map("{:z.2f}".format),
    }
    rates = {"mixed rejected": rows.reject, "paper's": rows.paper_reject, "ANCOVA": rows.ancova}
    shown = {name: x.map("{:.1%}".format).replace("nan%", "") for name, x in rates.items()}
    return markdown(pd.DataFrame(columns | shown))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    rows = []
    if RESULTS.exists():  # "null" is the name of a part, not a missing value
        rows = pd.read_csv(RESULTS, keep_default_na=False, na_values=[""]).to_dict("records")
    for cell in cells():
        stored = any(described(cell).items() <= row.items() for row in rows)
        possible = cell.data == "simulated" or WOODWORTH.exists()
        if cell.part in (args.parts or [cell.part]) and possible and not stored:
            rows.append(described(cell) | run(cell, REPLICATIONS, args.jobs))
            pd.DataFrame(rows).to_csv(RESULTS, index=False)
            print(rows[-1], flush=True)
    table = pd.DataFrame(rows)
    write({"mixed": summary(table), "designs": designs(table)})


if __name__ == "__main__":
    main()
