"""Items whose own ends may differ from those of the range that all of them get."""

from collections import Counter
from collections.abc import Mapping
from operator import eq, gt

from lpcm._errors import listing
from lpcm.data.notes import Notes
from lpcm.data.scoring.seen import Seen

_STRETCH_EVIDENCE = 15  # answers


def check_stretch(seen: Seen, labels: Mapping[int, Mapping], codes: range, notes: Notes) -> None:
    """Items that stop short of the others, though their last category is well used."""
    names, (low, high) = seen.cube.shape.items, seen.ends
    if (low == low[0]).all() and (high == high[0]).all() and not any(labels.values()):
        return
    answered = [n for n in labels if low[n] <= high[n]]
    for sign, ends in ((1, high), (-1, low)):
        # An item's labels tell its end where its answers do not reach it.
        own = {
            n: max([sign * int(ends[n]), *(sign * c for c in labels[n] if c in codes)])
            for n in answered
        }
        sizes = Counter(own.values())
        for end in sorted(sizes)[:-1]:
            short, long = ([n for n in own if test(own[n], end)] for test in (eq, gt))
            edge = seen.frequencies(short).get(sign * end, 0)
            tail = {sign * value: size for value, size in seen.frequencies(long).items()}
            beyond = sum(size for value, size in tail.items() if value > end)
            # The answers that they would have beyond it, if they thinned out like the others.
            expected = edge * beyond / max(tail.get(end, 0), 1)
            labelled = all({sign * end, sign * (end - 1)} <= set(labels[n]) for n in short)
            alike = 3 * len(short) >= len(own) and (len(short) > 1 or len(sizes) == 2)
            if all("total" in names[n].casefold() for n in long):  # a total gets its own warning
                continue
            if alike and (labelled or min(edge, expected) >= _STRETCH_EVIDENCE):
                notes.warn(
                    f"The answers to {listing(names[n] for n in short)} stop at {sign * end}, but "
                    f"those to {listing(names[n] for n in long)} go on to {sign * max(sizes)}, so "
                    f"every item gets the categories {codes[0]} to {codes[-1]}. If the scales "
                    "differ, give categories= as a dict by item, or choose one scale in items=. "
                    "If not, give categories= to confirm."
                )
                return


def check_reversed(
    seen: Seen, flipped: list[int], labels: Mapping[int, Mapping], codes: range, notes: Notes
) -> None:
    """Reversing needs an item's own ends, which its answers may not show."""
    ends, (low, high) = {codes[0], codes[-1]}, seen.ends
    short = [
        f"{seen.cube.shape.items[n]} ({low[n]:.0f} to {high[n]:.0f})"
        for n in flipped
        if low[n] <= high[n] and not ends <= {low[n], high[n], *labels[n]}
    ]
    if short:
        notes.warn(
            f"reverse= turned {codes[0]} into {codes[-1]}, the range over all items, though these "
            f"use only part of it: {listing(short)}. If they have fewer categories, their scores "
            "are shifted: give categories= as a dict by item. If not, give categories= to confirm."
        )
