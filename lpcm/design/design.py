"""The design builder's public face."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from lpcm import _limits
from lpcm._errors import DataError, DesignError, listing
from lpcm._labels import by_position, labelled, position, whole
from lpcm._text import Displayed, Page, count
from lpcm.data import Responses
from lpcm.data.counts import value_counts
from lpcm.data.values import as_list
from lpcm.design.build import build
from lpcm.design.conditions import Conditions, observed_conditions, planned_conditions
from lpcm.design.identification import check_identified
from lpcm.design.labelled import RESERVED, to_xarray, virtual_item_table
from lpcm.design.layout import Layout
from lpcm.design.options import ByCategory, Options, Scope, Shape, Thresholds, Traits

if TYPE_CHECKING:
    import xarray


class Design(Displayed):
    """Groups × visits × real items, and the V-items that they make.

    Args:
        items: The highest category of each item, counted from 0.
        times: The visits, baseline first.
        groups: The groups, control first.
        items_at: The items given at a visit, for visits that do not have them all.
        doses: For each treatment, the cumulative dose at every visit: as {group: doses}, where a
            group left out gets none, or as a table with a row for each person.
    """

    def __init__(
        self,
        items: Mapping[str, int],
        times: Iterable[Hashable] = (0,),
        groups: Iterable[Hashable] = ("all",),
        *,
        items_at: Mapping[Hashable, Sequence[str]] | None = None,
        doses: Mapping[str, Any] | None = None,
    ) -> None:
        items = labelled(items, "items=")
        if not isinstance(items, Mapping):
            raise DesignError("items= must give each item's highest category, as in {'q1': 3}.")
        names = _distinct("items", map(str, items), _limits.MAX_VIRTUAL_ITEMS)
        times = _distinct("times", times, _limits.MAX_TIMES)
        groups = _distinct("groups", groups, _limits.MAX_GROUPS)
        items = {name: whole(m) for name, m in items.items()}
        for name, m in items.items():
            if not isinstance(m, Integral) or not 1 <= int(m) < _limits.MAX_CATEGORIES:
                raise DesignError(
                    f"The highest category of {name} is {m!r}. Give a whole number from 1 to "
                    f"{_limits.MAX_CATEGORIES - 1}; categories are counted from 0."
                )
        highest, doses = np.array(list(items.values())), labelled(doses, "doses=")
        if not isinstance(doses := {} if doses is None else doses, Mapping):
            raise DesignError("doses= must name each treatment, as in {'drug': its doses}.")
        conditions = planned_conditions(groups, times, doses)
        presented = _presented(names, times, {} if items_at is None else items_at)
        _check_size(conditions, tuple(doses), highest, presented)
        used = np.arange(highest.max() + 1) <= highest[:, None]
        self._layout = Layout(
            names, times, groups, tuple(doses), conditions, highest, presented, used * 1.0, used
        )

    @classmethod
    def from_data(cls, data: Responses) -> Self:
        """The design that the data follow. A category that nobody used gets no parameter."""
        require_responses(data)
        highest = np.array([len(data.categories[item]) - 1 for item in data.items])
        frequency = value_counts(data.scores, highest.max() + 1, data.weights).astype(float)
        presented, used = frequency.sum(axis=2) > 0, frequency.sum(axis=0) > 0
        used[~used.any(axis=1), 0] = True
        conditions, treatments = observed_conditions(data), tuple(data.doses)
        _check_size(conditions, treatments, highest, presented)
        first = frequency[presented.argmax(axis=0), np.arange(len(highest))]
        design = cls.__new__(cls)
        design._layout = Layout(
            data.items,
            data.times,
            data.groups,
            treatments,
            conditions,
            highest,
            presented,
            first,
            used,
            frequency.sum(axis=0),
        )
        return design

    @property
    def items(self) -> dict[str, int]:
        """The highest category of each item."""
        return dict(zip(self._layout.items, self._layout.highest.tolist(), strict=True))

    @property
    def times(self) -> tuple[Hashable, ...]:
        """The visits, baseline first."""
        return self._layout.times

    @property
    def groups(self) -> tuple[Hashable, ...]:
        """The groups, control first."""
        return self._layout.groups

    @property
    def virtual_items(self) -> pd.DataFrame:
        """A row for each V-item. The group is missing at baseline, which all groups share."""
        return virtual_item_table(self._layout)

    def weights(
        self,
        *,
        trend: Scope = "common",
        treatment: Scope = "common",
        thresholds: Thresholds = "partial_credit",
        trend_shape: Shape = "free",
        treatment_shape: Shape | None = None,
        time_values: Mapping[Hashable, float] | Sequence[float] | None = None,
        by_category: ByCategory = "none",
        features: pd.DataFrame | None = None,
        traits: Traits = "common",
        fixed: Mapping[str, float] | None = None,
    ) -> "xarray.DataArray":
        """The weight array w_lhj: virtual_item × category × parameter.

        One item parameter of each trait is held at 0 and has no column. Parameters that cannot be
        told apart are refused by name.

        Args:
            trend: The control's change from baseline: "common" to all items, per "item", "none",
                or per subscale, as {subscale: items}.
            treatment: Each other group's change less the control's, or the change per unit of each
                dose. It takes the same values.
            thresholds: "partial_credit" gives each item its own; "rating_scale" shares them among
                items with the same number of categories.
            trend_shape: "free" at each visit, "constant" after baseline, or "linear" in time.
            treatment_shape: Likewise. The default is "free" for groups and "constant" for doses.
            time_values: The time of each visit, for linear effects. The default is the visits
                themselves, if they are numbers.
            by_category: Which of "trend" and "treatment", or "both", differ between thresholds.
            features: Items × features. An item's location is then a weighted sum of its features.
            traits: One trait "common" to all items, one per "item" (the LLRA), or one per subscale.
            fixed: Parameters held at given values, by name.
        """
        options = Options.among(locals())
        weights = build(self._layout, options)
        check_identified(self._layout, weights)
        return to_xarray(self._layout, weights)

    def summary(self) -> Page:
        """Which V-items each group meets at each visit, as in the paper's Tables 1 to 3."""
        layout, page = self._layout, Page()
        time, _, _, paths, path_group, _ = layout.conditions
        ends = np.cumsum(layout.presented[time].sum(axis=1))
        starts = np.concatenate([[0], ends[:-1]]) + 1
        page.paragraph(
            f"{count(len(self.groups), 'group')} × {count(len(self.times), 'visit')} × "
            f"{count(len(layout.items), 'item')}: {count(ends[-1], 'V-item')}."
            + (f" Doses of {listing(layout.treatments)}." if layout.treatments else "")
        )
        rows = []
        for g, group in enumerate(self.groups):
            met = [
                np.unique(column[time[column] == t])
                for t, column in enumerate(paths[path_group == g].T)
            ]
            spans = [f"{starts[c[0]]}-{ends[c[-1]]}" if ends[c].size else "" for c in met]
            rows.append([str(group), *spans])
        page.table(pd.DataFrame(rows, columns=["group", *(f"at {t}" for t in self.times)]))
        return page


