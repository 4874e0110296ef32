"""How often each check rejects at 5%, on simulated trials that obey the model and that do not.

nice python tests/benchmarks/check_rates.py [--replications 1000] [--only ample planted]
"""

import argparse
import re
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import lpcm
from lpcm import checks

NULLS = {
    "ample": {"n": 300, "items": 6, "top": 2},
    "sparse": {"n": 60, "items": 8, "top": 3, "rare": 1.5, "blank": 0.05},
    "unequal": {"n": 300, "items": 6, "top": 2, "change_sd": 0.5},
}
# Sound items. A habit is a lasting tendency on single items, or a copied answer.
CHANGING = {
    "changing": NULLS["ample"] | {"change_sd": 1.0},
    "tendency": NULLS["ample"] | {"change_sd": 1.0, "tendency": 0.7},
    "copying": NULLS["ample"] | {"change_sd": 1.0, "copied": 0.3},
    "small": NULLS["sparse"] | {"change_sd": 1.0, "copied": 0.3, "visits": 4},
}
# The violation that is planted in the ample trial for each check.
PLANTED = {
    "Andersen by score": {"slope": 0.4},
    "Andersen by sex": {"dif": 0.7},
    "Martin-Löf by visit": {"change_sd": 1.0},
    "Martin-Löf by item": {"second_trait": 1.0},
    "Response style": {"style": 0.6},
    "Response shift": {"shift": 0.7},
    "DIF by group": {"arm_dif": 0.7},
    "DIF by sex": {"dif": 0.7},
    "Item fit": {"slope": 0.4},
    "Threshold order": {"disorder": 1.0},
    "Tjur 2 × 2": {"dependence": 1.0},
    "Tjur pair": {"slope": 0.4},
    "Tjur subset": {"slope": 0.4},
    "Tjur triple": {"dependence": 1.0},
}
PLANTED_IN_MIXED = {
    name: violation for name, violation in PLANTED.items() if not re.search("Tjur|visit", name)
} | {"Shift in the treated": {"treated_shift": 0.7}, "Normality": {"responders": 3.0}}
PAIR, TRIPLE = ["q1", "q2"], ["q1", "q2", "q3"]
# A Monte Carlo test has its level with any number of replications, so a few suffice here.
TESTS = {
    "Andersen by score": lambda fit, seed: checks.andersen(fit),
    "Andersen by sex": lambda fit, seed: checks.andersen(fit, "sex"),
    "Martin-Löf by visit": lambda fit, seed: checks.martin_lof(
        fit, "time", replications=199, seed=seed
    ),
    "Martin-Löf by item": lambda fit, seed: checks.run(fit, covariates=[], replications=0).results[
        "Martin-Löf by item"
    ],
    "Response style": lambda fit, seed: checks.response_style(fit),
    "Response shift": lambda fit, seed: checks.response_shift(fit),
    "DIF by group": lambda fit, seed: checks.dif(fit),
    "DIF by sex": lambda fit, seed: checks.dif(fit, "sex"),
    "Item fit": lambda fit, seed: checks.item_fit(fit),
    "Threshold order": lambda fit, seed: checks.threshold_order(fit),
    "Tjur 2 × 2": lambda fit, seed: checks.tjur_two_by_two(
        fit, PAIR, "q3", replications=199, seed=seed
    ),
    "Tjur pair": lambda fit, seed: checks.tjur_pair(fit, PAIR, replications=199, seed=seed),
    "Tjur subset": lambda fit, seed: checks.tjur_subset(fit, TRIPLE, replications=199, seed=seed),
    "Tjur triple": lambda fit, seed: checks.tjur_triple(fit, TRIPLE, replications=19, seed=seed),
}


