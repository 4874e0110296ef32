"""Work out a planned trial's power, quickly or by simulation."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lpcm._text import count
from lpcm.hypotheses.replication import replicate
from lpcm.planning import account
from lpcm.planning.drawing import draw
from lpcm.planning.expectation import Expectation
from lpcm.planning.forecast import Forecast
from lpcm.planning.primary import Primary
from lpcm.planning.question import Question
from lpcm.planning.result import Power
from lpcm.planning.scenario import Scenario

_KINDS = ["robust", "model"]


def quick(expectation: Expectation | Forecast, sizes: np.ndarray) -> Power:
    """Power from the expected information."""
    truth, question, n = expectation.scenario, expectation.question, int(sizes.sum())
    effects, powers = expectation.effects(n), [expectation.power(n, kind) for kind in _KINDS]
    if isinstance(expectation, Forecast):
        name, df = expectation.question.name(truth), len(effects)
        levels = [expectation.level(n, kind) for kind in _KINDS]
        table = pd.DataFrame({"level": levels, "quick": powers}, _KINDS)
        assumptions, sources = account.primary_assumptions(truth)
        notes = account.primary_notes(expectation, table, n)
    else:
        name, df = expectation.name, len(expectation.shift)
        levels = [question.alpha, expectation.power(0, "model")]
        table = pd.DataFrame({"level": levels, "quick": powers}, _KINDS)
        assumptions, sources = account.assumptions(truth), {}
        notes = account.conditional_notes(expectation, table, n)
    return Power(
        name,
        df,
        question.alpha,
        question.inference,
        dict(zip(truth.layout.groups, sizes.tolist(), strict=True)),
        table,
        effects,
        assumptions,
        notes=tuple(notes),
        sources=sources,
        _expectation=expectation,
    )


def simulated(
    result: Power,
    replications: int | None,
    seed: int | None,
    n_jobs: int | None,
    progress: bool | None,
) -> Power:
    """The result with its power measured in simulated trials, if any are asked for."""
    if replications is None:
        return result
    expectation, sizes = result._expectation, np.array(list(result.sizes.values()))
    task = partial(_p_values, expectation.scenario, expectation.question, sizes)
    run = replicate(task, replications, seed=seed, n_jobs=n_jobs, progress=progress)
    p = np.array(run.values)
    share, lacking = (p < result.alpha).sum(axis=0) / replications, np.isnan(p).any(axis=1).sum()
    error = np.sqrt(share * (1 - share) / replications)
    failures = len(run.failures) + int(lacking)
    notes = [f"Simulated {count(replications, 'trial')} with seed {run.seed}.", *run.notes]
    if lacking:
        notes.append(f"{count(lacking, 'trial')} had too few persons or answers for a p-value.")
    if failures:
        notes.append("A trial without a p-value counts as not rejecting.")
    return replace(
        result,
        table=result.table.assign(simulated=share, mc_error=error),
        replications=replications,
        failures=failures,
        seed=run.seed,
        notes=(*result.notes, *notes),
    )


def _p_values(
    truth: Scenario, question: Question | Primary, sizes: np.ndarray, rng: np.random.Generator
) -> tuple[float, float]:
    return question.p_values(draw(truth, sizes, rng))
