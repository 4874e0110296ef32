"""The choices that turn a design into a model."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, check_choice, listing
from lpcm._labels import labelled, position

Subscales = Mapping[str, Sequence[str]]
Scope = Literal["common", "item", "none"] | Subscales
Traits = Literal["common", "item"] | Subscales
Shape = Literal["free", "constant", "linear"]
Thresholds = Literal["partial_credit", "rating_scale"]
ByCategory = Literal["none", "trend", "treatment", "both"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The arguments of `Design.weights`, which describes them."""

    trend: Scope = "common"
    treatment: Scope = "common"
    thresholds: Thresholds = "partial_credit"
    trend_shape: Shape = "free"
    treatment_shape: Shape | None = None
    time_values: Mapping[Hashable, float] | Sequence[float] | None = None
    by_category: ByCategory = "none"
    features: pd.DataFrame | None = None
    traits: Traits = "common"
    fixed: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        check_choice("thresholds", self.thresholds, get_args(Thresholds))
        check_choice("trend_shape", self.trend_shape, get_args(Shape))
        check_choice("treatment_shape", self.treatment_shape, [*get_args(Shape), None])
        check_choice("by_category", self.by_category, get_args(ByCategory))
        for argument in ("trend", "treatment", "traits"):
            value = subscales(getattr(self, argument), f"{argument}=")
            object.__setattr__(self, argument, value)
            if not isinstance(value, Mapping):
                absent = [] if argument == "traits" else ["none"]
                check_choice(argument, value, ["common", "item", *absent])
        times = labelled(self.time_values, "time_values=")
        if not isinstance(self.time_values, pd.Series) or list(times) != list(range(len(times))):
            object.__setattr__(self, "time_values", times)  # a numbered one may count as a list
        fixed = labelled(self.fixed, "fixed=")
        if isinstance(fixed, pd.DataFrame | np.ndarray | str | Real):
            raise DesignError("fixed= must give values by name, as in {'trend[1]': 0}.")
        object.__setattr__(self, "fixed", fixed if fixed is None else dict(fixed))

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """The options among a public function's arguments, which it passes as `locals()`."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    def unless(self, weights: Any) -> Any:
        """A user's weight array if there is one, and else these options."""
        if weights is None:
            return self
        if changed := self.changed():
            raise DesignError(
                f"weights= is the whole model, so {changed[0]}= cannot apply. Pass {changed[0]}= "
                "to Design.weights, or leave weights= out."
            )
        return weights

    def changed(self) -> list[str]:
        """The options that are not at their defaults."""
        values = {field: getattr(self, field.name) for field in fields(self)}
        return [
            field.name
            for field, value in values.items()
            if not (isinstance(value, str | None) and value == field.default)
        ]


def subscales(given: Any, argument: str) -> Any:
    """A Series of {subscale: items} as a dict. One of {item: subscale} is turned around."""
    found = labelled(given, argument)
    if found is given or any(map(pd.api.types.is_list_like, found.values())):
        return found
    sets: dict[Hashable, list] = {}
    for item, name in found.items():
        if not pd.isna(name):
            sets.setdefault(name, []).append(item)
    return sets


def item_sets(argument: str, scope: Scope, items: Sequence[str]) -> dict[str | None, list[int]]:
    """The sets of items that share an effect or a trait, by label."""
    if isinstance(scope, str):
        if scope == "item":
            return {item: [i] for i, item in enumerate(items)}
        return {None: list(range(len(items)))} if scope == "common" else {}
    home: dict[int, str] = {}
    sets: dict[str | None, list[int]] = {}
    for name, members in scope.items():
        if not pd.api.types.is_list_like(members) or not len(members):
            raise DesignError(f"{argument}[{name!r}] must be a list of one or more items.")
        for item in members:
            if (i := position(item, items, f"{argument}[{name!r}]", "item")) in home:
                raise DesignError(
                    f"{argument}= puts {item} in both {home[i]!r} and {name!r}. Keep it in one."
                )
            home[i] = name
            sets.setdefault(str(name), []).append(i)
    if left := [item for i, item in enumerate(items) if i not in home]:
        raise DesignError(
            f"{argument}= puts {listing(left)} in no subscale. Add a subscale for them; "
            "fixed= can then hold its effect at 0."
        )
    return sets
