"""Persons on the common scale: estimates, reliability and individual change."""

from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lpcm._errors import DesignError, EstimationWarning, check_choice, listing, suggest, warn
from lpcm.design.labelled import labels
from lpcm.fitting import person_scale as scales
from lpcm.fitting.person_scale import Method

if TYPE_CHECKING:
    from lpcm.fitting.result import Fit

METHODS = get_args(Method)


class Visits(NamedTuple):
    """One trait's answers. A *form* is a set of answered items with their parameters."""

    deltas: list[np.ndarray]  # for each of `points`: forms × items × categories
    form: np.ndarray  # persons × times
    score: np.ndarray
    answered: np.ndarray

    def locate(self, method: Method) -> tuple[np.ndarray, np.ndarray]:
        """Persons × times: θ and its error."""
        span = self.score.max() + 1
        keys, index = np.unique((self.form * span + self.score).ravel(), return_inverse=True)
        form, score = keys // span, keys % span
        found = scales.settle([scales.locate(d, form, score, method) for d in self.deltas])
        theta, error = (values[index].reshape(self.form.shape) for values in found)
        return theta, error


def person_estimates(fit: "Fit") -> pd.DataFrame:
    """A row for each person and visit with answers."""
    frames = {}
    for name, visits in _visits(fit):
        at = np.nonzero(visits.answered)
        columns = _who(fit, *at) | {"answered": visits.answered[at], "score": visits.score[at]}
        for method in METHODS:
            theta, error = visits.locate(method)
            columns |= {f"theta_{method}": theta[at], f"se_{method}": error[at]}
        frames[name] = pd.DataFrame(columns)
    return by_trait(frames)


def person_change(fit: "Fit", method: Method) -> pd.DataFrame:
    """A row for each person and follow-up, where both it and the baseline have answers."""
    check_choice("method", method, METHODS)
    if len(fit.data.times) < 2:
        raise DesignError("Change needs two visits or more. Read the data with time=.")
    frames = {}
    for name, visits in _visits(fit):
        both = (visits.answered > 0) & (visits.answered[:, :1] > 0)
        both[:, 0] = False
        person, time = after = np.nonzero(both)
        before = person, 0 * time
        theta, error = visits.locate(method)
        with np.errstate(invalid="ignore"):
            change = theta[after] - theta[before]
        pairs = [values[at] for at in (before, after) for values in (visits.form, visits.score)]
        columns = {
            "score_baseline": visits.score[before],
            "score": visits.score[after],
            "theta_baseline": theta[before],
            "theta": theta[after],
            "change": change,
            "se": np.hypot(error[before], error[after]),
            "p_exact": _exact_p(visits.deltas[0], np.column_stack(pairs)),
        }
        frames[name] = pd.DataFrame(_who(fit, person, time) | columns)
    return by_trait(frames)


def reliability(fit: "Fit", method: Method) -> pd.DataFrame:
    """A row for each visit."""
    check_choice("method", method, METHODS)
    frames = {}
    for name, visits in _visits(fit):
        theta, error = visits.locate(method)
        finite, weights = np.isfinite(theta), fit.data.weights[:, None]
        theta, error = np.where(finite, theta, 0), np.where(finite, error, 0)
        counted = weights * finite
        n = counted.sum(axis=0)
        size = np.where(n > 1, n, np.nan)
        mean = (counted * theta).sum(axis=0) / size
        variance = (counted * (theta - mean) ** 2).sum(axis=0) / (size - 1)
        noise = (counted * error**2).sum(axis=0) / size
        columns = {
            "time": labels(fit.data.times, np.arange(len(n))),
            "n": n,
            "n_extreme": (weights * (visits.answered > 0)).sum(axis=0) - n,
            "variance": variance,
            "error_variance": noise,
            "reliability": 1 - noise / np.where(variance > 1e-12, variance, np.nan),
            "separation": np.sqrt(np.maximum(variance / noise - 1, 0)),
        }
        frames[name] = pd.DataFrame(columns)
    return by_trait(frames)


def score_table(fit: "Fit", items: Sequence[str] | None) -> pd.DataFrame:
    """A row for each raw score."""
    frames = {}
    for name, deltas in _questionnaires(fit, items):
        lowest, highest = scales.score_range(deltas[0][0])
        columns = {"score": (score := np.arange(int(lowest), int(highest) + 1))}
        for method in METHODS:
            found = scales.settle([scales.locate(d, 0 * score, score, method) for d in deltas])
            columns[f"theta_{method}"], columns[f"se_{method}"] = found
        frames[name] = pd.DataFrame(columns)
    return by_trait(frames)


