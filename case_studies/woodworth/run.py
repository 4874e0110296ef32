"""The depression scale of Woodworth et al.'s trial, where the paper's test and the robust differ.

Download ahi-cesd.csv from https://doi.org/10.6084/m9.figshare.1577563.v1 and give its path.
"""

import argparse
import json
from pathlib import Path

import pandas as pd
from scipy import stats

import lpcm

PUBLISHED = json.loads((Path(__file__).parent / "published.json").read_text(encoding="utf-8"))


def read(path: Path) -> lpcm.Responses:
    """The 20 items of the CES-D. Arm 4 is the placebo."""
    return lpcm.read(
        path,
        person="id",
        time="occasion",
        group="intervention",
        control=4,
        items="cesd[0-9]*",
        categories=range(1, 5),
        reverse=["cesd04", "cesd08", "cesd12", "cesd16"],
        duplicates="first",  # two persons have one visit twice
    )


def verdicts(analysis: lpcm.Analysis) -> None:
    """The treatment test, and each arm's mean change over the follow-ups."""
    fit, (control, *_), (_, *visits) = analysis.main_fit, analysis.data.groups, analysis.data.times
    test = analysis.results["trend_only", "common_effects"]
    rows = {"treatment": {"p_model": test.p_model, "p_robust": test.p_robust}}
    for arm in analysis.data.groups:
        names = [f"trend[{visit}]" for visit in visits]
        names += [f"treatment[{arm}, {visit}]" for visit in visits if arm != control]
        change = fit.contrast(dict.fromkeys(names, 1 / len(visits))).iloc[0]
        rows[f"change in arm {arm}"] = change[["p_model", "p_robust", "estimate"]].to_dict()
    table = pd.DataFrame(rows).T
    table.insert(0, "published_significant", pd.Series(PUBLISHED["significant"]))
    print("\nThe authors' verdicts, beside our tests")
    print(table.to_string(float_format="{:.3g}".format, na_rep="-"))


def reassign(fit: lpcm.Fit, replications: int, seed: int, jobs: int) -> None:
    """Assign the arms anew, so that the treatment does nothing, and see what the χ² test says."""
    test = lpcm.randomization_test(fit, replications=replications, seed=seed, n_jobs=jobs)
    print(f"\n{test}")
    assert test.table is not None, "it holds the replicated statistics"
    statistics = test.table["statistic"]
    rate = (statistics > stats.chi2.isf(0.05, test.df)).mean()
    print(f"\nOver {len(statistics)} random assignments, the mean chi2 is {statistics.mean():.1f}")
    print(f"and the paper's test rejects at the 5% level in {rate:.1%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the downloaded ahi-cesd.csv")
    parser.add_argument("--replications", type=int, default=1000, help="default: 1000")
    parser.add_argument("--seed", type=int, default=2017, help="default: 2017")
    parser.add_argument("--jobs", type=int, default=-1, help="default: one for each core")
    args = parser.parse_args()
    try:
        analysis = lpcm.analyze(read(args.file), randomized=True, primary=3)
        print(analysis)
        verdicts(analysis)
        reassign(analysis.main_fit, args.replications, args.seed, args.jobs)
    except lpcm.LpcmError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
