"""Join the design's columns with the terms', and keep those that the data can tell apart."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, sparse

from lpcm._errors import DataError, DesignError, listing
from lpcm._rank import aliases
from lpcm.design.build import check_names, check_parameter_count
from lpcm.design.identification import confounded
from lpcm.design.items import describing_items
from lpcm.design.layout import Parameter
from lpcm.fitting.model import Model
from lpcm.loglinear.coding import INTERACTION, Coding, columns
from lpcm.loglinear.engine.likelihood import LoglinearLikelihood, LoglinearMoments
from lpcm.loglinear.engine.sizing import check_size
from lpcm.loglinear.engine.trellis import Trellis
from lpcm.loglinear.space import Space
from lpcm.loglinear.tables import item_table, term_table
from lpcm.loglinear.terms import Term, hierarchy


@dataclass(frozen=True, eq=False)
class Problem:
    """An identified loglinear model of one data set.

    Attributes:
        terms: With their lower-order relatives. Term n has the trellis's table n + 1.
        table_of: The table of each parameter; 0 for those of the design.
        omissions: Notes that deserve a warning.
    """

    model: Model
    space: Space
    terms: list[Term]
    coding: Coding
    likelihood: LoglinearLikelihood
    parameters: tuple[Parameter, ...]
    table_of: np.ndarray
    omissions: list[str]
    remarks: list[str]

    @property
    def trellis(self) -> Trellis:
        return self.likelihood.trellis

    @classmethod
    def of(cls, model: Model, space: Space, terms: list[Term], coding: Coding) -> Self:
        terms = [term for term in hierarchy(terms) if not _in_design(model, term)]
        tables = [item_table(model), *(term_table(space, term) for term in terms)]
        trellis = Trellis(space, tables)
        if not trellis.informative.any():
            raise DataError(
                "Nobody carries information: each person's scores leave only one way to answer. "
                "Check items=, person=, time= and scores=."
            )
        eta = log_margins(trellis, model)
        expected = trellis.backward(trellis.forward(eta)[1], trellis.size * trellis.informative)[0]
        blocks = [(model.weights.matrix, list(model.weights.parameters))]
        for n, term in enumerate(terms, 1):
            blocks.append(columns(space, term, tables[n], expected[trellis.rows(n)], coding))
        parameters = [parameter for _, own in blocks for parameter in own]
        table_of = np.repeat(np.arange(len(blocks)), [len(own) for _, own in blocks])
        check_parameter_count(len(parameters))
        check_size(trellis.parts, tables, len(parameters))
        check_names(parameters)

        w = sparse.csr_array(sparse.block_diag([matrix for matrix, _ in blocks], "csr"))
        gram = LoglinearMoments.at(trellis, beside(w, eta[:, None]), eta).gram()
        found = aliases(gram[:-1, :-1])
        kept = np.setdiff1d(np.arange(len(parameters)), list(found))
        metric = gram[np.ix_(kept, kept)]
        start = linalg.cho_solve(linalg.cho_factor(metric), gram[kept, -1])
        likelihood = LoglinearLikelihood(trellis, w[:, kept], start, metric)

        touched = abs(w).T @ _answered(trellis, model, expected) > 0
        of_items = describing_items(model.layout, model.weights, model.origin)
        effects = set(np.flatnonzero(~of_items).tolist())
        omissions, remarks = _design_notes(found, parameters, effects, touched, model)
        repeats = [j for j in found if table_of[j] and not terms[table_of[j] - 1].is_main_effect]
        _protect_effects(found, parameters, effects, [tables[n].name for n in table_of])
        if named := [parameters[j].name for j in repeats if parameters[j].term == INTERACTION]:
            remarks.append(
                f"Held at 0, as they repeat other parameters given the scores: {listing(named)}."
            )
        empty = set(range(1, len(tables))) - set(table_of[kept])
        if named := [tables[n].name for n in sorted(empty) if not terms[n - 1].is_main_effect]:
            omissions.append(f"These terms add nothing on these data: {listing(named)}.")
        final = tuple(parameters[j] for j in kept)
        return cls(
            model, space, terms, coding, likelihood, final, table_of[kept], omissions, remarks
        )


def beside(*matrices: sparse.csr_array | np.ndarray) -> sparse.csr_array:
    """Columns side by side."""
    return sparse.csr_array(sparse.hstack([sparse.csr_array(m) for m in matrices], "csr"))


def log_margins(trellis: Trellis, model: Model) -> np.ndarray:
    """Log weights of the rows: independent answers at the items' smoothed margins."""
    counts = (model.data.weights @ trellis.observed)[trellis.rows(0)]
    counts = counts.reshape(-1, *model.layout.used.shape)
    logs = np.log(counts.sum(axis=0) + 0.5)
    logs -= np.take_along_axis(logs, trellis.space.allowed[: len(logs)].argmax(axis=1)[:, None], 1)
    eta = np.zeros(trellis.row_start[-1])
    eta[trellis.rows(0)] = np.tile(logs.ravel(), len(counts))
    return eta


def _in_design(model: Model, term: Term) -> bool:
    """Whether the term is an item's main effect, which the partial credit model has already."""
    free = model.options is not None and model.options.thresholds == "partial_credit"
    return free and term.is_main_effect and term.items[0][1] is None


def _answered(trellis: Trellis, model: Model, expected: np.ndarray) -> np.ndarray:
    """The rows of the V-items that somebody informative answered."""
    by_item = expected[trellis.rows(0)].reshape(model.weights.offset.shape)
    answered = np.zeros(len(expected))
    answered[trellis.rows(0)] = np.repeat(by_item.any(axis=1), model.layout.used.shape[1])
    return answered


def _design_notes(
    found: dict[int, list[int]],
    parameters: list[Parameter],
    effects: set[int],
    touched: np.ndarray,
    model: Model,
) -> tuple[list[str], list[str]]:
    """Refuse confounded effects. Returns warnings and remarks on what is simply left out."""
    design = [j for j in found if j < len(model.weights.parameters)]
    if refused := {j: found[j] for j in design if touched[j] and j in effects}:
        raise confounded(refused, parameters)
    omissions, remarks = [], []
    if unseen := [parameters[j].name for j in design if not touched[j]]:
        omissions.append(
            f"Left out: {listing(unseen, 12)}. Nobody who carries information gave an answer that "
            "bears on them."
        )
    if origins := [parameters[j].name for j in design if touched[j]]:
        remarks.append(
            f"Held at 0, as origins that the scores or unlinked items leave open: "
            f"{listing(origins, 12)}."
        )
    return omissions, remarks


def _protect_effects(
    found: dict[int, list[int]], parameters: list[Parameter], effects: set[int], owners: list[str]
) -> None:
    """Holding a term's column at 0 must not be what gives a change parameter its value."""
    for j, partners in found.items():
        if names := [parameters[i].name for i in partners if i in effects]:
            raise DesignError(
                f"{listing(names, 4)} cannot be told apart from the term {owners[j]} and those "
                "before it, which free the same change. Leave some items out of such terms, use "
                "'item:previous' for dependence between visits, or set trend= or treatment= to "
                "'none'."
            )
