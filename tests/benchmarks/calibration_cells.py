"""The cells of the calibration study, and what one replication of each records."""

import zlib
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import lpcm
from lpcm.hypotheses.replication import replicate
from lpcm.planning.drawing import draw
from lpcm.planning.scenario import scenario, split

ALPHA, TREND, DROPOUT = 0.05, -0.3, 0.3
ITEMS = {f"q{i}": 3 for i in range(1, 11)}
WOODWORTH = Path(__file__).parents[3] / "shared" / "data" / "woodworth2017" / "ahi-cesd.csv"
SCALES = {
    "CES-D": {
        "items": "cesd[0-9]*",
        "categories": range(1, 5),
        "reverse": ["cesd04", "cesd08", "cesd12", "cesd16"],
    },
    "AHI": {"items": "ahi[0-9]*", "categories": range(1, 6)},
}
# The options of lpcm.fit for the null and the alternative.
TESTS = {
    "treatment": ({"treatment": "none"}, {}),
    "per item": ({"trend": "item", "treatment": "none"}, {"trend": "item", "treatment": "item"}),
    "items alike": ({}, {"trend": "item", "treatment": "item"}),
}


class Cell(NamedTuple):
    part: str
    persons: int
    arms: str
    visits: int
    change_sd: float = 0.0
    dropout: float = 0.0
    effect: float = 0.0
    test: str = "treatment"
    data: str = "simulated"

    @property
    def sizes(self):
        return split(self.persons, np.array(self.arms.split(":"), float))

    @property
    def design(self):
        return lpcm.Design(ITEMS, range(self.visits), ["control", "treated"])

    @property
    def assumptions(self):
        parameters = {"trend": TREND, "treatment": self.effect}
        return {"parameters": parameters, "change_sd": self.change_sd, "dropout": self.dropout}


def cells():
    sizes, arms, sds, losses = (40, 87, 300), ("1:1", "1:2"), (0.0, 0.5, 1.0), (0.0, DROPOUT)
    grid = [Cell("null", *values) for values in product(sizes, arms, (2, 4), sds, losses)]
    yield from grid
    plain, hard = ("1:1", 2, 0.0), ("1:2", 4, DROPOUT)
    ends = [cell for cell in grid if (cell.arms, cell.visits, cell.dropout) in (plain, hard)]
    for cell in grid:
        if cell in ends or (cell.arms, cell.visits, cell.change_sd) == ("1:1", 2, 0):
            # Effects that leave power in the middle, where differences in it are largest.
            effect = round(-3 * np.hypot(1, 1.8 * cell.change_sd) / cell.persons**0.5, 2)
            yield cell._replace(part="power", effect=float(effect))
    for sd in sds:
        yield Cell("limits", 300, "1:1", 2, sd, effect=-0.5, test="items alike")
    for scale in SCALES:
        real = partial(Cell, "woodworth", data=scale)
        yield from (real(*values) for values in product((40, 87, 295), arms, (2, 4)))
        yield from (real(n, "1:1", 2, test="per item") for n in (87, 295))
        yield real(295, "1:1:1:1", 2, test="per item")
    for test, scale in product(("treatment", "per item"), SCALES):  # the slowest come last
        yield Cell("woodworth", 295, "1:1:1:1", 6, test=test, data=scale)


def run(cell, replications, n_jobs=1):
    """The means of what the replications record. The seed follows from the cell alone."""
    task = partial(_simulated if cell.data == "simulated" else _rerandomized, cell)
    seed = zlib.crc32(repr(tuple(cell)).encode())
    result = replicate(task, replications, seed=seed, n_jobs=n_jobs, progress=False)
    means = pd.DataFrame(result.values).mean().round(5).to_dict()
    return {"replications": replications, "failed": len(result.failures), **means}


def _simulated(cell, rng):
    data = draw(_scenario(cell), cell.sizes, rng)
    record, smaller, larger = _tested(cell, data)
    if cell.part in ("power", "limits"):
        fit = smaller if cell.part == "limits" else larger
        name, last = f"treatment[treated, {cell.visits - 1}]", f"trend[{cell.visits - 1}]"
        low, high = (bounds for _, bounds in fit.conf_int(ALPHA).items())
        record["estimate"] = fit.params[name]
        record["covered"] = low[name] <= cell.effect <= high[name]
        record["trend_covered"] = low[last] <= TREND <= high[last]
    if cell.part == "power" and cell.visits == 2:
        record |= sum_score_tests(data)
    return record


def _rerandomized(cell, rng):
    """Some of the trial's persons, in arms that are assigned anew: no effect can exist."""
    data = woodworth_answers(cell.data, cell.visits)
    chosen, arms = rng.permutation(len(data.persons))[: cell.persons], np.arange(len(cell.sizes))
    arm, smaller = np.repeat(arms, cell.sizes), None
    if cell.persons < len(data.persons):
        data = data._take(chosen)
    else:  # the null fit is the same under every assignment
        arm, smaller = arm[np.argsort(chosen)], _null_fit(cell.data, cell.visits, cell.test)
    return _tested(cell, replace(data, groups=tuple(arms.tolist()), group_index=arm), smaller)[0]


def _tested(cell, data, smaller=None):
    null, alternative = TESTS[cell.test]
    smaller, larger = smaller or lpcm.fit(data, **null), lpcm.fit(data, **alternative)
    test = lpcm.compare(smaller, larger)
    if np.isnan(test.pvalue):
        raise lpcm.LpcmError(test.notes[-1])
    record = {"df": test.df, "robust": test.pvalue < ALPHA, "model": test.p_model < ALPHA}
    return record, smaller, larger


def sum_score_tests(data):
    """Welch's t-test of the change in sum scores, and ANCOVA on the baseline, in completers."""
    complete = (data.scores >= 0).all(axis=(1, 2))
    (before, after), arm = data.scores[complete].sum(axis=2).T, data.group_index[complete]
    change = after - before
    t_test = stats.ttest_ind(change[arm == 0], change[arm == 1], equal_var=False)
    x = np.column_stack([arm, before, np.ones(len(arm))])
    coefficients, squares, *_ = np.linalg.lstsq(x, after)
    df = len(arm) - 3
    t = coefficients[0] / np.sqrt(squares[0] / df * np.linalg.inv(x.T @ x)[0, 0])
    return {"t_test": t_test.pvalue < ALPHA, "ancova": 2 * stats.t.sf(abs(t), df) < ALPHA}


@cache
def _scenario(cell):
    return scenario(cell.design, **cell.assumptions)


@cache
def _null_fit(scale, visits, test):
    return lpcm.fit(woodworth_answers(scale, visits), **TESTS[test][0])


@cache
def woodworth_answers(scale, visits):
    times = [0, 2] if visits == 2 else range(visits)
    return lpcm.read(
        WOODWORTH, person="id", time="occasion", times=times, duplicates="first", **SCALES[scale]
    )
