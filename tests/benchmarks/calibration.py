"""Measure the tests' error rates, coverage and power. Run by hand from the repository's root:

    python tests/benchmarks/calibration.py run [PART ...]    # skips the cells that are stored
    python tests/benchmarks/calibration.py run --misses --replications 10000
    python tests/benchmarks/calibration.py tables            # rewrites docs/calibration.md's tables

A cell's seed is fixed by the cell, so a longer run repeats the shorter one and goes on from it.
Both stay in the results.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd
from calibration_cells import WOODWORTH, Cell, cells, run
from calibration_tables import misses, rewrite

RESULTS = Path(__file__).with_name("calibration_results")
PARTS = list(dict.fromkeys(cell.part for cell in cells()))


def stored(folder, part):
    path = folder / f"{part}.csv"
    if not path.exists():
        return pd.DataFrame(columns=[*Cell._fields, "replications"])
    # "null" is the name of a part, not a missing value.
    return pd.read_csv(path, keep_default_na=False, na_values=[""])


def run_part(part, args):
    if part == "woodworth" and not WOODWORTH.exists():
        print(f"Skipping the part 'woodworth': there is no {WOODWORTH}.", file=sys.stderr)
        return
    rows = stored(args.results, part).to_dict("records")
    latest = {Cell(*(row[name] for name in Cell._fields)): row for row in rows}
    for cell in cells():
        row = latest.get(cell)
        if cell.part != part or (row and row["replications"] >= args.replications):
            continue
        if args.misses and not (row and misses(row)):
            continue
        rows.append(cell._asdict() | run(cell, args.replications, args.jobs))
        pd.DataFrame(rows).to_csv(args.results / f"{part}.csv", index=False)
        print(rows[-1], flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("action", choices=["run", "tables"])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--misses", action="store_true", help="only cells that miss a target")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--results", type=Path, default=RESULTS)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")
    if args.action == "tables":
        rewrite({part: stored(args.results, part) for part in PARTS})
        return
    args.results.mkdir(exist_ok=True)
    for part in args.parts or PARTS:
        run_part(part, args)


if __name__ == "__main__":
    main()
