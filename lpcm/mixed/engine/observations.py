"""The two kinds of outcome: raw scores on calibrated items, and totals taken as they are."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from lpcm._rows import distinct_rows
from lpcm.cml.compiled import in_threads
from lpcm.mixed.engine.propagation import Marginal, Sites, propagate
from lpcm.mixed.engine.tables import Tables, rough_traits, tabulate

_CHUNK = 4000  # visits that are worth handing to a thread


@dataclass(frozen=True, eq=False)
class Forms:
    """The items behind the raw scores.

    Attributes:
        chances: Versions × grid × items × categories.
        version: Of each form.
        answered: Forms × items.
        slopes: δ's derivatives: versions × (items · categories) × item parameters.
    """

    tables: Tables
    chances: np.ndarray
    version: np.ndarray
    answered: np.ndarray
    slopes: np.ndarray

    @classmethod
    def of(
        cls,
        delta: np.ndarray,
        version: np.ndarray,
        answered: np.ndarray,
        slopes: np.ndarray,
    ) -> Self:
        return cls(*tabulate(delta, version, answered), version, answered, slopes)


class RawScores:
    """Raw scores, whose stand-ins are kept from one evaluation to the next.

    Attributes:
        seen: Persons × times.
        rough: The traits, roughly, for starting values; `noise` is their error variance.
    """

    def __init__(self, forms: Forms, form: np.ndarray, score: np.ndarray) -> None:
        self.forms, self.seen = forms, form >= 0
        self.rough, tau = np.zeros((2, *form.shape))
        self.rough[self.seen], tau[self.seen] = rough_traits(
            forms.tables, form[self.seen], score[self.seen]
        )
        self.noise = np.divide(1, tau, out=np.zeros(tau.shape), where=self.seen)
        shape = np.tile([0.0, 3.0], (*form.shape, 1))
        # One memory layout for all data, or numba would compile its kernels again.
        form, score = np.ascontiguousarray(form, np.int64), np.ascontiguousarray(score, float)
        self.sites = Sites(form, score, tau, tau * self.rough, shape)

    def marginal(self, mu: np.ndarray, sigma: np.ndarray, group: np.ndarray) -> Marginal:
        n, n_times = mu.shape
        out = Marginal(np.zeros(n), np.zeros((n, n_times)), np.zeros((n, n_times, n_times)))
        given = self.forms.tables, self.sites, np.ascontiguousarray(mu), np.ascontiguousarray(sigma)

        def run(chunk: tuple[int, int]) -> None:
            scratch = np.empty(n_times, np.int64), np.empty(n_times**2 + n_times)
            propagate(*given, group, *chunk, out, *scratch, np.empty((3, n_times + 1)))

        cuts = np.linspace(0, n, 2 + mu.size // _CHUNK).astype(int).tolist()
        in_threads(run, list(pairwise(cuts)))
        return out


@dataclass(frozen=True, eq=False)
class Totals:
    """Outcomes without error: persons × times, NaN where missing."""

    values: np.ndarray

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @cached_property
    def rough(self) -> np.ndarray:
        return np.nan_to_num(self.values)

    @property
    def noise(self) -> np.ndarray:
        return np.zeros(self.values.shape)

    @cached_property
    def pattern(self) -> np.ndarray:
        """A number for each person's set of visits."""
        return distinct_rows(np.packbits(self.seen, axis=1).T, len(self.seen))[1]

    def marginal(self, mu: np.ndarray, sigma: np.ndarray, group: np.ndarray) -> Marginal:
        """ln L is -inf where Σ is singular."""
        first, index = distinct_rows([self.pattern, group], len(group))
        seen = self.seen[first]
        both = seen[:, :, None] & seen[:, None, :]
        padded = np.where(both, sigma[group[first]], np.eye(mu.shape[1]))
        sign, log_det = np.linalg.slogdet(padded)
        if (sign <= 0).any():
            return Marginal(np.full(len(mu), -np.inf), 0 * mu, 0 * padded[index])
        w, residual = (np.linalg.inv(padded) * both)[index], self.rough - mu
        a = np.einsum("vst,vt->vs", w, residual)
        constant = (log_det + seen.sum(axis=1) * np.log(2 * np.pi))[index]
        return Marginal(-(constant + np.einsum("vt,vt->v", a, residual)) / 2, a, w)


Observations = RawScores | Totals
