"""What a mixed fit says of itself."""

from collections.abc import Iterator, Sequence

import numpy as np

from lpcm._errors import listing
from lpcm._text import count
from lpcm.design.layout import EFFECTS, Parameter
from lpcm.fitting.accounting import unused_notes
from lpcm.fitting.variables import covariate
from lpcm.mixed.engine.covariance import Unstructured
from lpcm.mixed.part import Part
from lpcm.mixed.steps import Steps

_SINGULAR = 1e-5  # an eigenvalue of Σ below this share of the largest is 0


def description(steps: Steps) -> str:
    """The model in a sentence or two."""
    specification, several = steps.specification, len(steps.model.data.groups) > 1
    shape = "structured" if steps.structure == "structured" else "unstructured"
    whose = " for each group" if steps.by_group else ", pooled over the groups" * several
    text = f"The covariance is {shape}{whose} (covariance={steps.structure!r})."
    if specification.scale == "score":
        text += " The change is adjusted for the baseline total." * specification.randomized
    elif several and specification.randomized:
        text += " The groups share a baseline, as randomised groups do."
    elif several:
        text += " Each group has its own baseline."
    return text + f" Adjusted for {listing(steps.kinds)}." * bool(steps.kinds)


def omissions(steps: Steps) -> list[str]:
    """What was set aside or stood in for, and a cluster that may be mistaken for an adjustment."""
    notes = [note for part in steps.parts for note in _labelled(part, part.omissions)]
    if (items := steps.items) is not None:
        notes += items.core.omissions
        if (cone := items.core.solution.cone) is not None:
            loose = ~items.core.solution.is_finite(np.eye(items.core.n_params))
            names = dict.fromkeys(
                p.item or p.name for p, x in zip(items.core.parameters, loose, strict=True) if x
            )
            notes.append(
                f"Within visits, {count(cone.basis.shape[1], 'item parameter')} had no finite "
                f"estimate (among those of {listing(names)}). To place the persons, a weak prior "
                "stands in for them, and the errors allow for it."
            )
    cluster, sampling = steps.specification.settings.cluster, steps.sampling
    if sampling.cluster is not None and covariate(steps.model.data, cluster) not in steps.kinds:
        pairs = np.unique(np.column_stack([sampling.cluster, sampling.stratum]), axis=0)
        if len(pairs) > len(np.unique(sampling.cluster)):
            notes.append(
                f"cluster={cluster!r} only changes the errors; it does not adjust for {cluster}. "
                f"If the arms were assigned within each {cluster}, use adjust=[{cluster!r}]."
            )
    return notes


def not_estimated(parameters: Sequence[Parameter], estimates: np.ndarray) -> list[str]:
    """The effects that are infinite or undetermined."""
    pairs = [(p.name, x) for p, x in zip(parameters, estimates, strict=True) if p.term in EFFECTS]
    notes = []
    if infinite := [f"{name} = {value:+}" for name, value in pairs if np.isinf(value)]:
        notes.append(f"No finite estimate: {listing(infinite, 12)}.")
    if undetermined := [name for name, value in pairs if np.isnan(value)]:
        notes.append(
            f"The data leave {listing(undetermined, 12)} undetermined (NaN). An effect needs its "
            "groups at baseline and at that visit, items that link the two, and doses that differ."
        )
    return notes


def remarks(steps: Steps) -> Iterator[str]:
    """Further notes."""
    if steps.items is not None:
        yield from (*unused_notes(steps.items.core.model), *steps.items.core.remarks)
    for part in steps.parts:
        yield from _labelled(part, [*part.remarks, *_singular(steps, part)])
    if len(steps.parts) > 1:
        yield (
            "Each subscale is fitted on its own. In contrasts across subscales, only the robust "
            "errors allow for their correlation."
        )


def remedy(steps: Steps) -> str:
    """What to try after a fit did not converge."""
    simpler = "covariance='pooled'" if steps.by_group else "fewer visits or covariates"
    return (
        f"Raise max_iter, or try {simpler}. Scores that hardly vary at a visit, or that copy "
        "another visit's, can cause this."
    )


def _labelled(part: Part, notes: list[str]) -> list[str]:
    label = part.outcome.label
    return [note if label is None else f"{label}: {note}" for note in notes]


def _singular(steps: Steps, part: Part) -> list[str]:
    covariance, groups = part.maximum.point.covariance, steps.model.data.groups
    if not (isinstance(covariance, Unstructured) and part.maximum.converged):
        return []
    values = np.linalg.eigvalsh(covariance.sigma)
    flat = np.flatnonzero(values[:, 0] < _SINGULAR * (values[:, -1] + 1))
    if not flat.size:
        return []
    where = f" in group {listing(groups[g] for g in flat)}" * steps.by_group
    meaning = (
        "beyond measurement error, persons who start alike also change alike"
        if values.shape[1] == 2
        else "beyond measurement error, the traits at some visits follow from those at the others"
    )
    return [f"The covariance is singular{where}: {meaning}. That is a result, not a failure."]
