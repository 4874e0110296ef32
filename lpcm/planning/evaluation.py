"""Work out a planned trial's power, quickly or by simulation, and say what it rests on."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lpcm._text import count
from lpcm.hypotheses.replication import replicate
from lpcm.planning.drawing import draw
from lpcm.planning.expectation import Expectation
from lpcm.planning.question import Question
from lpcm.planning.result import Power
from lpcm.planning.scenario import Scenario

_KINDS = ["robust", "model"]
_PRECISE = 5000  # persons; the error of numerical integration grows as the root of their number


def quick(expectation: Expectation, sizes: np.ndarray) -> Power:
    """Power from the expected information."""
    truth, question, n = expectation.scenario, expectation.question, int(sizes.sum())
    columns = {
        "level": [question.alpha, expectation.power(0, "model")],
        "quick": [expectation.power(n, kind) for kind in _KINDS],
    }
    table = pd.DataFrame(columns, _KINDS)
    return Power(
        expectation.name,
        len(expectation.shift),
        question.alpha,
        question.inference,
        dict(zip(truth.layout.groups, sizes.tolist(), strict=True)),
        table,
        expectation.effects(n),
        _assumptions(truth),
        notes=tuple(_notes(expectation, table, n)),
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
    truth: Scenario, question: Question, sizes: np.ndarray, rng: np.random.Generator
) -> tuple[float, float]:
    test = question.test(draw(truth, sizes, rng))
    return test.p_robust, test.p_model


def _assumptions(truth: Scenario) -> dict[str, Any]:
    def each(labels: Sequence[Hashable], values: np.ndarray) -> Any:
        by_label = dict(zip(labels, values.tolist(), strict=True))
        return by_label if np.ptp(values) else float(values[0])

    layout, several = truth.layout, len(truth.layout.times) > 2
    return {
        "change_sd": truth.change_sd,
        **({"change_correlation": truth.change_correlation} if several else {}),
        "dependence_sd": truth.dependence_sd,
        "dropout": each(layout.groups, truth.dropout),
        "blanks": truth.blanks,
        "trait_mean": each(layout.items, truth.traits.mean),
        "trait_sd": each(layout.items, truth.traits.sd),
    }


def _notes(expectation: Expectation, table: pd.DataFrame, n: int) -> list[str]:
    truth, alpha, notes = expectation.scenario, expectation.question.alpha, []
    if not any(truth.values.values()):
        notes.append("Every effect is assumed to be 0. Give their values with parameters=.")
    if truth.change_sd == 0:
        notes.append(
            "change_sd=0 assumes that everybody in a group changes alike. Patients seldom do, so "
            "this power is likely too high."
        )
    else:
        notes.append("Individual variation in change shrinks the estimates toward 0.")
    if (level := table["level"]["model"]) > 1.2 * alpha:
        notes.append(
            f"The model-based test would reject a true null hypothesis {level:.0%} of the time, so "
            "its power is no reason to prefer it."
        )
    if table["quick"]["robust"] == 0:
        notes.append("There are too few persons for a robust test with these df.")
    elif n < max(15 * len(truth.layout.groups), 2 * len(expectation.shift)) or n > _PRECISE:
        notes.append(
            f"Quick power is rough with so {'many' if n > _PRECISE else 'few'} persons. Check it "
            "by simulation, with replications=."
        )
    return notes
