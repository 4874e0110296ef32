"""The checks of a mixed fit: given each visit's own score, and robust over persons."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lpcm._errors import LpcmError, NotApplicable, listing
from lpcm._labels import GROUP, MEDIAN, TIME
from lpcm.checks import advice, sizes
from lpcm.checks.dimensions import within_visits
from lpcm.checks.impact import Remedy, conclusion, impact, left_out
from lpcm.checks.invariance import screen, style_test
from lpcm.checks.items import item_fit, threshold_order
from lpcm.checks.normality import normality
from lpcm.checks.observations import findings
from lpcm.checks.results import ItemTests
from lpcm.checks.split_sample import andersen_by
from lpcm.checks.splits import split_persons
from lpcm.checks.verdicts import Check, Checks, judge
from lpcm.data import Responses
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimation import estimate
from lpcm.fitting.extensions import add_shifts, relative_scores
from lpcm.fitting.subgroups import by_covariate
from lpcm.mixed.core import MixedCore

_PERIODS = 6  # longer series are compared in this many stretches
_MOST_LEVELS = 12  # an item that would be freed at more is left out instead
DIMENSIONS, ITEM_FIT = "Martin-Löf by item", "Item fit"


class _Shift(NamedTuple):
    """A way in which items may differ: in words, the factors that free it, each visit's part."""

    words: str
    by: Sequence[str]
    part: Callable[[], np.ndarray]


def check_mixed(core: MixedCore, titles: Mapping[str, str], t: int, alpha: float) -> Checks:
    """`titles` gives each covariate's name in the table."""
    assert core.items is not None
    visits = copy(core.items.core)
    visits.inference, visits.settings = "robust", replace(visits.settings, inference="robust")
    fit, shifts = Fit(visits), _shifts(core, titles)
    splits = {"score": MEDIAN, **{title: name for name, title in titles.items()}}
    checks = {
        DIMENSIONS: Check(partial(within_visits, visits), sizes.two_traits, advice.two_sets),
        **{
            f"Andersen by {title}": Check(
                partial(_robustly, partial(_andersen, core, visits, split)),
                sizes.subgroups,
                partial(advice.items_differ, title),
                advice.differing,
            )
            for title, split in splits.items()
        },
        "Response style": Check(
            partial(style_test, visits, True, relative_scores(core.model)[core.items.person]),
            sizes.style,
            advice.extremes,
        ),
        **{
            name: Check(
                partial(_robustly, partial(_screen, visits, name, shift)),
                sizes.shift,
                partial(advice.thresholds_move, shift.words),
                partial(_culprits, visits, shift),
            )
            for name, shift in shifts.items()
        },
        ITEM_FIT: Check(partial(_robustly, partial(item_fit, fit)), sizes.misfit, advice.infits),
        "Threshold order": Check(partial(threshold_order, fit), sizes.disorder, advice.disorder),
        "Normality": Check(partial(normality, core, t), sizes.shape, advice.not_normal),
    }
    judged, blamed = judge(checks, alpha, core.model)
    table = impact(core, _remedies(core.data, judged, blamed, shifts), t, alpha)
    return replace(
        judged,
        findings=findings(core, t),
        impact=table,
        conclusion=conclusion(table, judged.failed),
    )


def _robustly(test: Callable[[], HypothesisTest]) -> HypothesisTest:
    """A model-based p-value takes a person's visits to be independent, so it is no fall-back."""
    return replace(test(), inference="robust")


def _andersen(core: MixedCore, visits: ConditionalCore, by: str) -> HypothesisTest:
    """Persons are split whole: their total over all visits places them better than one visit's."""
    assert core.items is not None
    split = split_persons(core.model, by)
    return andersen_by(visits, split._replace(part=split.part[core.items.person]))


def _shifts(core: MixedCore, titles: Mapping[str, str]) -> dict[str, _Shift]:
    data, items = core.data, core.items
    assert items is not None
    group, stretches = data.group_index[items.person], min(len(data.times), _PERIODS) - 1
    period = -(-items.time * stretches // (len(data.times) - 1))

    def levels(name: str) -> np.ndarray:
        return by_covariate(data, name, "covariates=").part[items.person]

    return {
        "Response shift": _Shift("move between visits", [TIME], lambda: period),
        "DIF by group": _Shift("differ between the groups", [GROUP], lambda: group),
        "Shift in the treated": _Shift(
            "move after baseline in a treated group", [TIME, GROUP], lambda: group * (period > 0)
        ),
        **{
            f"DIF by {title}": _Shift(f"differ by {name}", [name], partial(levels, name))
            for name, title in titles.items()
        },
    }


def _screen(visits: ConditionalCore, name: str, shift: _Shift) -> ItemTests:
    if not np.ptp(part := shift.part()):
        raise NotApplicable(f"Everybody has the same {shift.by[-1]}.")
    return screen(visits, name, part[:, None], [])


def _culprits(visits: ConditionalCore, shift: _Shift, test: ItemTests, alpha: float) -> list[str]:
    """One shifted item makes the rest look guilty, so free the worst and test the others again."""
    found, part = [test.worst], shift.part()[:, None]
    names = [str(level) for level in range(part.max() + 1)]
    while len(test.flagged(alpha)) > 1 and len(found) < _most(visits.data):
        try:
            model = add_shifts(visits.model, found[-1:], part, names)
            visits = estimate(model, visits.settings, sampling=visits.sampling, drop_aliased=True)
            visits.require_convergence()
            test = screen(visits, "", part, [])
        except LpcmError:
            break
        found += test.flagged(alpha)[:1]
    return found


def _most(data: Responses) -> int:
    """A remedy changes at most a third of the items, so that the rest still make a scale."""
    return max(len(data.items) // 3, 1)


def _remedies(
    data: Responses, checks: Checks, blamed: Mapping[str, list[str]], shifts: Mapping[str, _Shift]
) -> Iterator[Remedy]:
    for name, items in blamed.items():
        table = checks.results[name].table
        assert table is not None
        if name == DIMENSIONS:
            for label, own in table.groupby("set", sort=False)["item"]:
                yield Remedy(f"The {label}-scoring items alone", own.tolist(), kept=own.tolist())
        elif name in shifts and _can_free(data, shifts[name].by):
            by = shifts[name].by
            yield Remedy(f"{listing(items, 4)} freed by {' and '.join(by)}", items, by)
        elif name == ITEM_FIT:  # an item that is too weak does more harm than one too sharp
            infit = table.set_index("item")["infit"]
            yield left_out(data, sorted(items, key=lambda item: infit[item] < 1)[: _most(data)])
        elif name in shifts or name.startswith("Andersen"):
            yield left_out(data, items[: _most(data)])


def _can_free(data: Responses, by: Sequence[str]) -> bool:
    levels = 1
    for name in by:
        if name is TIME or name is GROUP:
            levels *= len(data.times if name is TIME else data.groups)
        else:
            values = data.covariates[name]
            levels *= _MOST_LEVELS + 1 if values.isna().any() else values.nunique()
    return levels <= _MOST_LEVELS
