"""Whether the value labels of one question agree between its visits."""

import re
from collections.abc import Hashable, Mapping, Sequence

from lpcm._errors import listing
from lpcm.data.files.table import Flaw
from lpcm.data.values import key

NO_ANSWER = re.compile(
    r"n[o'’]t know|not applicable|not answered|no answer|prefer not|refused|^(missing|n/?a)$",
    re.IGNORECASE,
)


def merge_labels(
    places: Sequence[tuple[str, Mapping[Hashable, str]]],
) -> tuple[dict[Hashable, str], Flaw | None]:
    """One set of labels from those at several named places, and what speaks against it."""
    labelled = [(place, labels) for place, labels in places if labels]
    merged: dict[Hashable, str] = {}
    flaw = None
    for place, labels in labelled:
        first, earlier = labelled[0][0], {key(label): code for code, label in merged.items()}
        for code, label in labels.items():
            if key(merged.get(code)) != key(label) and earlier.get(key(label), code) != code:
                return merged, Flaw(
                    f"gives {label!r} the code {code} in {place}, but {earlier[key(label)]} in "
                    f"{first}. Code it alike at every visit."
                )
        shared = [c for c in labels if c in merged and not NO_ANSWER.search(str(labels[c]))]
        if shared and all(key(labels[code]) != key(merged[code]) for code in shared):
            before, now = (listing((repr(own[c]) for c in shared), 3) for own in (merged, labels))
            flaw = flaw or Flaw(
                f"has the labels {before} in {first}, but {now} in {place}. If these are different "
                "questions, they show no change: leave them out of items=.",
                fatal=False,
            )
        merged = {**labels, **merged}
    return merged, flaw
