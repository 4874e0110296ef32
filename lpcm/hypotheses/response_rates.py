"""Responders by a threshold, and the difference in their share between arms."""

from collections.abc import Hashable
from numbers import Real
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import DesignError, check_choice, listing
from lpcm._text import count, visit
from lpcm.data import Responses
from lpcm.design.design import require_responses
from lpcm.design.labelled import labels
from lpcm.fitting import HypothesisTest
from lpcm.fitting.restrictions import chi_square_p, holm, wald_p
from lpcm.fitting.sandwich import Sampling, Sandwich
from lpcm.mixed.influence import Pulls
from lpcm.mixed.margin import Better, worse
from lpcm.mixed.outcomes import totals
from lpcm.mixed.specification import MIN_ANSWERED, check_share
from lpcm.mixed.visits import follow_up

Missing = Literal["nonresponder", "exclude"]

_Z = float(special.ndtri(0.975))


def responders(
    data: Responses,
    *,
    better: Better,
    points: float | None = None,
    percent: float | None = None,
    final: float | None = None,
    time: Hashable = None,
    missing: Missing = "nonresponder",
    min_answered: float = MIN_ANSWERED,
    cluster: str | None = None,
) -> HypothesisTest:
    """Test that all arms have the same share of responders, by Pearson's χ².

    Give one threshold, on the total with each item's categories counted from 0. `table` has each
    arm's share, and its risk difference from the control with Newcombe's 95% interval; with
    clusters, the interval and the p-values are robust ones.

    Args:
        data: The result of `lpcm.read`.
        better: Whether "lower" or "higher" scores are better.
        points: A responder improves by at least this many points.
        percent: Or by at least this percentage of their baseline total.
        final: Or ends at this total, or a better one.
        time: The visit; by default the last that all groups reached.
        missing: Persons without the totals that are needed count as a "nonresponder", or are left
            out ("exclude").
        min_answered: As for `lpcm.mixed.fit`, like `cluster`.
    """
    require_responses(data)
    check_choice("missing", missing, get_args(Missing))
    check_share(min_answered)
    t, sign = follow_up(data, time), worse(better)
    (outcome,) = totals(data, "common", min_answered)
    gain, rule = _gain(outcome.score[:, 0], outcome.score[:, t], sign, points, percent, final)
    unknown, responds = np.isnan(gain), gain >= -1e-9
    measured = np.bincount(data.group_index, ~unknown) > 0
    weights = data.weights * (~unknown | (missing == "nonresponder")) * measured[data.group_index]
    n, hits, lacking = (
        np.bincount(data.group_index, x)
        for x in (weights, weights * responds, data.weights * unknown)
    )
    share = hits / np.where(n > 0, n, np.nan)

    sampling = Sampling.of(data, cluster)
    table = pd.DataFrame({"group": labels(data.groups, np.arange(len(n)))}, dtype=object)
    counts = pd.DataFrame({"n": n, "missing": lacking, "responders": hits})
    table = table.join(counts if (data.weights % 1).any() else counts.astype(int))
    table = table.assign(share=share, risk_difference=np.r_[np.nan, share[1:] - share[0]])
    pulls = np.nan_to_num(
        np.eye(len(n))[data.group_index] * (responds[:, None] - share) / n.clip(1e-300)
    )
    pulls = (pulls[:, 1:] - pulls[:, :1]) * (weights > 0)[:, None]
    sandwich = Sandwich(Pulls(pulls, weights > 0), sampling)
    low, high, p = _newcombe(n, share) if cluster is None else _robust(sandwich, share)
    table = table.assign(
        ci_low=np.r_[np.nan, low], ci_high=np.r_[np.nan, high], p_holm=np.r_[np.nan, holm(p)]
    )

    treated = "count as non-responders" if missing == "nonresponder" else "are left out"
    shared = f" The total has the {count(outcome.items.sum(), 'item')} that all visits share."
    absent = listing(group for group, has in zip(data.groups, measured, strict=True) if not has)
    notes = [
        f"A responder {rule} at {visit(data.times[t])}, with each item scored from 0."
        f"{shared * (not outcome.items.all())} {count(lacking[measured].sum(), 'person')} without "
        f"the totals for that {treated}."
        + f" Nobody has them in group {absent}, so its share is unknown."
        * (not measured.all()),
        *outcome.notes,
    ]
    statistic, df = _pearson(n[n > 0], hits[n > 0]), int((n > 0).sum()) - 1
    p_model = p_robust = chi_square_p(statistic, df)
    if df == 0 or np.isnan(statistic):
        notes.append("There is no test: it needs two groups, and both responders and others.")
    elif cluster is not None:
        compared = np.eye(len(n) - 1)[:, np.isfinite(share[1:] - share[0])] * n.sum() ** 0.5
        p_robust, more = wald_p(np.nan_to_num(share[1:] - share[0]) @ compared, sandwich, compared)
        notes += more
    elif min(hits.sum(), (n - hits).sum()) * n[n > 0].min() < 5 * n.sum():
        notes.append("Some arm expects under 5 responders or others, so the p-value is rough.")
    name = "Test of the responders' shares"
    return HypothesisTest(name, statistic, df, p_model, p_robust, "robust", tuple(notes), table)