def simulate(rng, n, items, top, visits=2, **violations):
    """Two arms. Violations hit q1, or the easier half of the items."""
    size = defaultdict(float, {"slope": 1.0} | violations)
    h, first = np.arange(top + 1), np.arange(items) == 0
    thresholds = np.linspace(-0.8, 0.8, items)[:, None] + np.linspace(-0.7, 0.7, top)
    thresholds[:, -1] += size["rare"]
    thresholds[0, [0, -1]] += size["disorder"] * np.array([1, -1])
    beta = np.c_[np.zeros(items), -thresholds.cumsum(axis=1)]
    group, sex, theta = np.arange(n) % 2, rng.random(n) < 0.35, rng.normal(size=n)
    own = np.outer(size["dif"] * sex + size["arm_dif"] * group, first)
    own += np.outer(rng.normal(0, size["second_trait"], n), np.arange(items) < items / 2)
    style = size["style"] * np.outer(np.abs(theta) > 0.43, np.isin(h, [0, top]))
    if size["tendency"]:
        own += rng.normal(0, size["tendency"], own.shape)
    frames, before = [], None
    for visit in range(visits):
        time = min(visit, 1)
        trait = theta + time * (0.5 * group - 0.3 + rng.normal(0, size["change_sd"], n))
        if size["responders"]:
            trait -= time * size["responders"] * (rng.random(n) < 0.2)
        level = trait[:, None] * np.where(first, size["slope"], 1) + own
        level += time * np.outer(size["shift"] + size["treated_shift"] * group, first)
        level[:, [0, 2]] += rng.normal(0, size["dependence"], (n, 1))
        logits = level[:, :, None] * h + beta + style[:, None]
        answers = (logits + rng.gumbel(size=logits.shape)).argmax(axis=2).astype(float)
        if size["copied"] and time:
            answers = np.where(rng.random(answers.shape) < size["copied"], before, answers)
        before = answers.copy()
        answers[rng.random(answers.shape) < size["blank"]] = np.nan
        frame = pd.DataFrame(answers, columns=[f"q{i + 1}" for i in range(items)])
        frames.append(frame.assign(person=np.arange(n), time=visit, group=group, sex=sex))
    columns = {name: name for name in ("person", "time", "group")}
    return lpcm.read(pd.concat(frames), items="q*", covariates=["sex"], **columns)


def p_values(name, test):
    """Rows of (check, model-based p, robust p, the p that the verdict uses)."""
    yield name, test.p_model, test.p_robust, test.pvalue
    if name == "Andersen by sex":
        model, robust = (test.items[p].min() * len(test.items) for p in ("p_model", "p_robust"))
        yield f"{name}: items", model, robust, robust


def everything(fit, seed):
    usual = checks.run(fit, replications=239, seed=seed)
    rest = {name: test(fit, seed) for name, test in TESTS.items() if name not in usual.results}
    for name, test in {**usual.results, **rest}.items():
        yield from p_values(name, test)
    yield "The usual set", np.nan, np.nan, usual.table["p_holm"].min()


def of_mixed(data):
    usual = checks.run(lpcm.mixed.fit(data, randomized=True))
    rows = [(name, np.nan, np.nan, test.pvalue) for name, test in usual.results.items()]
    return [*rows, ("The usual set", np.nan, np.nan, usual.table["p_holm"].min())]


def rates(scenario, replications):
    rows = []
    for number in range(replications):
        rng = np.random.default_rng([20, number])
        if scenario in NULLS:
            rows += everything(lpcm.fit(simulate(rng, **NULLS[scenario])), number)
        elif scenario in CHANGING:
            rows += of_mixed(simulate(rng, **CHANGING[scenario]))
        elif scenario == "planted_mixed":
            for name, violation in PLANTED_IN_MIXED.items():
                found = of_mixed(simulate(rng, **NULLS["ample"], **violation))
                rows += [row for row in found if row[0] == name]
        elif scenario == "bootstrap":
            fit = lpcm.fit(simulate(rng, **NULLS["sparse"]))
            test = checks.andersen(fit, replications=19, seed=number, n_jobs=1, progress=False)
            rows += p_values("Andersen by score", test)
        else:
            for name, violation in PLANTED.items():
                fit = lpcm.fit(simulate(rng, **NULLS["ample"], **violation))
                rows += p_values(name, TESTS[name](fit, number))
    p = pd.DataFrame(rows, columns=["check", "model", "robust", "pvalue"]).set_index("check")
    return (100 * (p <= 0.05).where(p.notna()).astype(float)).groupby("check", sort=False).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    scenarios = [*NULLS, *CHANGING, "planted", "planted_mixed", "bootstrap"]
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=scenarios, default=scenarios)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lpcm.LpcmWarning)
    with threadpool_limits(1):
        for scenario in arguments.only:
            table = rates(scenario, arguments.replications)
            print(
                f"\n{scenario}: % rejected of {arguments.replications}\n{table.round(1)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
