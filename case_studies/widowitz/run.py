"""Section 6 of Fischer & Ponocny (1994): the Widowitz trial, beside the published figures."""

import argparse
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import paper
import trial
from joblib import Parallel, delayed

import lpcm


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:z.3f}'.format)}")


def recompute() -> None:
    """The published figures, checked against each other and against our design."""
    counts = {
        "virtual_items": len(paper.DESIGN.virtual_items),
        "parameters_of_model_1": paper.parameter_counts()["1"],
    }
    published = {name: paper.PUBLISHED[name] for name in counts}
    show("The design", pd.DataFrame({"published": published, "ours": counts}))
    tests = paper.recomputed_tests()
    show("Tests recomputed from the published log-likelihoods", tests)
    print("\nDiscrepancies:", "; ".join(paper.discrepancies(tests)) or "none")
    show("Precision-weighted means of Table 4, beside Model 2", paper.table_4_means())


def report(results: trial.Results, source: str) -> None:
    """The whole analysis of one data set."""
    figures = pd.DataFrame({"published": paper.published_figures(), "ours": trial.figures(results)})
    show(f"Figures from {source}", figures.loc[paper.published_figures().index])
    show(f"Tests on {source}", trial.p_values(results))
    table = paper.TABLE_4.join(trial.item_effects(results).add_prefix("our_"))
    show(f"Table 4 as published, and from {source}", table)
    print(f"\nNotes on {source}")
    for note in results.fits["1"].data.notes:
        print(f"- {note}")
    for name, result in (results.fits | results.tests).items():
        for note in result.notes:
            print(f"- Model {name}: {note}")


def replication(seed: np.random.SeedSequence) -> tuple[pd.Series, pd.DataFrame] | str:
    """The figures and p-values of one simulated stand-in, or why there are none."""
    frame = lpcm.planning.widowitz_stand_in(seed=np.random.default_rng(seed))
    try:
        with warnings.catch_warnings(action="ignore", category=lpcm.LpcmWarning):
            results = trial.analyze(trial.read(frame))
    except lpcm.LpcmError as error:
        return str(error)
    return trial.figures(results), trial.p_values(results)


def replicate(replications: int, seed: int, jobs: int) -> None:
    """Where the published figures fall among simulated trials, and the power for η."""
    seeds = np.random.SeedSequence(seed).spawn(replications)
    runs = Parallel(jobs)(delayed(replication)(s) for s in seeds)
    failures = Counter(run for run in runs if isinstance(run, str))
    print(f"\n{failures.total()} of {replications} simulated stand-ins failed and are left out.")
    for reason, count in failures.items():
        print(f"- {count}: {reason}")
    if not (done := [run for run in runs if not isinstance(run, str)]):
        return

    published = paper.published_figures()
    figures = pd.DataFrame([figures for figures, _ in done])[published.index]
    table = figures.quantile([0.025, 0.5, 0.975]).set_axis(["2.5%", "median", "97.5%"]).T
    table.insert(0, "published", published)
    table["share_below"] = (figures < published).mean()
    show(f"The published figures among {len(done)} simulated stand-ins", table)

    p = pd.concat([p for _, p in done])[["p_model", "p_robust"]]
    rates = (p < 0.05).astype(float).where(p.notna()).groupby(level=0, sort=False).mean()
    rates["missing"] = p.isna().any(axis=1).groupby(level=0).sum()
    show("Share of the simulated stand-ins with p < 0.05", rates)
    power = rates.loc["3 vs 2", "p_model"]
    error = np.sqrt(power * (1 - power) / len(done))
    print(f"\nPower for eta: {power:.3f} simulated (Monte Carlo error {error:.3f}),")
    print(f"and {paper.normal_power():.3f} from the published estimate and error.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?", help="the real data; see README.md")
    parser.add_argument("--replications", type=int, default=1000, help="default: 1000; 0 for none")
    parser.add_argument("--seed", type=int, default=1994, help="of the replications; default: 1994")
    parser.add_argument("--jobs", type=int, default=-1, help="default: one for each core")
    args = parser.parse_args()
    if min(args.replications, args.seed) < 0 or args.jobs == 0:
        parser.error("--replications and --seed cannot be negative, nor --jobs 0")
    try:
        results = trial.analyze(trial.read(args.file or lpcm.planning.widowitz_stand_in()))
    except lpcm.LpcmError as error:
        parser.error(str(error))
    recompute()
    report(results, args.file.name if args.file else "a simulated stand-in")
    if args.replications:
        replicate(args.replications, args.seed, args.jobs)


if __name__ == "__main__":
    main()
