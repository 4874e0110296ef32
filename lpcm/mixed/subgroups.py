"""Effects within subgroups, and the test that they are the same."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from lpcm._blas import one_blas_thread
from lpcm._errors import DesignError, NotApplicable, listing
from lpcm._text import visit
from lpcm.design.layout import EFFECTS
from lpcm.fitting import HypothesisTest
from lpcm.fitting.subgroups import Split, by_covariate
from lpcm.fitting.variables import covariate
from lpcm.mixed.attendance import as_counts, sizes
from lpcm.mixed.core import MixedCore
from lpcm.mixed.means import BASELINE
from lpcm.mixed.outcomes import FEWEST
from lpcm.mixed.steps import take_steps
from lpcm.mixed.visits import Contrasts, at_visit, follow_up


@one_blas_thread
def subgroups(core: MixedCore, name: str, time: Hashable) -> HypothesisTest:
    """Refit with baselines and effects of their own for each level, and the same covariance."""
    core.require_convergence()
    data, steps, t = core.data, core.steps, follow_up(core.data, time)
    split = by_covariate(data, name, "subgroups")
    if covariate(data, name) is None:
        raise DesignError(f"{name!r} holds the groups themselves. Name a baseline covariate.")
    if len(split.labels) < 2:
        raise NotApplicable(f"Everybody has the same {split.name}, so there are no subgroups.")
    wider = MixedCore(take_steps(data, replace(steps.settled, subgroups=split), steps.items))
    wider.require_convergence()

    contrasts = at_visit(core, t)
    matrices = np.array([_within(core, wider, contrasts, j) for j in range(len(split.labels))])
    counts, enough = _counts(core, contrasts, split, t)
    linear = wider.linear(matrices.reshape(counts.size, -1))
    known = np.where(enough.ravel(), 0, np.nan)
    estimate = linear.estimate + np.tile(contrasts.shift, len(matrices)) + known
    linear = linear._replace(
        estimate=estimate, se_model=linear.se_model + known, se_robust=linear.se_robust + known
    )
    table = pd.concat([contrasts.described] * len(matrices), ignore_index=True)
    table.insert(
        0, "subgroup", np.array([x for x in split.labels for _ in contrasts.shift], object)
    )
    table = table.assign(n=counts.ravel(), **wider.columns(linear, 0.05))

    finite = np.isfinite(estimate).reshape(counts.shape)
    notes = [
        *split.notes,
        "The subgroups' own p-values are not adjusted; judge by the interaction.",
    ]
    if lacking := dict.fromkeys(table["subgroup"][~finite.ravel()]):
        notes.append(
            f"No finite effect, and no part in the test, for {split.name} {listing(lacking)}. Each "
            f"arm needs {FEWEST} persons at that visit, not all at an end of the scale."
        )
    later, row = np.nonzero(finite & (finite.cumsum(axis=0) > 1))
    title = f"Wald test of the interaction with {split.name} at {visit(data.times[t])}"
    if not len(row):
        notes.append("Fewer than two subgroups have an effect, so there is no test.")
        return HypothesisTest(title, np.nan, 0, np.nan, np.nan, core.inference, tuple(notes), table)
    differences = matrices[later, row] - matrices[finite.argmax(axis=0)[row], row]
    test = wider.wald(differences, 0 * wider.solution.alpha, title)
    return replace(test, notes=(*notes, *test.notes), table=table)


def _within(core: MixedCore, wider: MixedCore, contrasts: Contrasts, level: int) -> np.ndarray:
    """The same contrasts, of one subgroup's parameters."""
    matrix = np.zeros((len(contrasts.matrix), len(wider.parameters)))
    for part, span, wide in zip(core.parts, core.spans, wider.spans, strict=True):
        own = contrasts.matrix[:, span][:, part.means.of_term(BASELINE, *EFFECTS)]
        matrix[:, wide.start + level * own.shape[1] + np.arange(own.shape[1])] = own
    return matrix


def _counts(
    core: MixedCore, contrasts: Contrasts, split: Split, t: int
) -> tuple[np.ndarray, np.ndarray]:
    """Subgroups × contrasts: the persons compared at the visit, and whether each arm has enough."""
    data, parts = core.data, {part.outcome.label: part for part in core.parts}
    member = split.part[:, None] == np.arange(len(split.labels))
    found = []
    for row in contrasts.described.itertuples():
        arms = sizes(data, member & parts[row.item].usable[:, t, None])
        pair = row.term == "treatment" and not data.doses
        arms = arms[[0, data.groups.index(row.group)]] if pair else arms.sum(axis=0, keepdims=True)
        found.append((arms.sum(axis=0), arms.min(axis=0)))
    counts, least = np.transpose(found, (1, 2, 0))
    return as_counts(counts), least >= FEWEST
