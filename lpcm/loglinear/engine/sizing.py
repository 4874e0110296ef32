"""Size the intermediate tables before anything is allocated, and refuse those that are too large.

A *part* is a set of positions that scores or terms join; parts are independent given the scores.
Within one, persons share a *pattern* if they gave the same items under the same circumstances.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from lpcm._errors import DesignError, listing
from lpcm._rows import distinct_rows
from lpcm.loglinear.engine.ordering import elimination_order, linked
from lpcm.loglinear.engine.ways import Factor, Table, Ways

MAX_LAYER = 250_000  # cells of one intermediate table
MAX_MEANS = 100_000_000  # those cells × parameters, which the information needs
MAX_ARCS = 5_000_000
MAX_EDGES = 80_000_000  # products in one pass


class TooLargeError(DesignError):
    """The intermediate tables would not fit."""


@dataclass(frozen=True, eq=False)
class Part:
    """The plan for one part. Step j sums out `order[j]`, and leads from layer j to layer j + 1.

    Attributes:
        factors: For each step, the factors that it completes, with their table's number.
        waiting: For each layer, the earlier steps whose answers it is indexed by.
        rise: Positions × categories: what an answer adds to the scores, packed in one integer.
        pattern, score: Each person's.
        first: A person of each pattern.
        radix: Patterns × steps: the number of possible answers; 1 for a blank.
        states, low, width: Patterns × layers: the combinations of waiting answers, and the run of
            partial scores that can lead to a score that somebody has.
        scores: The names of the scores.
    """

    order: list[int]
    factors: list[list[tuple[int, Factor]]]
    waiting: list[list[int]]
    rise: np.ndarray
    pattern: np.ndarray
    score: np.ndarray
    first: np.ndarray
    radix: np.ndarray
    states: np.ndarray
    low: np.ndarray
    width: np.ndarray
    scores: list[str]


def plan(space: Ways, tables: list[Table]) -> list[Part]:
    """Split the positions into parts and plan each."""
    factors = [(n, factor) for n, table in enumerate(tables) for factor in table.factors]
    joined = list({factor.positions for _, factor in factors})
    order = elimination_order(space.allowed.sum(axis=1).tolist(), sorted(joined))
    raised = {name: space.raised(weights) for name, weights in space.scores.items()}
    summed = [np.flatnonzero(weights.any(axis=1)).tolist() for weights in raised.values()]
    parts = []
    for members in map(set, linked(len(order), [*joined, *summed])):
        own = [pair for pair in factors if pair[1].positions[0] in members]
        scores = {name: w for name, w in raised.items() if w[list(members)].any()}
        parts.append(_part(space, [s for s in order if s in members], own, scores))
    check_size(parts, tables)
    return parts


def _part(
    space: Ways, order: list[int], factors: list[tuple[int, Factor]], scores: dict[str, np.ndarray]
) -> Part:
    step = {s: j for j, s in enumerate(order)}
    completed: list[list[tuple[int, Factor]]] = [[] for _ in order]
    needed = np.arange(len(order))  # the last step that needs each step's answer
    for number, factor in factors:
        steps = [step[s] for s in factor.positions]
        completed[max(steps)].append((number, factor))
        needed[steps] = np.maximum(needed[steps], max(steps))
    waiting = [np.flatnonzero(needed[:j] >= j).tolist() for j in range(len(order) + 1)]

    given = space.answers >= 0
    circumstances = (
        np.where(given[:, positions].any(axis=1), start, -1)
        for _, (positions, _, start) in factors
        if np.ptp(start)
    )
    first, pattern = distinct_rows(
        (c for cs in (given.T[order], circumstances) for c in cs), len(given)
    )
    answered = given[first][:, order]
    radix = np.where(answered, space.allowed[order].sum(axis=1), 1)
    with np.errstate(over="ignore"):
        states = np.stack([radix[:, steps].prod(axis=1, dtype=float) for steps in waiting], axis=1)

    rise = _packed(scores, space.allowed.shape)
    score = space.total(rise, order)
    lowest, highest = score[first], score[first]
    np.minimum.at(lowest, pattern, score)
    np.maximum.at(highest, pattern, score)
    most = np.pad(np.cumsum(answered * rise[order].max(axis=1), axis=1), ((0, 0), (1, 0)))
    low = np.maximum(lowest[:, None] - (most[:, -1:] - most), 0)
    width = np.minimum(most, highest[:, None]) - low + 1
    arrays = rise, pattern, score, first, radix, states, low, width
    return Part(order, completed, waiting, *arrays, list(scores))


def _packed(scores: dict[str, np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Several scores as the digits of one."""
    bases = [int(weights.max(axis=1).sum()) + 1 for weights in scores.values()]
    if prod(bases) > 1 << 40:
        raise TooLargeError(
            f"The scores {listing(scores)} have too many combinations to be summed over together. "
            "Use fewer scores or smaller weights, or no terms that join their items."
        )
    digits = (prod(bases[:d]) * weights for d, weights in enumerate(scores.values()))
    return sum(digits, np.zeros(shape, np.int64))


def check_size(parts: list[Part], tables: list[Table], n_parameters: int = 1) -> None:
    """Refuse a plan that is too large, and name the terms or scores that make it so."""
    limit = min(MAX_LAYER, MAX_MEANS // max(n_parameters, 1))
    with np.errstate(over="ignore"):
        arcs = [part.states[:, :-1] * part.radix for part in parts]
        layers = [part.states * part.width for part in parts]
        edges = sum((a * part.width[:, :-1]).sum() for a, part in zip(arcs, parts, strict=True))
        n_arcs = sum(a.sum() for a in arcs)
    worst = int(np.argmax([layer.max() for layer in layers]))
    part, largest = parts[worst], layers[worst].max()
    if largest <= limit and edges <= MAX_EDGES and n_arcs <= MAX_ARCS:
        return
    layer = int(layers[worst].max(axis=0).argmax())
    held = {part.order[j] for j in part.waiting[layer]}
    pending = (pair for step in part.factors[layer:] for pair in step)
    names = dict.fromkeys(tables[n].name for n, f in pending if held.intersection(f.positions))
    causes = [f"the terms {listing(names, 12)}, which hold {len(held)} answers at once"] * bool(
        held
    )
    if len(part.scores) > 1 or not held:
        causes.append(f"the range of {listing(part.scores)}")
    raise TooLargeError(
        f"This model is too large to sum over, because of {' and '.join(causes)}. Its largest "
        f"intermediate table has {largest:.3g} cells (limit {limit:,}); over its "
        f"{len(part.first):,} patterns of blanks and conditions, one pass takes {n_arcs:.3g} "
        f"combinations of answers (limit {MAX_ARCS:,}) and {edges:.3g} products (limit "
        f"{MAX_EDGES:,}). Leave out some of those, or use fewer visits."
    )