def require_responses(data: object) -> None:
    """Refuse anything but the result of `lpcm.read`."""
    if not isinstance(data, Responses):
        raise DataError(
            f"Pass the {type(data).__name__} through lpcm.read first, and give its result."
        )


def layout_of(design: Design) -> Layout:
    """A design's arrays, for the rest of the package."""
    return design._layout


def _distinct(argument: str, values: Iterable[Any], most: int) -> tuple[Any, ...]:
    given = () if isinstance(values, str) or not isinstance(values, Iterable) else tuple(values)
    if not 1 <= len(given) <= most:
        raise DesignError(f"{argument}= must list between 1 and {most:,} labels.")
    label, times = Counter(given).most_common(1)[0]
    if times > 1:
        raise DesignError(f"{argument}= lists {label!r} more than once. Give each one once.")
    return tuple(label.item() if isinstance(label, np.number) else label for label in given)


def _presented(
    items: tuple[str, ...], times: tuple[Hashable, ...], items_at: Mapping[Hashable, Sequence[str]]
) -> np.ndarray:
    presented = np.ones((len(times), len(items)), bool)
    for t, given in by_position(items_at, times, "items_at=", "visit").items():
        shown = [
            position(item, items, f"items_at[{times[t]!r}]", "item") for item in as_list(given)
        ]
        presented[t] = np.isin(np.arange(len(items)), shown)
    if unused := [item for item, shown in zip(items, presented.T, strict=True) if not shown.any()]:
        raise DesignError(f"items_at= gives {listing(unused)} at no visit. Add them, or omit them.")
    return presented


def _check_size(
    conditions: Conditions, treatments: tuple[str, ...], highest: np.ndarray, presented: np.ndarray
) -> None:
    if clash := [name for name in treatments if name in RESERVED]:
        raise DesignError(f"A dose cannot be called {clash[0]!r}, which labels V-items. Rename it.")
    cells = len(conditions.time) * len(highest) * (int(highest.max()) + 1)
    for size, limit, what in (
        (presented.sum(), _limits.MAX_VIRTUAL_ITEMS, "V-items for each person"),
        ((presented * highest).sum(), _limits.MAX_RAW_SCORE, "as its highest raw score"),
        (cells, _limits.MAX_WEIGHTS, "categories of V-items in all"),
    ):
        if size > limit:
            raise DesignError(
                f"The design has {size:,} {what}, and the limit is {limit:,}. Check which columns "
                "were taken for items, visits and doses."
            )
