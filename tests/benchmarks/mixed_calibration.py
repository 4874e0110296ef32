"""Measure the mixed model's error rates, coverage, bias and power. Run by hand from the root:

    python tests/benchmarks/mixed_calibration.py [PART ...]

It skips the cells that are stored, and then prints the summary that docs/calibration.md quotes.
"""

import argparse
from pathlib import Path

import pandas as pd
from calibration_cells import WOODWORTH
from mixed_cells import cells, run

RESULTS = Path(__file__).with_name("calibration_results") / "mixed.csv"
REPLICATIONS = 2000


def described(cell):
    trial = {name: getattr(cell.trial, name) for name in ("persons", "visits", "arms", "effect")}
    return {"part": cell.part, "name": cell.name, **trial}


def misses(table):
    """For each target, the cells that miss it."""
    null, large = table.effect == 0, table.persons >= 200
    subgroups = table[["reject_trait", "reject_score"]]
    return {
        "level 3.5-6.5%": (null & ((table.reject - 0.05).abs() > 0.015 + 1e-9))
        | ((subgroups - 0.05).abs() > 0.015 + 1e-9).any(axis=1),
        "coverage 93-97%": (table.covered - 0.95).abs() > 0.02 + 1e-9,
        "bias under 3%": ~null & large & ((table.estimate / table.effect - 1).abs() > 0.03),
        "power within 1 point of ANCOVA": table.reject < table.ancova - 0.01,
    }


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
    print(table.to_string(index=False, na_rep=""))
    for target, missed in misses(table).items():
        print(f"Outside {target}:", table.loc[missed, ["part", "name", "persons"]].values.tolist())


if __name__ == "__main__":
    main()
