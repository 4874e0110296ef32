"""Time loglinear fits, and check their inference by simulation. Run by hand:

python tests/benchmarks/loglinear.py speed
python tests/benchmarks/loglinear.py trial FOLDER      # which holds woodworth2017/
python tests/benchmarks/loglinear.py recovery --replications 200
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lpcm

sys.path[0] = str(Path(__file__).parents[1])  # the tests' folder, in place of this one

from loglinear.planted import dependent_trial  # noqa: E402
from trials import woodworth  # noqa: E402


def timed(label, function, *arguments, **options):
    """Fit with errors, and print the clock's and the processor's seconds."""
    clock, processor = time.perf_counter(), time.process_time()
    try:
        result = function(*arguments, **options)
        if isinstance(result, pd.DataFrame):
            detail = f"{len(result)} terms"
        else:
            assert result.converged and len(result.bse)
            steps = result.history["step"][1:].value_counts().to_dict()
            detail = f"{result.n_params} parameters, {steps}"
    except lpcm.DesignError as error:
        result, detail = None, f"refused: {str(error)[:70]}..."
    seconds = f"{time.perf_counter() - clock:6.2f} s, CPU {time.process_time() - processor:6.2f} s"
    print(f"{label:<52} {seconds}  {detail}", flush=True)
    return result


def survey(items, categories, persons=10_000, pairs=0, blanks=0.0):
    """Kelderman's design. In a dependent pair, one item copies the other 30% of the time."""
    rng = np.random.default_rng(items)
    theta = rng.uniform(-3, 3, (persons, 1, 1)) - rng.uniform(-2, 2, (items, 1))
    logits = theta * np.arange(categories) / (categories - 1)
    answers = (logits + rng.gumbel(size=logits.shape)).argmax(axis=2)
    for i in range(pairs):
        copied = rng.random(persons) < 0.3
        answers[copied, items - 1 - i] = answers[copied, i]
    answers[rng.random(answers.shape) < blanks] = -1
    data = lpcm.read(pd.DataFrame(answers).add_prefix("q"), items="q*", missing=-1)
    return data, [f"q{i}:q{items - 1 - i}" for i in range(pairs)]


def speed(_):
    fit = lpcm.loglinear.fit
    for method in ("newton", "ipf"):
        for k in (10, 20, 40, 80, 160):
            result = timed(f"10,000 × {k} binary, {method}", fit, *survey(k, 2), method=method)
            if method == "newton":
                print(f"    products in one pass: {result._problem.trellis.graph.edge_start[-1]:,}")
        label = f"10,000 × 40 × 4 categories, 10 pairs, {method}"
        timed(label, fit, *survey(40, 4, pairs=10), method=method)
    timed("1,000 × 30 × 4, 5% blank, 10 pairs", fit, *survey(30, 4, 1000, pairs=10, blanks=0.05))
    timed("10,000 × 20 × 3, a score for each category", fit, *survey(20, 3), scores="categories")
    timed("10,000 × 40 × 4, all 780 pairs", fit, survey(40, 4)[0], ["*:*"])


def trial(args):
    fit = lpcm.loglinear.fit
    for visits in (2, 3, 6):
        data = woodworth(args.folder, times=list(range(visits)))
        for term in ("*:previous", "linear(*:previous)"):
            timed(f"CES-D, {visits} visits, {term}", fit, data, [term])
        if visits == 2:
            timed("CES-D, 2 visits, *:previous, ipf", fit, data, ["*:previous"], method="ipf")
            timed("CES-D, 2 visits, the default screen", lpcm.loglinear.screen, fit(data))
    timed("CES-D, 6 visits, screen of *:previous", lpcm.loglinear.screen, fit(data), "*:previous")
    terms = ["linear(*:previous)", "linear(cesd15:cesd19)", "linear(cesd12:cesd16)"]
    timed("CES-D, 6 visits, linear(*:previous) and two pairs", fit, data, terms)


def recovery(args):
    """400 simulated persons, 40% of whom drop out; three of six items depend on themselves."""
    truth = pd.Series({"trend[1]": -0.3, "treatment[1, 1]": 0.5, "q1:previous[0, 1]": 1.5})
    terms, rows, found, alarms = ["q[123]:previous"], [], [], []
    for seed in range(args.replications):
        data = dependent_trial(seed, n=400, dependent=(0, 1, 2), dropout=0.4)
        fits = {"no terms": lpcm.loglinear.fit(data)}
        fits |= {b: lpcm.loglinear.fit(data, terms, blanks=b) for b in ("adjust", "ignore")}
        for model, fit in fits.items():
            for name, (low, high) in fit.conf_int().filter(truth.index, axis=0).iterrows():
                rows.append((model, name, truth[name], fit.params[name], low < truth[name] < high))
        first = lpcm.loglinear.screen(fits["no terms"])["term"][:3]
        found.append(set(first) == {f"q{i}:previous" for i in (1, 2, 3)})
        alarms.append(lpcm.loglinear.screen(fits["adjust"])["p_robust"] < 0.05)
    table = pd.DataFrame(rows, columns=["model", "parameter", "truth", "estimate", "coverage"])
    print(table.groupby(["model", "parameter"]).mean().round(3))
    print(f"The planted terms are the screen's first three: {np.mean(found):.1%}")
    print(f"Further terms with robust p < 0.05, given the true ones: {np.mean(alarms):.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    made = {
        function: commands.add_parser(function.__name__) for function in (speed, trial, recovery)
    }
    for function, command in made.items():
        command.set_defaults(run=function)
    made[trial].add_argument("folder", type=Path)
    made[recovery].add_argument("--replications", type=int, default=200)
    warnings.simplefilter("ignore", lpcm.LpcmWarning)
    lpcm.loglinear.fit(*survey(4, 2, 100, pairs=1)).summary()  # loads the kernels
    args = parser.parse_args()
    args.run(args)
