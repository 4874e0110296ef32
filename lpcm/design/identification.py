"""Refuse, by name, parameters that cannot be told apart."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from lpcm._errors import DesignError, listing
from lpcm._rank import aliases
from lpcm.design.layout import Layout, Parameter, Weights


def check_identified(layout: Layout, weights: Weights) -> None:
    """Check a design as if everybody answered all that is presented.

    A change of α is invisible if δ rises by the same amount per score point in all the V-items
    of each path and trait, for that is the constant hc.
    """
    k, n_categories = layout.used.shape
    exists = np.isfinite(weights.offset) & layout.presented[layout.conditions.time].reshape(-1, 1)
    l, h = np.nonzero(exists)
    step = np.flatnonzero(l[1:] == l[:-1])
    rows = l * n_categories + h
    rise = weights.matrix[rows[step + 1]] - weights.matrix[rows[step]]
    slopes = sparse.diags_array(1 / (h[step + 1] - h[step])) @ rise
    condition, item = np.divmod(l[step], k)
    paths = np.unique(layout.conditions.paths, axis=0)
    n_conditions = len(layout.conditions.time)
    meets = sparse.csr_array(
        (np.ones(paths.size), (np.repeat(np.arange(len(paths)), paths.shape[1]), paths.ravel())),
        shape=(len(paths), n_conditions),
    )
    total = (slopes.T @ sparse.diags_array(meets.sum(axis=0)[condition]) @ slopes).toarray()
    gram = total.copy()
    for trait in np.unique(weights.trait[item]):
        own = np.flatnonzero(weights.trait[item] == trait)
        steps = meets @ sparse.csr_array(
            (np.ones(len(own)), (condition[own], own)), shape=(n_conditions, len(step))
        )
        sums = (steps @ slopes).toarray() / np.sqrt(np.maximum(steps.sum(axis=1), 1))[:, None]
        gram -= sums.T @ sums
    flat = np.diag(gram) <= 1e-11 * np.diag(total)
    gram[flat] = gram[:, flat] = 0
    if found := aliases(gram):
        raise confounded(found, weights.parameters)


def confounded(found: Mapping[int, list[int]], parameters: Sequence[Parameter]) -> DesignError:
    """The error for aliased columns: the first one in full, with its remedy."""
    (j, partners), *others = found.items()
    culprit, rivals = parameters[j], [parameters[i] for i in partners]
    if not rivals:
        cause = "it moves all of a person's answers alike, or none, as the trait itself does"
        message = f"{culprit.name} cannot be estimated: {cause}."
    else:
        names = [p.name for p in sorted(rivals, key=lambda p: p.term == "item")]
        message = f"{culprit.name} cannot be told apart from {listing(names, 6)}."
    if others:
        message += f" Nor can {listing((parameters[i].name for i, _ in others), 4)} be estimated."
    return DesignError(f"{message} {_remedy(culprit, {p.term for p in rivals})}")


def _remedy(culprit: Parameter, rivals: set[str]) -> str:
    if culprit.term == "trend" and rivals <= {"item", "trend"}:
        return (
            "A trend needs items that the same persons answer at baseline and at that visit. "
            "Repeat some items; or, in lpcm.fit, use trend='common', anchor the items with fixed=, "
            "or use trend='none'."
        )
    if culprit.term == "treatment" and "trend" in rivals:
        return (
            "A treatment effect needs a comparison at the same visit: a control group with answers "
            "there, or doses that differ between persons. Leave that visit out with times= when "
            "reading, or give the effects a constant or linear shape (trend_shape=)."
        )
    if culprit.term == "treatment":
        return (
            "The groups need items in common and answers at baseline, and doses must change over "
            "time and vary apart from each other. Leave one out, or use fixed= in lpcm.fit."
        )
    return (
        "Allowing for the normalising constant hc, one column of w is a combination of others. "
        "Leave it out, or hold it at 0 with fixed=."
    )
