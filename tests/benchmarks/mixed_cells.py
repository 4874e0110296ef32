"""The cells of the mixed model's calibration study, and what one replication of each records."""

import sys
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from calibration_cells import SCALES, sum_score_tests, woodworth_answers
from scipy import special

import lpcm
from lpcm.fitting.restrictions import holm
from lpcm.hypotheses.replication import replicate
from lpcm.planning.scenario import split

sys.path.insert(0, str(Path(__file__).parents[1]))
from changing import Trial, draw, responses

ALPHA = 0.05
FLOOR = {"level": -1.5, "trend": -1.0}
HARD = {"visits": 4, "arms": "1:2", "dropout": 0.3}


class Cell(NamedTuple):
    part: str
    name: str
    trial: Trial
    randomized: bool = True
    data: str = "simulated"


def cells():
    design = partial(Cell, "design")
    yield design("SD of change 1.2", Trial(effect=-0.5, change_sd=1.2))
    yield design("Follow-up near the floor", Trial(effect=-0.6, **FLOOR))
    yield design("Treated with high scores leave", Trial(visits=4, effect=-0.5, selective=True))
    yield design("SD 0.5 against 1", Trial(1000, change_sd=0.5, treated_sd=1.0))
    yield design(
        "SD 0.5 against 1.5, near the floor", Trial(300, change_sd=0.5, treated_sd=1.5, **FLOOR)
    )
    yield design("30% respond strongly", Trial(600, change_sd=0.5, responders=0.3))

    effect = partial(Cell, "effect")
    yield effect("Two visits", Trial(40, effect=-0.9))
    yield effect("Six visits, dropout", Trial(40, visits=6, dropout=0.3, effect=-1.1))
    yield effect("Four visits, 1:2, dropout", Trial(100, effect=-0.7, **HARD))
    yield effect("Six visits, 1:2, dropout", Trial(300, effect=-0.4, **HARD | {"visits": 6}))
    yield effect("Two visits", Trial(1000, effect=-0.2))
    yield effect("All change alike", Trial(effect=-0.25, change_sd=0.0))
    yield effect("Skewed traits", Trial(effect=-0.45, skewed=True))
    yield effect("Entry rule", Trial(effect=-0.45, entry=14))

    null = partial(Cell, "null")
    for persons in (40, 100, 300):
        yield null("Two visits", Trial(persons))
        yield null("Four visits, 1:2, dropout", Trial(persons, **HARD))
    yield null("Four visits, 1:2, dropout", Trial(1000, **HARD))
    yield null("Six visits, dropout", Trial(40, visits=6, dropout=0.3))
    yield null("The smaller arm varies more", Trial(40, treated_sd=0.5, **HARD))
    yield null("All change alike", Trial(40, change_sd=0.0))
    yield null("All change alike", Trial(300, visits=4, change_sd=0.0))
    yield null("Skewed traits", Trial(skewed=True, **HARD))
    yield null("Entry rule", Trial(entry=14))
    yield null("Habits on single items", Trial(habit=0.7))
    yield null("Own baselines", Trial(40), randomized=False)
    yield null("Own baselines", Trial(300, **HARD), randomized=False)
    yield null("Three arms", Trial(150, visits=3, arms="1:1:1"))
    yield null("Adjusted for 8 sites", Trial(100, sites=8))
    yield null("12 whole sites assigned", Trial(240, sites=12, whole_sites=True))
    yield null("28 diary days", Trial(60, visits=28, dropout=0.3, items=6))

    yield Cell("subgroups", "Two visits", Trial(100, effect=-0.5))
    yield Cell("subgroups", "Four visits, 1:2, dropout", Trial(300, effect=-0.5, **HARD))
    for scale in SCALES:
        real = partial(Cell, "woodworth", scale, data=scale)
        yield from (real(Trial(40)), real(Trial(87, visits=4)), real(Trial(295, arms="1:2")))
        yield real(Trial(295, visits=6, arms="1:1:1:1"))


def run(cell, replications, n_jobs):
    """The means of what the replications record. The seed follows from the cell alone."""
    seed = zlib.crc32(repr((*cell[:2], *cell.trial, *cell[3:])).encode())
    result = replicate(partial(_once, cell), replications, seed=seed, n_jobs=n_jobs, progress=False)
    means = pd.DataFrame(result.values).mean().round(5).to_dict()
    return {"replications": replications, "failed": len(result.failures), **means}


def _once(cell, rng):
    trial = cell.trial
    data = responses(draw(trial, rng)) if cell.data == "simulated" else _reassigned(cell, rng)
    options = {"cluster": "site"} if trial.whole_sites else {"adjust": ["site"] * bool(trial.sites)}
    if cell.part == "subgroups":
        data = replace(data, covariates=data.covariates.assign(sex=rng.random(trial.persons) < 0.4))
        fits = {s: lpcm.mixed.fit(data, True, scale=s) for s in ("trait", "score")}
        return {f"reject_{s}": fit.subgroups("sex").pvalue < ALPHA for s, fit in fits.items()}

    fit = lpcm.mixed.fit(data, cell.randomized, **options)
    effects = fit.effects
    rows = effects[(effects.term == "treatment") & (effects.time == data.times[-1])]
    if rows.p_robust.isna().any():
        raise lpcm.LpcmError("There is no p-value.")
    first = rows.iloc[0]
    record = {
        "estimate": first.estimate,
        "covered": first.ci_low < trial.effect < first.ci_high,
        "reject": holm(rows.p_robust.to_numpy()).min() < ALPHA,
    }
    if cell.part in ("design", "effect") and trial.effect:
        ends = replace(data, scores=data.scores[:, [0, -1]])
        record["ancova"] = sum_score_tests(ends)["ancova"]
    if cell.part == "design":
        paper = lpcm.fit(data).effects.iloc[-1]
        record |= {"paper_estimate": paper.estimate, "paper_reject": paper.p_robust < ALPHA}
        if trial.effect:
            record |= _margins(trial, fit)
    return record


def _margins(trial, fit):
    """Non-inferiority when the truth lies on the margin, where higher scores count as better."""
    total, points = lpcm.mixed.fit(fit.data, True, scale="score"), -_true_points(trial)
    tests = {
        "margin_logits": fit.noninferiority(-trial.effect, better="higher", unit="logits"),
        "margin_points": fit.noninferiority(points, better="higher"),
        "margin_mmrm": total.noninferiority(points, better="higher"),
    }
    found = {name: table.noninferior.iloc[0] for name, table in tests.items()}
    return found | {"mmrm": total.effects.p_model.iloc[-1] < ALPHA}


def _true_points(trial):
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    means = trial.level + trial.trend + np.array([[0], [trial.effect]])
    theta = (means + np.hypot(1, trial.change_sd) * z)[..., None, None]
    scores = special.softmax(theta * np.arange(4) + trial.beta, axis=-1) @ np.arange(4)
    return np.diff(scores.sum(axis=-1) @ weights / weights.sum())[0]


def _reassigned(cell, rng):
    """Some of the trial's persons, in arms that are assigned anew: no effect can exist."""
    data, trial = woodworth_answers(cell.data, cell.trial.visits), cell.trial
    sizes = split(trial.persons, np.array(trial.arms.split(":"), float))
    data, arms = data._take(rng.permutation(len(data.persons))[: trial.persons]), range(len(sizes))
    return replace(data, groups=tuple(arms), group_index=np.repeat(arms, sizes))
