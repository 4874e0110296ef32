"""Read model terms, and complete them to a hierarchical model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import combinations, product

from lpcm._errors import DesignError, suggest
from lpcm.fitting.variables import covariate, role, spelled
from lpcm.loglinear.space import Space, locate

Written = str | Sequence[str]

_ROLES = ("group", "time", "previous")
_MAX_ORDER = 12
_MAX_TERMS = 20_000


@dataclass(frozen=True)
class Term:
    """An interaction.

    Attributes:
        items: (item, visit) pairs. Without visits, the term holds at each one.
        previous: Whether the one item meets its own answer at the visit before.
        by: Variables that are conditioned on: scores, "group", "time" and covariates, each
            as `spelled` in the data.
        linear: Whether items and scores enter by their value, not by their levels.
    """

    items: tuple[tuple[int, int | None], ...]
    previous: bool = False
    by: tuple[str, ...] = ()
    linear: bool = False

    @property
    def key(self) -> tuple:
        """The same for any order of writing."""
        return frozenset(self.items), self.previous, frozenset(self.by), self.linear

    @property
    def is_main_effect(self) -> bool:
        return len(self.items) == 1 and not (self.previous or self.by)

    def variables(self, space: Space) -> list[str]:
        items, times = space.data.items, space.data.times
        names = [items[i] if t is None else f"{items[i]}@{times[t]}" for i, t in self.items]
        return [*names, *[spelled(space.data, "previous")] * self.previous, *self.by]

    def name(self, space: Space) -> str:
        name = ":".join(self.variables(space))
        return f"linear({name})" if self.linear else name

    def relatives(self) -> Iterator["Term"]:
        """The term and all those below it that hold an item, lowest first."""
        parts = product(_subsets(self.items)[1:], range(1 + self.previous), _subsets(self.by))
        for items, previous, by in sorted(parts, key=lambda p: len(p[0]) + p[1] + len(p[2])):
            alone = len(items) == 1 and not (previous or by)
            yield Term(items, bool(previous), by, self.linear and not alone)


def hierarchy(terms: Iterable[Term]) -> list[Term]:
    """The terms with their lower-order relatives, each once, and after those that it implies."""
    found: dict[tuple, Term] = {}
    for term in terms:
        for relative in term.relatives():
            found.setdefault(relative.key, relative)
    return list(found.values())


def parse_all(space: Space, written: Iterable[Written] | str) -> list[Term]:
    """The model terms in a list. Each must hold an item."""
    if not isinstance(written, Iterable):
        raise DesignError(f"Terms come as a list, such as ['q1:q2'], not as {written!r}.")
    found: dict[tuple, Term] = {}
    for text in [written] if isinstance(written, str) else written:
        for term in parse(space, text):
            if not term.items:
                raise DesignError(
                    f"The term {text!r} holds no item. Scores and background variables are "
                    "conditioned on, so their joint margin is fitted already. Leave it out."
                )
            found.setdefault(term.key, term)
    return list(found.values())


def parse(space: Space, written: Written) -> list[Term]:
    """The terms of "a:b", "linear(a:b)" or ("a", "b"). Wildcards make one for each match."""
    linear = False
    if isinstance(written, str):
        text = written.strip()
        if linear := text.startswith("linear(") and text.endswith(")"):
            text = text.removeprefix("linear(").removesuffix(")")
        names = [name.strip() for name in text.split(":")]
    elif isinstance(written, Sequence) and len(written):
        names = [str(name) for name in written]
    else:
        raise DesignError(f"{written!r} is not a term. Write it as in 'q1:q2'.")
    if len(names) > _MAX_ORDER:
        raise DesignError(f"The term {written!r} has over {_MAX_ORDER} variables. Use fewer.")

    meanings = [_meanings(space, name, written) for name in names]
    terms = []
    for count, parts in enumerate(product(*meanings)):
        if count == _MAX_TERMS:
            raise DesignError(f"{written!r} stands for over {_MAX_TERMS:,} terms. Narrow it.")
        if len(set(parts)) == len(parts):
            items = tuple(part for part in parts if isinstance(part, tuple))
            by = tuple(part for part in parts if isinstance(part, str))
            terms.append(Term(items, None in parts, by, linear))
    if not terms:
        raise DesignError(
            f"The term {written!r} names a variable twice. For an item's dependence on itself at "
            "the visit before, write it as in 'q1:previous'."
        )
    _check(space, terms[0], written)
    return terms


def _meanings(space: Space, name: str, written: Written) -> list:
    """What a name stands for: (item, visit) pairs, a variable's name, or None for "previous"."""
    data = space.data
    word = role(data, name)
    found: list = [place] if (place := locate(data, name)) else []
    found += [name] * (name in space.scores)
    found += [name] * (name in data.covariates and word is None)
    if len(found) > 1 or (name in space.scores and name in _ROLES):
        raise DesignError(f"{name!r} in the term {written!r} has two meanings. Rename the column.")
    if found or word in _ROLES:
        return found or [None if word == "previous" else spelled(data, str(word))]
    if (column := covariate(data, name)) is not None:
        return [column]
    pattern, at, visit = name.partition("@")
    matches = [locate(data, item + at + visit) for item in data.items if fnmatchcase(item, pattern)]
    if not matches:
        known = [*data.items, *space.scores, *data.covariates, *_ROLES]
        raise DesignError(
            f"The term {written!r} names {name!r}, which is no item, score or covariate. "
            f"{suggest(name, known)} A covariate must be kept with lpcm.read(..., covariates=)."
        )
    return matches


def _check(space: Space, term: Term, written: Written) -> None:
    data, pinned = space.data, [visit is not None for _, visit in term.items]
    by_time, by_group = (spelled(data, word) in term.by for word in ("time", "group"))
    if (term.previous or by_time) and len(data.times) == 1:
        problem = "needs several visits, and these data have one. Read them with time="
    elif by_group and len(data.groups) == 1:
        problem = "needs several groups, and these data have one. Read them with group="
    elif term.previous and pinned != [False]:
        problem = "must pair 'previous' with one item, as in 'q1:previous'"
    elif any(pinned) and (not all(pinned) or by_time):
        problem = "mixes named visits with all visits. Give every item an @visit, or none"
    else:
        return
    raise DesignError(f"The term {written!r} {problem}.")


def _subsets(values: tuple) -> list[tuple]:
    return [part for size in range(len(values) + 1) for part in combinations(values, size)]
