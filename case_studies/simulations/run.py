"""Section 5 of Fischer & Ponocny (1994) on newly simulated data, beside the published figures."""

import argparse
import json
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import algorithms
import numpy as np
import pandas as pd
import recovery
from joblib import Parallel, delayed

import lpcm

PUBLISHED = json.loads((Path(__file__).parent / "published.json").read_text(encoding="utf-8"))

Study = Callable[[np.random.Generator], dict[str, float]]


def replication(study: Study, seed: np.random.SeedSequence) -> dict[str, float] | str:
    """The figures of one simulated data set, or why there are none."""
    try:
        with warnings.catch_warnings(action="ignore", category=lpcm.LpcmWarning):
            return study(np.random.default_rng(seed))
    except lpcm.LpcmError as error:
        return str(error)


def show(title: str, published: dict[str, float], runs: list[dict[str, float] | str]) -> None:
    """The paper's one data set beside the middle 95% of ours."""
    failures = Counter(run for run in runs if isinstance(run, str))
    print(f"\n{title}: {len(runs)} simulated data sets, of which {failures.total()} failed")
    if done := [run for run in runs if not isinstance(run, str)]:
        table = pd.DataFrame(done).quantile([0.025, 0.5, 0.975]).T
        table.columns = ["2.5%", "median", "97.5%"]
        table.insert(0, "published", pd.Series(published, dtype=float))
        print(table.to_string(float_format="{:.4g}".format, na_rep="-"))
    for reason, count in failures.items():
        print(f"- {count}: {reason}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200, help="default: 200")
    parser.add_argument("--seed", type=int, default=1994, help="default: 1994")
    parser.add_argument("--jobs", type=int, default=-1, help="default: one for each core")
    args = parser.parse_args()
    if args.replications < 1 or args.seed < 0 or args.jobs == 0:
        parser.error("--replications must be 1 or more, --seed 0 or more, and --jobs not 0")

    pilot = lpcm.fit(recovery.read(lpcm.planning.widowitz_stand_in()))
    studies: list[tuple[str, dict[str, float], Study]] = [
        ("5A, large sample", PUBLISHED["A"], recovery.large_sample),
        ("5C, rating scale model", PUBLISHED["C"], algorithms.rating_scale),
        ("5C, Model 1 (not in the paper)", {}, algorithms.model_1),
        ("5D, small sample", PUBLISHED["D"], partial(recovery.small_sample, pilot)),
    ]
    streams = np.random.SeedSequence(args.seed).spawn(len(studies))
    for (title, published, study), stream in zip(studies, streams, strict=True):
        tasks = (delayed(replication)(study, seed) for seed in stream.spawn(args.replications))
        show(title, published, Parallel(args.jobs)(tasks))


if __name__ == "__main__":
    main()
