"""Kelderman's (1987) recovery study on newly simulated data, beside his published figures."""

import argparse
import json
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lpcm

PUBLISHED = json.loads((Path(__file__).parent / "published.json").read_text(encoding="utf-8"))
TRUE = np.array(PUBLISHED["true"])
HIS_TOLERANCE = 0.005  # he stopped when no estimate moved by more


def simulate(difficulties: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Rasch answers of persons who are uniform on [-3, 3]."""
    logits = rng.uniform(-3, 3, (PUBLISHED["persons"], 1)) - difficulties
    answers = (rng.logistic(size=logits.shape) < logits).astype(int)
    return pd.DataFrame(answers).rename(columns=lambda i: f"q{i + 1}")


def difficulties(fit: lpcm.Fit | lpcm.loglinear.LoglinearFit) -> np.ndarray:
    """On his scale: the first item has its true value."""
    easiness = np.array([fit.params.get(f"beta[{item}, 1]", 0.0) for item in fit.data.items])
    return TRUE[0] + easiness[0] - easiness


def recovery(replications: int, rng: np.random.Generator) -> None:
    """His Table 3, with the sampling distribution that his one data set came from."""
    estimates, gap = [], 0.0
    for _ in range(replications):
        data = lpcm.read(simulate(TRUE, rng), items="q*")
        estimates.append(difficulties(lpcm.loglinear.fit(data, method="ipf")))
        gap = max(gap, np.abs(estimates[-1] - difficulties(lpcm.fit(data))).max())
    ours = pd.DataFrame(estimates)
    columns = {"true": TRUE, "published": PUBLISHED["estimated"], "our_mean": ours.mean()}
    table = pd.DataFrame(columns | {"our_sd": ours.std()}).set_axis(range(1, len(TRUE) + 1))
    print(f"Difficulties from {replications} simulated data sets")
    print(table.rename_axis(columns="item").to_string(float_format="{:z.3f}".format))

    errors = np.sqrt(((ours - TRUE).iloc[:, 1:] ** 2).mean(axis=1))
    his = np.sqrt(((table["published"] - TRUE)[1:] ** 2).mean())
    low, median, high = errors.quantile([0.05, 0.5, 0.95])
    print(f"\nRoot mean square error: published {his:.3f}; ours {median:.3f} (median),")
    print(f"with 90% of the data sets between {low:.3f} and {high:.3f}.")
    print(f"Largest bias: {(table['our_mean'] - TRUE).abs().max():.3f}.")
    print(f"Largest difference between proportional fitting and lpcm.fit: {gap:.1e}.")


def cost(rng: np.random.Generator) -> None:
    """His Table 2. The 20 further difficulties of his longest test were not published."""
    answers, rows = simulate(np.append(TRUE, rng.uniform(-2, 2, 20)), rng), []
    for items, iterations in PUBLISHED["iterations"].items():
        data = lpcm.read(answers.iloc[:, : int(items)], items="q*")
        start = time.process_time()
        history = lpcm.loglinear.fit(data, method="ipf").history[1:]
        seconds = time.process_time() - start
        his = iterations * PUBLISHED["seconds_per_iteration"][items]
        cycles = 1 + int((history["step_length"] > HIS_TOLERANCE).sum())
        rows.append((items, iterations, cycles, len(history), f"{his:.0f}", f"{seconds:.3f}"))
    names = ["items", "his_cycles", "our_cycles", "to_the_maximum", "his_seconds", "our_seconds"]
    print(f"\nCycles until no estimate moves by {HIS_TOLERANCE}, and CPU time")
    print(pd.DataFrame(rows, columns=names).to_string(index=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200, help="default: 200")
    parser.add_argument("--seed", type=int, default=1987, help="default: 1987")
    args = parser.parse_args()
    if args.replications < 2:
        parser.error("--replications must be 2 or more")
    first, second = np.random.default_rng(args.seed).spawn(2)
    recovery(args.replications, first)
    cost(second)


if __name__ == "__main__":
    main()
