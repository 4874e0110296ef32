"""Slips that leave every cell valid: an item keyed the wrong way, a total, a mistyped group."""

import re
from collections.abc import Callable

import numpy as np

from lpcm._errors import listing
from lpcm.data.notes import Notes
from lpcm.data.responses import Responses

_PERSONS = 1_000  # evidence enough, so larger samples are thinned
_EVIDENCE = 4.0  # standard errors
_WEAKEST = -0.15  # correlation worth a warning
NOT_ASKED = re.compile(
    r"(.*[_ .]|.*\d)?(complete\??|completed|status|timestamp|date|tot|sum|mean|avg|n_?miss(ing)?)"
    r"|.*(total|score)s?",
    re.IGNORECASE,
)


def screen(data: Responses, vouched: Callable[[str], bool], notes: Notes) -> None:
    """`vouched` tells whether an item's name needs no second look."""
    sizes = np.bincount(data.group_index, data.weights)
    if sizes.max() >= 5:
        for group in np.flatnonzero(sizes == 1)[:3]:
            notes.warn(
                f"Person {data.persons[np.argmax(data.group_index == group)]} is alone in group "
                f"{data.groups[group]!r}. If that is a slip, correct it."
            )
    _screen_visits(data, notes)
    scores, items = data.scores, data.items
    if len(items) < 2:
        return
    sample = scores[:: -(-len(scores) // _PERSONS)]
    against = _opposed(sample)
    if against:
        named = listing((f"{items[n]} (r = {r:.2f})" for n, r in against.items()), 20)
        notes.warn(
            f"These items run against the rest of the scale: {named}. If they are reverse-keyed, "
            "name them in reverse=; if they are there already, take them out."
        )
    total = _total(sample.reshape(-1, len(items)))
    if total is not None:
        notes.warn(f"{items[total]} is the sum of the other items. Leave a total out of items=.")
    _screen_names([item for n, item in enumerate(items) if n != total], vouched, notes)


def _screen_names(items: list[str], vouched: Callable[[str], bool], notes: Notes) -> None:
    odd = [item for item in items if NOT_ASKED.fullmatch(item) and not vouched(item)]
    if 0 < len(odd) < len(items):  # where all end in _score, that is how the items are named
        notes.warn(
            f"By their names, these are a form's status, a total or the like, but they count as "
            f"items: {listing(odd)}. Narrow items= or, if they are items, list them there by name."
        )


def warn_of_twin_baseline(data: Responses, notes: Notes) -> None:
    """A table with a column for the baseline may have rows for it too."""
    first, second = data.scores[:, 0], data.scores[:, min(1, len(data.times) - 1)]
    both = (first >= 0) & (second >= 0)
    if len(data.times) > 1 and both.sum() >= 10 and (first == second)[both].all():
        notes.warn(
            f"Visit {data.times[1]} has the same answers as the baseline's column. If it is the "
            "baseline, leave out baseline=."
        )


def _screen_visits(data: Responses, notes: Notes) -> None:
    if len(data.times) == 1:
        return
    sample = data.scores[:: -(-len(data.scores) // _PERSONS)]
    attended = (sample >= 0).any(axis=2).sum(axis=1)
    if attended.max() < 2:
        notes.warn("Nobody seems to have two visits. Check that person= names the column of IDs.")
    elif len(data.times) >= 8 and attended.mean() < len(data.times) / 4:
        notes.warn(
            f"Persons have about {attended.mean():.0f} of {len(data.times)} visits each. If time= "
            "names dates or days, give windows=, or use a column of planned visits."
        )


def _opposed(scores: np.ndarray) -> dict[int, float]:
    """The items that correlate negatively with the majority, beyond chance.

    Each person gives one value an item, summed over visits, so that the rows are independent.
    The majority comes from the first principal component, since a plain rest score cancels out
    when half of the items are keyed the other way.
    """
    answered = scores >= 0
    weights = answered.astype(np.float32)
    values = scores * weights
    values -= weights * (values.sum(axis=0) / np.maximum(weights.sum(axis=0), 1))
    values = values.sum(axis=1)
    values /= np.maximum(np.sqrt(np.einsum("pi,pi->i", values, values)), 1e-3)
    loadings = np.linspace(1, 2, values.shape[1], dtype=np.float32)
    for _ in range(8):  # without BLAS, whose threads would have to be held back first
        loadings = np.einsum("p,pi->i", np.einsum("pi,i->p", values, loadings), values)
        loadings /= max(float(np.abs(loadings).max()), 1e-6)
    side = np.sign(loadings)
    if (side.sum() or side[0]) < 0:
        side = -side
    rest = np.einsum("pi,i->p", values, (side > 0).astype(np.float32))
    # The more items, the more the choice of sides can fit chance.
    evidence = _EVIDENCE + 0.5 * np.log(max(len(side) / 15, 1))
    found = {}
    for item in np.flatnonzero(side < 0).tolist():
        asked = answered[:, :, item].any(axis=1)
        own, others = values[asked, item], rest[asked]
        r = float(own @ others) / max(float(np.sqrt((own @ own) * (others @ others))), 1e-6)
        if r < _WEAKEST and r * np.sqrt(len(own) - 1) < -evidence:
            found[item] = r
    return found


def _total(rows: np.ndarray) -> int | None:
    """The item that is, but for a constant, the sum of the others in every complete row."""
    rows = rows[:200]
    rows = rows[(rows >= 0).all(axis=1)].astype(np.int32)
    if len(rows) < 20 or rows.shape[1] < 3:
        return None
    excess = rows.sum(axis=1, keepdims=True) - 2 * rows
    steady = np.flatnonzero((excess == excess[0]).all(axis=0))
    return next((int(n) for n in steady if len(np.unique(rows[:, n])) > 3), None)
