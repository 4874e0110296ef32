"""Assemble the exact information, Σ n Cov(T | r), from batches of cells."""

from typing import NamedTuple

import numpy as np

from lpcm._dense import crossproduct, plus_transpose
from lpcm.cml.batches import LONGEST, NODES, Batch, Costs, divide, in_turn, sizes
from lpcm.cml.fourier import mixture
from lpcm.cml.information import Cells, add_squares, first_moments, mixed_moments
from lpcm.cml.lanes import zeros
from lpcm.cml.linear import Point, Rows
from lpcm.cml.pairs import pair_moments, tally
from lpcm.cml.pooling import Patterns
from lpcm.cml.recurrences import TAPS, scratch

_FEW = 200  # parameters; with fewer, it does not pay to find those that a batch touches
_MANY = 2000  # and with more, only two batches' matrices are held at a time
_BUFFER = 512  # nodes whose products are taken at once


class Job(NamedTuple):
    """A batch, or every `step`-th V-item of its patterns from `first` on."""

    batch: Batch
    first: int
    step: int


class Part(NamedTuple):
    """A job's sums, in the columns that it touches."""

    columns: np.ndarray
    w: Rows  # with those columns alone numbered
    square: np.ndarray | None  # None if inversion failed


def assemble(point: Point, patterns: Patterns, w: Rows, p: int) -> tuple[np.ndarray, Cells]:
    """The information, and what the model expects in each cell."""
    lengths = np.repeat(np.diff(patterns.item_start), np.diff(patterns.cell_start))
    pi = np.zeros((lengths.sum(), point.eps.shape[1]))
    cells = Cells(np.cumsum(lengths) - lengths, pi, np.zeros((len(lengths), p)))
    information = np.zeros((p, p))

    def run(job: Job) -> Part:
        part = _part(point, w, cells, job)
        if job.step == 1 and part.square is not None:
            _finish(job.batch, cells, part.columns, part.w, part.square)
        return part

    batches = _batches(patterns, w, p, invert=True)
    while batches:
        jobs, batches = [job for batch in batches for job in _jobs(batch)], []
        parts = in_turn(run, jobs, "information", 2 if p > _MANY else 8)
        for (batch, first, step), (columns, own_w, square) in zip(jobs, parts, strict=True):
            if square is None:
                again = _batches(batch.patterns, w, p, invert=False)
                batches += [b._replace(cells=batch.cells[b.cells]) for b in again]
                continue
            if 0 < first == step - 1:  # the last of the jobs that share a batch
                _finish(batch, cells, columns, own_w, square)
            information[... if len(columns) == p else np.ix_(columns, columns)] += square
    return information, cells


def _finish(batch: Batch, cells: Cells, columns: np.ndarray, w: Rows, square: np.ndarray) -> None:
    """Once a batch has its π: fill in its means, and add what summation over pairs left out."""
    mean, counts = np.zeros((len(batch.cells), len(columns))), np.zeros(len(w.start) - 1)
    first_moments(batch.patterns, w, Cells(cells.pi_start[batch.cells], cells.pi, mean), counts)
    whole = len(columns) == cells.mean.shape[1]
    cells.mean[batch.cells if whole else np.ix_(batch.cells, columns)] = mean
    if not batch.inverted:
        add_squares(w, counts, square)
        mean *= np.sqrt(batch.patterns.size)[:, None]
        square -= crossproduct(mean)


def _batches(patterns: Patterns, w: Rows, p: int, invert: bool) -> list[Batch]:
    """The costs grow with each V-item's entries in w, both linearly and with their square."""
    (k, top), n_categories = sizes(patterns), (len(w.start) - 1) // len(patterns.top)
    entries = np.diff(w.start[::n_categories]).astype(float)[patterns.v_items]
    linear, square = (np.add.reduceat(x, patterns.item_start[:-1]) for x in (entries, entries**2))
    per_pair = 30 + 0.2 * top * -(-n_categories // TAPS)
    summation = k**2 / 2 * per_pair + linear * (k * n_categories + p) / 4
    within = k * n_categories * (1 + n_categories / 8) + linear / 4
    between = np.minimum(linear, p) ** 2 / 25
    costs = Costs(summation, 3000 + NODES * (within + between) + square / 2)
    return divide(patterns, costs, 2.0 * p**2, invert)


def _jobs(batch: Batch) -> list[Job]:
    step = 1 if batch.inverted else min(max(1, int(batch.cost / LONGEST)), batch.extent[0])
    return [Job(batch, first, step) for first in range(step)]


def _part(point: Point, w: Rows, cells: Cells, job: Job) -> Part:
    batch, n_categories = job.batch, point.eps.shape[1]
    columns, w = _touched(batch.patterns, w, cells.mean.shape[1], n_categories)
    p, pi_start = len(columns), cells.pi_start[batch.cells]
    if batch.inverted:
        return Part(columns, w, _by_inversion(point, batch, w, p, pi_start, cells.pi))
    k, half = batch.extent[0], np.zeros((p, p))
    work = scratch(*batch.extent, n_categories)
    sums = tally(k, k * int(np.diff(w.start[::n_categories]).max()), n_categories, p)
    pair_moments(
        point, batch.patterns, job.first, job.step, work, sums, w, pi_start, cells.pi, half
    )
    return Part(columns, w, plus_transpose(half))


def _by_inversion(
    point: Point, batch: Batch, w: Rows, p: int, pi_start: np.ndarray, pi: np.ndarray
) -> np.ndarray | None:
    work = mixture(batch.extent[0], pi.shape[1])
    half, square, gaps = np.zeros((p, p)), np.zeros((p, p)), zeros(*work.power.shape[1:])
    between, cell = zeros(p, _BUFFER + work.weight.shape[2]), 0
    while cell < len(batch.cells):
        cell, used = mixed_moments(
            point, batch.patterns, cell, work, w, pi_start, pi, half, between, gaps
        )
        if not used:
            return None
        real, imag = between[:, :, :used]
        square += real @ real.T
        square -= imag @ imag.T
        between[:] = 0
    square += plus_transpose(half)
    return square


def _touched(patterns: Patterns, w: Rows, p: int, n_categories: int) -> tuple[np.ndarray, Rows]:
    """The parameters of the patterns' V-items, and w with those alone numbered."""
    if p < _FEW:
        return np.arange(p), w
    answered = np.bincount(patterns.v_items, minlength=len(patterns.top)) > 0
    entries = np.repeat(answered, np.diff(w.start[::n_categories]))
    touched = np.bincount(w.column[entries], minlength=p) > 0
    return np.flatnonzero(touched), w._replace(column=(np.cumsum(touched) - 1)[w.column])
