"""What the sample's sizes allow: the covariance, and the visits that are too thin to estimate."""

import numpy as np

from lpcm._errors import DesignError, NotApplicable, listing
from lpcm._text import visit
from lpcm.data import Responses
from lpcm.mixed.outcomes import FEWEST
from lpcm.mixed.specification import Specification, Structure

LONG = 12  # visits; beyond them the default is structured
_LONGEST = 24  # visits; beyond them nothing else is allowed
_OWN_SERIES = 15  # persons at a group's usual visit, for a structured covariance of its own


def sizes(data: Responses, seen: np.ndarray) -> np.ndarray:
    """Groups × times: the persons seen."""
    columns = [np.bincount(data.group_index, data.weights * at, len(data.groups)) for at in seen.T]
    return np.column_stack(columns)


def as_counts(totals: np.ndarray) -> np.ndarray:
    """Sums of weights, as integers if they are whole."""
    return totals if (totals % 1).any() else totals.astype(int)


def choose_covariance(
    data: Responses, seen: np.ndarray, specification: Specification
) -> tuple[Structure, bool]:
    """The kind of covariance, and whether each group has its own."""
    counts = sizes(data, seen & ~_thin(data, seen))
    n_times, asked = int(counts.any(axis=0).sum()), specification.covariance
    usual = [np.median(row[row > 0]) for row in counts[:, 1:] if row.any()]
    if not usual:
        raise NotApplicable(
            f"No group has {FEWEST} persons at a follow-up, which is too few for the mixed model."
        )
    if asked == "structured" and n_times < 4:
        raise DesignError("covariance='structured' needs four visits or more. Leave it out.")
    if asked in ("by_group", "pooled") and n_times > _LONGEST:
        raise DesignError(
            f"covariance={asked!r} takes at most {_LONGEST} visits, and there are {n_times}. Use "
            "covariance='structured'."
        )
    several = len(usual) > 1 and (specification.scale == "trait" or asked == "by_group")
    if asked is None and (n_times > LONG or (n_times > 3 and sum(usual) < 2 * n_times + 5)):
        asked = "structured"
    if asked == "structured":
        return asked, several and min(usual) >= _OWN_SERIES
    if asked is None:
        asked = "by_group" if several and min(usual) >= 5 * n_times + 15 else "pooled"
    return asked, asked == "by_group" and len(data.groups) > 1


def set_aside(
    data: Responses, seen: np.ndarray, structure: Structure, by_group: bool
) -> tuple[np.ndarray, list[str]]:
    """The visits that are kept, persons × times, and a note on the rest."""
    thin, needed = _thin(data, seen), f"at least {FEWEST} persons in a group"
    if structure != "structured":
        counts = sizes(data, seen & ~thin)
        least = int(counts.any(axis=0).sum()) + 4
        counts = counts if by_group else np.broadcast_to(counts.sum(axis=0), counts.shape)
        if (more := seen & ~thin & (counts < least)[data.group_index]).any():
            thin |= more
            needed += f", and {least} for each covariance matrix"
    if not thin.any():
        return seen, []
    lost = sizes(data, thin)
    places = [
        f"{visit(data.times[t])}{f' in group {data.groups[g]}' * (len(lost) > 1)} "
        f"(n = {lost[g, t]:g})"
        for t, g in np.argwhere(lost.T)
    ]
    note = f"Too thin to estimate, and set aside: {listing(places)}. A visit needs {needed}."
    if not (seen & ~thin)[:, 1:].any():
        raise NotApplicable(f"No follow-up is left for the mixed model. {note}")
    return seen & ~thin, [note]


def _thin(data: Responses, seen: np.ndarray) -> np.ndarray:
    """With doses, groups have no effects of their own, so they count together."""
    counts = sizes(data, seen)
    counts = counts.sum(axis=0) if data.doses else counts[data.group_index]
    return seen & (counts < FEWEST)
