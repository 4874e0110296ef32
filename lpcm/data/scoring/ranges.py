"""The categories where none were declared: the whole numbers seen, unless some look stray."""

from collections.abc import Mapping

import numpy as np

from lpcm._errors import DataError, listing
from lpcm._limits import MAX_CATEGORIES
from lpcm.data.files.value_labels import NO_ANSWER
from lpcm.data.notes import Notes
from lpcm.data.scoring.ends import check_reversed, check_stretch
from lpcm.data.scoring.seen import Seen
from lpcm.data.scoring.strays import WIDEST_USUAL, check_strays


def infer_range(
    seen: Seen, labels: Mapping[int, Mapping], flipped: list[int], notes: Notes
) -> range:
    """One range for the items in `labels`, which holds each one's value labels."""
    items, names = list(labels), seen.cube.shape.items
    used = seen.frequencies(items)
    if not used:
        raise DataError(
            f"Nobody answered {listing(names[n] for n in items)}. Leave them out of items=."
        )
    labelled = sorted({code for own in labels.values() for code in own if isinstance(code, int)})
    step = labelled[1] - labelled[0] if len(labelled) > 2 else 1
    if step > 1 and set(np.diff(labelled)) == {step} and set(used) <= set(labelled):
        codes = range(labelled[0], labelled[-1] + 1, step)
    else:
        _check_widths(seen, items)
        check_strays(seen, items, used, labels, notes)
        first, last = min(used), max(used)
        while first - 1 in labelled and first > 0:
            first -= 1
        while last + 1 in labelled:
            last += 1
        codes = range(first, max(last, first + 1) + 1)
        check_stretch(seen, labels, codes, notes)
        check_reversed(seen, [n for n in flipped if n in labels], labels, codes, notes)
    if codes.stop - codes.start > MAX_CATEGORIES * codes.step:
        raise DataError(
            f"{seen.locate(items, max(used))[1]}, so the answers run from {codes[0]} to "
            f"{codes[-1]}, past the limit of {MAX_CATEGORIES} categories. Check items=, and name "
            "codes that mean no answer in missing=."
        )
    _check_labels(seen, labels, notes)
    which = "" if len(items) == len(names) else f" of {listing(names[n] for n in items)}"
    basis = "the answers and value labels" if labelled else "the answers"
    steps = f" in steps of {codes.step}" if codes.step > 1 else ""
    notes.append(
        f"The categories{which} are taken from {basis}: {codes[0]} to {codes[-1]}{steps}, "
        f"scored 0 to {len(codes) - 1}."
    )
    return codes


def _check_labels(seen: Seen, labels: Mapping[int, Mapping], notes: Notes) -> None:
    """A label such as "Don't know" is no step of a scale."""
    for item, own in labels.items():
        for code, label in own.items():
            if NO_ANSWER.search(label) and code in seen.frequencies([item]):
                notes.warn(
                    f"{seen.locate([item], code)[1]}, which is labelled {label!r} and is scored "
                    f"like any category. If it means no answer, give missing=[{code}]."
                )
                return


def _check_widths(seen: Seen, items: list[int]) -> None:
    """An ID, an age or a total has many more values than the items beside it."""
    low, high = seen.ends
    sizes = np.count_nonzero(seen.counts, axis=1)
    widest = int(sizes.argmax())
    if sizes[widest] <= WIDEST_USUAL:
        return
    size = len(seen.frequencies([widest]))
    others = [high[n] - low[n] + 1 for n in items if n != widest and sizes[n]]
    usual = float(np.median(others)) if others else np.inf
    width = high[widest] - low[widest] + 1
    if size > MAX_CATEGORIES or (size > WIDEST_USUAL and width > 3 * usual):
        why = f"an item may have {MAX_CATEGORIES} categories"
        if size <= MAX_CATEGORIES:
            why = f"the other items have about {usual:.0f}"
        raise DataError(
            f"{seen.locate([widest], int(high[widest]))[1]}. The item has {size:,} different "
            f"values, from {low[widest]:.0f} to {high[widest]:.0f}, and {why}. If it is an ID, a "
            "total or a measurement, leave it out of items=; if it is an item, give categories=."
        )
