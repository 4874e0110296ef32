"""Lay out the sums over all response patterns, and take them."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpcm._rows import distinct_rows
from lpcm.loglinear.engine import passes
from lpcm.loglinear.engine.sizing import Part, plan
from lpcm.loglinear.engine.ways import Table, Ways, rows_of


class _Piece(NamedTuple):
    """One part's trellises, numbered from 0."""

    layers: np.ndarray  # how many each pattern has
    cells: np.ndarray  # likewise
    arcs: np.ndarray  # how many each layer has
    slots: np.ndarray  # likewise
    ends: np.ndarray  # 3 × arcs: source, target and length
    incidence: sparse.csr_array
    cell_slot: np.ndarray
    cell_of: np.ndarray


class Trellis:
    """All the response patterns that share a person's scores, as paths.

    A *row* is a cell of one of the tables, which are stacked. A *cell* is a pattern of one part
    with its scores, as in `lpcm.cml`.

    Attributes:
        row_start: Where each table's rows begin.
        incidence: Arcs × rows: the rows that a path enters on each arc.
        cell_of: Persons × parts.
        size: The persons in each cell.
    """

    def __init__(self, space: Ways, tables: list[Table]) -> None:
        self.space, self.tables, self.parts = space, tables, plan(space, tables)
        self.row_start = _starts(np.array([table.size for table in tables]))
        pieces = [_piece(space, part, self.row_start) for part in self.parts]
        counts = [_starts(np.concatenate([piece[n] for piece in pieces])) for n in range(4)]
        slot, cell = 0, 0
        for piece in pieces:
            piece.ends[:2] += slot
            piece.cell_slot[:] += slot
            piece.cell_of[:] += cell
            slot, cell = slot + piece.slots.sum(), cell + len(piece.cell_slot)
        source, target, length = np.concatenate([piece.ends for piece in pieces], axis=1)
        cell_slot = np.concatenate([piece.cell_slot for piece in pieces])
        self.graph = passes.Graph._make([*counts, _starts(length), source, target, cell_slot])
        self.incidence = sparse.csr_array(sparse.vstack([p.incidence for p in pieces], "csr"))
        self.cell_of = np.stack([piece.cell_of for piece in pieces], axis=1)
        self.size = np.bincount(self.cell_of.ravel(), np.repeat(space.frequency, len(pieces)))
        self.widest = int(np.diff(self.graph.slot_start).max())

    @cached_property
    def informative(self) -> np.ndarray:
        """Which cells hold more than one response pattern."""
        return self.forward(np.zeros(self.row_start[-1]))[0] > 0.5

    @cached_property
    def observed(self) -> sparse.csr_array:
        """Persons × rows: where the answers fall, in the cells that are informative."""
        return self.entered(self.informative[self.cell_of])

    def entered(self, counted: np.ndarray) -> sparse.csr_array:
        """Persons × rows: where the answers fall, in the parts that `counted` marks for each."""
        rows = []
        for part, kept in zip(self.parts, counted.T, strict=True):
            for number, factor in (pair for step in part.factors for pair in step):
                own = rows_of(self.space, factor)
                rows.append(np.where(kept & (own >= 0), own + self.row_start[number], -1))
        table = np.array(rows).T
        columns = table[table >= 0]
        entries = np.ones(len(columns)), columns, _starts((table >= 0).sum(axis=1))
        return sparse.csr_array(entries, shape=(len(table), self.row_start[-1]))

    def forward(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For log weights of the rows: each cell's ln γ, and the edges' shares."""
        graph = self.graph
        log_sum, share = np.full(graph.slot_start[-1], -np.inf), np.empty(graph.edge_start[-1])
        passes.forward(graph, self.incidence @ eta, log_sum, share, np.empty(self.widest))
        return log_sum[graph.cell_slot], share

    def backward(self, share: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For cells of these sizes: the expected count of each row, and of each slot."""
        flow, through = np.zeros(self.graph.slot_start[-1]), np.zeros(len(self.graph.source))
        flow[self.graph.cell_slot] = size
        passes.backward(self.graph, share, flow, through)
        return self._transposed @ through, flow

    def best(self, gain: np.ndarray) -> sparse.csr_array:
        """Cells × rows: where the response pattern with the highest gain falls."""
        graph = self.graph
        best, last = np.full(graph.slot_start[-1], -np.inf), np.full(graph.slot_start[-1], -1)
        best[graph.slot_start[graph.layer_start[:-1]]] = 0
        passes.best_arcs(graph, self.incidence @ gain, best, last)
        cell, slot = np.arange(len(graph.cell_slot)), graph.cell_slot
        steps = []
        while (going := last[slot] >= 0).any():
            cell, arc = cell[going], last[slot[going]]
            slot = slot[going] - graph.target[arc] + graph.source[arc]
            steps.append((cell, arc))
        cell, arc = np.concatenate(steps, axis=1)
        shape = len(graph.cell_slot), len(graph.source)
        return sparse.csr_array((np.ones(len(arc)), (cell, arc)), shape=shape) @ self.incidence

    def rows(self, number: int) -> slice:
        """The rows of one table."""
        return slice(self.row_start[number], self.row_start[number + 1])

    @cached_property
    def _transposed(self) -> sparse.csc_array:
        return self.incidence.T


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _piece(space: Ways, part: Part, row_start: np.ndarray) -> _Piece:
    states, low, width = part.states.astype(np.int64), part.low, part.width
    arcs, slots = np.pad(states[:, :-1] * part.radix, ((0, 0), (1, 0))), states * width
    first_arc, first_slot = (_starts(x.ravel())[:-1].reshape(x.shape) for x in (arcs, slots))
    ends, entries = np.empty((3, arcs.sum()), np.int64), []
    for j, s in enumerate(part.order):
        g = np.repeat(np.arange(len(arcs)), arcs[:, j + 1])
        own = np.arange(len(g)) - _starts(arcs[:, j + 1])[g]
        digits = dict(_digits(own, part.radix, g, [*part.waiting[j], j]))
        state = np.zeros(len(g), np.int64)
        for step in part.waiting[j + 1]:
            state = state * part.radix[g, step] + digits[step]
        level = {part.order[i]: _level(space, part, g, i, digit) for i, digit in digits.items()}

        rise = np.append(part.rise[s, : space.blank[s]], 0)[level[s]]
        begin = np.maximum(low[g, j], low[g, j + 1] - rise)
        end = np.minimum(low[g, j] + width[g, j], low[g, j + 1] + width[g, j + 1] - rise)
        arc = first_arc[g, j + 1] + own
        ends[0, arc] = first_slot[g, j] + own // part.radix[g, j] * width[g, j] + begin - low[g, j]
        ends[1, arc] = first_slot[g, j + 1] + state * width[g, j + 1] + begin + rise - low[g, j + 1]
        ends[2, arc] = np.maximum(end - begin, 0)
        for number, (positions, strides, start) in part.factors[j]:
            row = row_start[number] + start[part.first][g]
            row += sum(stride * level[p] for p, stride in zip(positions, strides, strict=True))
            applies = (end > begin) & np.any([level[p] < space.blank[p] for p in positions], axis=0)
            entries.append((arc[applies], row[applies]))

    arc, row = np.concatenate(entries, axis=1)
    shape = ends.shape[1], row_start[-1]
    incidence = sparse.csr_array((np.ones(len(arc)), (arc, row)), shape=shape)
    member, cell_of = distinct_rows([part.pattern, part.score], len(part.score))
    g = part.pattern[member]
    cell_slot = first_slot[g, -1] + part.score[member] - low[g, -1]
    counts = np.full(len(arcs), arcs.shape[1]), np.bincount(g), arcs.ravel(), slots.ravel()
    return _Piece(*counts, ends, incidence, cell_slot, cell_of)


def _digits(
    number: np.ndarray, radix: np.ndarray, g: np.ndarray, steps: list[int]
) -> Iterator[tuple[int, np.ndarray]]:
    """Take numbers apart into the steps' answers, each in its own pattern's bases."""
    for step in reversed(steps):
        number, digit = np.divmod(number, radix[g, step])
        yield step, digit


def _level(space: Ways, part: Part, g: np.ndarray, step: int, digit: np.ndarray) -> np.ndarray:
    s = part.order[step]
    given = space.answers[part.first, s] >= 0
    return np.where(given[g], np.flatnonzero(space.allowed[s])[digit], space.blank[s])
