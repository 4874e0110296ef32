"""Time the mixed model against nlme's gls, and as the persons grow. It needs R with nlme.

python tests/benchmarks/mixed_speed.py
"""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from workloads import seconds

import lpcm

sys.path.insert(0, str(Path(__file__).parents[1]))
from changing import Trial, draw, responses

# The MMRM of the sum scores. It prints the median time, and the effect at the last visit.
GLS = """
d <- read.csv(commandArgs(TRUE)); d$visit <- factor(d$time)
fit <- function() nlme::gls(
  change ~ 0 + visit + visit:baseline + visit:arm, d,
  nlme::corSymm(form = ~ time | person), nlme::varIdent(form = ~ 1 | visit))
effect <- tail(coef(fit()), 1)
cat(median(replicate(3, system.time(fit())[["elapsed"]])), effect)
"""


def simulated(persons):
    trial = Trial(persons, visits=6, effect=-0.5, items=20)
    return responses(draw(trial, np.random.default_rng(0)))


def job(data, scale="trait"):
    """Items, means, covariances, and both kinds of error."""
    effects = lpcm.mixed.fit(data, randomized=True, scale=scale).effects
    assert effects.se_robust.notna().all()
    return effects.estimate.iloc[-1]


def gls(data):
    totals = data.scores.sum(axis=2)
    rows = [
        f"{v},{t},{data.group_index[v]},{totals[v, 0]},{totals[v, t] - totals[v, 0]}"
        for v, t in np.ndindex(totals.shape)
        if t
    ]
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder) / "totals.csv", Path(folder) / "gls.R"
        path.write_text("\n".join(["person,time,arm,baseline,change", *rows, ""]))
        script.write_text(GLS)
        return map(float, subprocess.check_output(["Rscript", script, path], text=True).split())


def megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    data = simulated(300)
    theirs, effect = gls(data)
    assert abs(effect - job(data, "score")) < 1e-3
    print(f"gls: {theirs:.2f} s")
    for scale in ("score", "trait"):
        ours = seconds(partial(job, data, scale), 15)
        print(f"scale={scale}: {1000 * ours:.1f} ms, {theirs / ours:.0f} times as fast")
    for persons in (300, 3000, 30_000):
        fit = partial(job, simulated(persons))
        print(f"{persons} persons: {seconds(fit, 3):.3f} s, {megabytes(fit):.1f} MB")


if __name__ == "__main__":
    main()