def information(fit: "Fit", theta: ArrayLike | None, items: Sequence[str] | None) -> pd.DataFrame:
    """A row for each θ."""
    grid = np.linspace(-6, 6, 121) if theta is None else finite_numbers("theta", theta)
    frames = {}
    for name, deltas in _questionnaires(fit, items):
        mean, variance, *_ = scales.cumulants(deltas[0], grid)
        with np.errstate(divide="ignore"):
            columns = {"expected_score": mean, "information": variance, "se": variance**-0.5}
        frames[name] = pd.DataFrame({"theta": grid} | columns)
    return by_trait(frames)


def finite_numbers(argument: str, given: Any) -> np.ndarray:
    """A number or a list of them, as an array."""
    values = pd.to_numeric(pd.Series(np.ravel(given)), errors="coerce").to_numpy(float)
    if not (len(values) and np.isfinite(values).all()):
        raise DesignError(f"{argument}={given!r} must be a finite number, or a list of them.")
    return values


def by_trait(frames: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """One table, which starts with `trait` if there are several."""
    if len(frames) > 1:
        for name, frame in frames.items():
            frame.insert(0, "trait", name)
    return pd.concat(frames.values(), ignore_index=True)


def _who(fit: "Fit", person: np.ndarray, time: np.ndarray) -> dict[str, Any]:
    data = fit.data
    return {
        "person": data.persons.take(person),
        "group": labels(data.groups, data.group_index[person]),
        "time": labels(data.times, time),
        **({"weight": data.weights[person]} if (data.weights != 1).any() else {}),
    }


def _visits(fit: "Fit") -> Iterator[tuple[Hashable, Visits]]:
    scale, scores = scales.common_scale(fit), fit.data.scores
    if (unknown := ~scale.known & (scores >= 0).any(axis=(0, 1))).any():
        warn(
            f"Person estimates leave out {listing(np.array(fit.data.items)[unknown])}: nobody who "
            "carries information answered them, so they have no place on the scale.",
            EstimationWarning,
        )
    deltas = [scales.forms(fit, scale, alpha) for alpha in scales.points(fit)]
    flat = deltas[0].reshape(len(deltas[0]), -1)
    _, example, version = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    condition = example[version.ravel()][fit._model.condition].ravel()
    for name, members in scales.traits(fit).items():
        answered = (scores >= 0) & members & scale.known
        sets = answered.reshape(len(condition), -1)
        keys = pd.DataFrame(np.packbits(sets, axis=1)).assign(condition=condition)
        form = keys.groupby(list(keys)).ngroup().to_numpy()
        first = np.unique(form, return_index=True)[1]
        own = [scales.only(delta[condition[first]], sets[first]) for delta in deltas]
        score = (scores * answered).sum(axis=2, dtype=np.int64)
        yield name, Visits(own, form.reshape(score.shape), score, answered.sum(axis=2))


def _questionnaires(
    fit: "Fit", items: Sequence[str] | None
) -> Iterator[tuple[Hashable, list[np.ndarray]]]:
    """For each trait, δ of one full set of answers, at each of `points`."""
    scale, chosen = scales.common_scale(fit), fit._model.layout.presented[0]
    if items is not None:
        names = [items] if isinstance(items, str) else list(items)
        known = np.array(fit.data.items)[scale.known].tolist()
        for item in names or [""]:
            if item not in known:
                raise DesignError(f"items= has no estimated item {item!r}. {suggest(item, known)}")
        chosen = np.isin(fit.data.items, names)
    deltas = [(scale.offset + scale.matrix @ alpha)[None] for alpha in scales.points(fit)]
    for name, members in scales.traits(fit).items():
        if (own := members & chosen & scale.known).any():
            yield name, [delta[:, own] for delta in deltas]


def _exact_p(delta: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Twice the smaller tail of the second score, given the sum of both, if θ has not changed.

    A row of `pairs` holds the form and the score at baseline, then those at the follow-up.
    """
    if not len(pairs):
        return np.zeros(0)
    distinct, index = np.unique(pairs, axis=0, return_inverse=True)
    gammas = scales.log_gamma(delta)
    later, p = np.arange(gammas.shape[1]), []
    for block in np.array_split(distinct, 1 + len(distinct) // 5000):
        form_0, score_0, form_1, score_1 = block.T[:, :, None]
        earlier = score_0 + score_1 - later
        possible = (earlier >= 0) & (earlier < len(later))
        logs = np.where(possible, gammas[form_0, earlier * possible], -np.inf)
        logs += gammas[form_1, later]
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        tails = [(odds * side).sum(axis=1) for side in (later <= score_1, later >= score_1)]
        p.append(np.minimum(2 * np.minimum(*tails) / odds.sum(axis=1), 1))
    return np.concatenate(p)[index.ravel()]
