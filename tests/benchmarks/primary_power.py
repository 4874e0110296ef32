"""Set quick power for the primary analysis against simulation. Run by hand, in a few minutes:

    python tests/benchmarks/primary_power.py [REPLICATIONS]

A cell's seed is its position. All data are simulated, the pilot too.
"""

import sys
from pathlib import Path

import pandas as pd

import lpcm
from lpcm import planning

RESULTS = Path(__file__).with_name("calibration_results") / "primary_power.csv"
ITEMS = {f"q{i}": 3 for i in range(1, 10)}


def design(visits, groups=("placebo", "drug")):
    return lpcm.Design(ITEMS, range(visits), groups)


def cells():
    """By name: the design, the persons, and the other arguments of `power`."""
    hard = {
        "points": {"trend": -5, "treatment": -2.5},
        "change_sd": [0.9, 1.2],
        "baseline_correlation": -0.3,
        "entry": 12,
        "dropout": 0.25,
        "dropout_odds_ratio": 1.1,
    }
    frame = planning.simulate(design(3), 200, **hard | {"entry": None}, seed=0)
    pilot = lpcm.mixed.fit(lpcm.read(frame, person="person", time="time", group="group"), True)
    everything = hard | {"randomized": True}
    return {
        "small trial": (
            design(2),
            40,
            {"parameters": {"treatment": -0.9}, "change_sd": 0.8, "randomized": True},
        ),
        "all assumptions, trait": (design(4), 200, everything),
        "all assumptions, score": (design(4), 200, everything | {"scale": "score"}),
        "unequal arms and SDs, pooled covariance": (
            design(3),
            [25, 50],
            {
                "points": {"trend": -4, "treatment": -3.5},
                "change_sd": [0.5, 1.3],
                "randomized": True,
            },
        ),
        "three arms, middle visit, dropout in one": (
            design(3, ("placebo", "low", "high")),
            180,
            {
                "parameters": {"treatment[low]": -0.4, "treatment[high]": -0.6},
                "change_sd": 1,
                "dropout": [0.1, 0.1, 0.5],
                "dropout_odds_ratio": [1, 1, 1.3],
                "randomized": True,
                "primary": 1,
            },
        ),
        "one group with an entry rule": (
            design(2, ("all",)),
            60,
            {"parameters": {"trend": -0.3}, "change_sd": 1, "entry": (10, 22)},
        ),
        "not adjusted, habits and blanks": (
            design(2),
            300,
            {
                "parameters": {"treatment": -0.4},
                "change_sd": 1,
                "baseline_correlation": -0.5,
                "dependence_sd": 0.7,
                "blanks": 0.05,
            },
        ),
        "mixed pilot, score": (pilot, 120, {"points": {"treatment": -3}, "scale": "score"}),
    }


def main(replications=1000):
    rows = []
    for seed, (name, (source, n, arguments)) in enumerate(cells().items()):
        result = planning.power(
            source, n, replications=int(replications), seed=seed, n_jobs=1, **arguments
        )
        counts = {"n": result.n, "replications": result.replications, "failures": result.failures}
        for test, row in result.table.round(4).iterrows():
            rows.append({"cell": name, "test": test, **counts, **row})
            print(rows[-1], flush=True)
    pd.DataFrame(rows).to_csv(RESULTS, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
