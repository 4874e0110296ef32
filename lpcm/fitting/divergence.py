"""Say which estimates are not finite, and what in the data makes them so."""

import numpy as np

from lpcm._errors import listing
from lpcm._labels import coded
from lpcm._text import visit
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.signs import BOTH
from lpcm.cml.solver import Solution
from lpcm.design.conditions import SHARED
from lpcm.fitting.core import Core

_NAMED = 12  # estimates in one list


def divergence_notes(core: Core, likelihood: ConditionalLikelihood) -> list[str]:
    """One note that names the infinite and the undetermined estimates, or none."""
    if core.solution.cone is None:
        return []
    causes = _causes(core, likelihood) or [
        "in that direction, everybody's answers are as one-sided as their raw score allows"
    ]
    more = f"; and {len(causes) - 6} more such" if len(causes) > 6 else ""
    cause = f"Among the persons who carry information, {'; '.join(causes[:6])}{more}."
    return [f"{not_finite(core.names, core.solution)} {cause}"]


def not_finite(names: list[str], solution: Solution, contrasts: np.ndarray | None = None) -> str:
    """The sentences that name the parameters, or the contrasts, without a finite estimate."""
    assert solution.cone is not None
    loadings = solution.cone.loadings(np.eye(len(names)) if contrasts is None else contrasts)
    loose = np.flatnonzero(loadings.any(axis=1))
    shown = loose if len(loose) <= 2 * _NAMED else loose[:_NAMED]
    pairs = [*zip(np.array(names)[shown], solution.cone.signs(loadings[shown]), strict=True)]
    parts = []
    if infinite := [f"{name} = {sign * np.inf:+}" for name, sign in pairs if abs(sign) == 1]:
        parts.append(f"No finite maximum exists: {listing(infinite, _NAMED)}.")
    if undetermined := [name for name, sign in pairs if sign == BOTH]:
        parts.append(f"The data leave {listing(undetermined, _NAMED)} undetermined (NaN).")
    if unknown := [name for name, sign in pairs if np.isnan(sign)]:
        parts.append(
            f"Not finite, with a sign that was not worked out (NaN): {listing(unknown, _NAMED)}."
        )
    if len(shown) < len(loose):
        parts.append(
            f"{len(loose) - len(shown)} more have no finite estimate; tables give ±inf, or NaN "
            "where the sign is undetermined or was not worked out."
        )
    return " ".join([*parts, "The log-likelihood is the supremum, and the other estimates stand."])


def _causes(core: Core, likelihood: ConditionalLikelihood) -> list[str]:
    """The categories whose chance goes to 0, by item, visit and group."""
    model, layout = core.model, core.model.layout
    shape = (-1, *layout.used.shape)
    counts = likelihood.pool.counts.reshape(shape)
    delta = likelihood.delta(core.solution.alpha).reshape(shape)
    seen = np.where(counts > 0, delta, np.inf).min(axis=2, keepdims=True)
    finite = core.solution.is_finite(np.eye(core.n_params))
    loose = (abs(model.weights.matrix) @ ~finite).reshape(shape).any(axis=2)
    gone = np.isfinite(delta) & (delta < seen - 12) & (counts.any(axis=2) & loose)[:, :, None]
    time, group = layout.conditions.time[model.origin], layout.conditions.group[model.origin]

    causes = []
    for i in np.flatnonzero(gone.any(axis=(0, 2))):
        codes = model.data.categories[item := layout.items[i]]
        names = np.array([coded(codes, score) for score in range(len(codes))], object)
        never = gone[:, i].any(axis=0) & ~counts[:, i].any(axis=0)
        if never.any():
            causes.append(f"nobody answered {listing(names[never[: len(names)]])} to {item}")
        hit = (gone[:, i] & ~never).any(axis=1)
        for t, g in sorted(set(zip(time[hit], group[hit], strict=True))):
            here = (time == t) & (group == g)
            chosen = counts[here, i].any(axis=0)[: len(names)]
            lost = gone[here, i].any(axis=0)[: len(names)] & ~chosen
            place = f"{item} at {visit(layout.times[t])}"
            if g != SHARED and len(layout.groups) > 1:
                place += f" in group {layout.groups[g]}"
            if chosen.sum() == 1:
                causes.append(f"every answer to {place} is {names[chosen][0]}")
            elif lost.any():
                causes.append(f"nobody answered {listing(names[lost])} to {place}")
    return causes
