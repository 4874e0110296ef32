"""Account for every person and every category."""

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm._labels import coded
from lpcm.cml import pooling
from lpcm.data import Responses
from lpcm.data.responses import attended
from lpcm.design.labelled import labels
from lpcm.design.layout import bracketed
from lpcm.fitting.model import Model

_THIN = 5  # answers to a category
_COLUMNS = {
    "analyzed": pooling.INFORMATIVE,
    "extreme": pooling.EXTREME,
    "single_answer": pooling.SINGLE,
    "no_answers": pooling.BLANK,
}


def accounting(data: Responses, status: np.ndarray) -> pd.DataFrame:
    """By group and visit: those who are analysed there, and those who are not, by reason."""
    n_groups, n_times = len(data.groups), len(data.times)
    present = attended(data)
    reason = np.where(present, status.max(axis=1)[:, None], pooling.BLANK)
    key = (data.group_index[:, None] * n_times + np.arange(n_times)) * 4 + reason
    weights = np.repeat(data.weights, n_times)
    counts = np.bincount(key.ravel(), weights, n_groups * n_times * 4).reshape(-1, 4)
    if (counts == counts.round()).all():
        counts = counts.astype(int)
    group, time = np.divmod(np.arange(len(counts)), n_times)
    names = {"group": labels(data.groups, group), "time": labels(data.times, time)}
    reasons = {name: counts[:, code] for name, code in _COLUMNS.items()}
    return pd.DataFrame(names, dtype=object).assign(persons=counts.sum(axis=1), **reasons)


def unused_notes(model: Model) -> list[str]:
    """Which categories, items and visits have no parameter for want of answers, or a poor one."""
    layout, categories = model.layout, model.data.categories
    exists, few = model.exists, _thin(model)
    unused, constant, empty, kept, thin = [], [], [], [], []
    for i, item in enumerate(layout.items):
        has, shown = exists[i], layout.presented[:, i]
        names = [coded(categories[item], h) for h in range(len(categories[item]))]
        if rare := [name for h, name in enumerate(names) if few[i, h]]:
            thin.append(f"{item} ({listing(rare)})")
        absent = [name for h, name in enumerate(names) if not has[h]]
        if idle := [name for h, name in enumerate(names) if has[h] and not layout.used[i, h]]:
            kept.append(f"{item} ({listing(idle)})")
        if not shown.any():
            empty.append(item)
        elif has.sum() == 1:
            constant.append(item)
        elif absent:
            unused.append(f"{item} ({listing(absent)})")
    missed = [t for t, shown in zip(layout.times, layout.presented, strict=True) if not shown.any()]
    sentences = [
        ("Categories that nobody used have no parameter, and the rest keep their scores", unused),
        ("The model allows categories that nobody used; check that they exist", kept),
        (f"Categories with under {_THIN} answers say little about their thresholds", thin),
        ("Everybody gave the same answer to these items, so they have no parameters", constant),
        ("Nobody answered these items, so they have no parameters", empty),
        ("Nobody answered at these visits, so they have no parameters", list(map(str, missed))),
    ]
    return [f"{text}: {listing(names, 40)}." for text, names in sentences if names]


def _thin(model: Model) -> np.ndarray:
    """Items × categories: those whose parameters rest on a few answers."""
    layout, options = model.layout, model.options
    assert layout.answers is not None, "a model has data"
    answers, fixed = layout.answers.copy(), (options and options.fixed) or {}
    if options and options.thresholds == "rating_scale":
        for m in np.unique(layout.highest):
            answers[layout.highest == m] = answers[layout.highest == m].sum(axis=0)
    thin = layout.used & (answers < _THIN) & (layout.used.sum(axis=1) > 1)[:, None]
    for i, item in enumerate(layout.items if fixed else ()):
        above = np.flatnonzero(layout.used[i])[1:]
        thin[i] &= not all(bracketed("beta", item, h) in fixed for h in above)
    return thin