def _gain(
    start: np.ndarray, end: np.ndarray, sign: int, points: object, percent: object, final: object
) -> tuple[np.ndarray, str]:
    """How far each person is past the threshold, and the rule in words."""
    given = {
        k: v
        for k, v in {"points": points, "percent": percent, "final": final}.items()
        if v is not None
    }
    if len(given) != 1:
        raise DesignError("Give one threshold for responders: points=, percent= or final=.")
    ((kind, value),) = given.items()
    if (
        not isinstance(value, Real)
        or not np.isfinite(size := float(value))
        or size < 0
        or (size == 0 and kind != "final")
    ):
        raise DesignError(f"{kind}={value!r} must be a positive number. better= gives its side.")
    if kind == "percent" and sign > 0 and size > 100:
        raise DesignError(f"percent={value!r} is impossible: a total falls by 100% at most.")
    if kind == "final":
        return sign * (size - end), f"has a total of {size:g} or {'less' if sign > 0 else 'more'}"
    moves = f"has a total that {'fell' if sign > 0 else 'rose'} by {size:g}"
    if kind == "points":
        return sign * (start - end) - size, f"{moves} points or more"
    # From a baseline of 0, no change is no response.
    return sign * (start - end) - np.maximum(start * size / 100, 1e-6), f"{moves}% or more"


def _pearson(n: np.ndarray, hits: np.ndarray) -> float:
    pooled = hits.sum() / max(n.sum(), 1e-300)
    return float(((hits - n * pooled) ** 2 / n).sum() / ((pooled * (1 - pooled)) or np.nan))


def _newcombe(n: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Intervals from the arms' Wilson intervals, and Pearson's p for each against the control."""
    n = np.where(n > 0, n, np.nan)
    centre = (n * share + _Z**2 / 2) / (n + _Z**2)
    half = _Z * np.sqrt(n * share * (1 - share) + _Z**2 / 4) / (n + _Z**2)
    below, above, gap = share - centre + half, centre + half - share, share[1:] - share[0]
    p = [chi_square_p(_pearson(n[[0, g]], (n * share)[[0, g]]), 1) for g in range(1, len(n))]
    return gap - np.hypot(below[1:], above[0]), gap + np.hypot(above[1:], below[0]), np.array(p)


def _robust(sandwich: Sandwich, share: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    factor, df, _ = sandwich.correction(None)
    variance, gap = sandwich.variances(np.eye(len(share) - 1)), share[1:] - share[0]
    error = np.sqrt(np.where(variance > 1e-15, variance, np.nan) * factor)
    half = error * special.stdtrit(df, 0.975)
    return gap - half, gap + half, 2 * special.stdtr(df, -np.abs(gap) / error)
