"""The core of a mixed fit: both steps joined, with errors that carry both."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg, special

from lpcm._blas import one_blas_thread
from lpcm._dense import product
from lpcm._errors import DesignError
from lpcm._progress import stage
from lpcm._rank import regression
from lpcm.cml.solver import Solution
from lpcm.data import Responses
from lpcm.design.build import check_names
from lpcm.design.design import require_responses
from lpcm.fitting.core import Core, Embedding, Linear
from lpcm.fitting.hypothesis_test import HypothesisTest
from lpcm.mixed import notes
from lpcm.mixed.engine.satterthwaite import Satterthwaite
from lpcm.mixed.influence import Influence, Place, Pulls
from lpcm.mixed.jackknife import Jackknife, jackknife
from lpcm.mixed.limits import room_to_fit
from lpcm.mixed.specification import Specification
from lpcm.mixed.steps import Steps, take_steps


class MixedCore(Core):
    """What lies behind a `MixedFit`. α is the items' parameters and each trait's means'.

    Attributes:
        spans: Where each trait's parameters stand in α.
        places: Likewise in ψ, which lacks the means that are not fitted, and adds Σ's parameters.
        whole: The model-based covariance of ψ.
        influence: Its sandwich.
    """

    def __init__(self, steps: Steps) -> None:
        self.steps, self.items, self.parts = steps, steps.items, steps.parts
        parameters = list(self.items.core.parameters if self.items else ())
        size, fitted = len(parameters), [np.arange(len(parameters))] * 2
        self.spans, self.places = [], []
        for part in self.parts:
            self.spans.append(slice(len(parameters), len(parameters) + len(part.beta)))
            ends = size + len(part.maximum.beta), size + len(part.maximum.inverse)
            self.places.append(Place(slice(size, ends[0]), slice(size, ends[1])))
            own = len(parameters) + part.support.columns, np.arange(size, ends[0])
            fitted = [np.concatenate(pair) for pair in zip(fitted, own, strict=True)]
            parameters, size = parameters + list(part.means.parameters), ends[1]
        check_names(parameters)
        self.in_whole = np.zeros((len(parameters), size))  # α = in_whole · ψ
        self.in_whole[*fitted] = 1
        self.whole, self.influence = self._stacked(size)

        covariance, lift = (
            self.in_whole @ self.whole @ self.in_whole.T,
            np.zeros(self.in_whole.T.shape),
        )
        converged = all(part.maximum.converged for part in self.parts)
        if converged:
            lift[np.ix_(*fitted[::-1])] = np.linalg.inv(covariance[np.ix_(fitted[0], fitted[0])])
        alpha = np.concatenate(
            [self.items.alpha if self.items else [], *(p.beta for p in self.parts)]
        )
        history = [line for part in self.parts for line in part.maximum.history]
        llf, pulls = sum(part.llf for part in self.parts), self.influence.moments
        solution = Solution(alpha, llf, 0 * alpha, pulls, covariance, None, converged, history)
        sandwich = replace(self.influence, lift=lift)
        super().__init__(
            steps.model, tuple(parameters), solution, sandwich, steps.specification.settings
        )
        self.n_params, self.has_likelihood = size, self.items is not None

    def _stacked(self, size: int) -> tuple[np.ndarray, Influence]:
        """ψ follows the items' parameters through `follows`, beside its own step's pulls."""
        items, n = self.items, len(self.steps.model.data.weights)
        p = len(items.alpha) if items else 0
        whole, pulls, follows = np.zeros((size, size)), np.zeros((n, size)), np.eye(size, p)
        for number, (part, (_, at)) in enumerate(zip(self.parts, self.places, strict=True)):
            maximum = part.maximum
            pulls[:, at] = maximum.derivatives.scores() @ maximum.inverse
            whole[at, at], follows[at] = maximum.inverse, maximum.inverse @ maximum.by_items
            if not items and maximum.converged:
                reml = self._reml[number]
                whole[at, at] = linalg.block_diag(reml.covariance, reml.of_sigma)
        prior = np.zeros(whole.shape)
        if items:
            pulls += items.influence(n) @ follows.T
            through = follows @ items.covariance
            whole, prior = whole + through @ follows.T, through @ items.prior @ through.T
        used = np.any([part.usable.any(axis=1) for part in self.parts], axis=0)
        return whole, Influence(
            Pulls(pulls, used), self.steps.sampling, self.parts, self.places, prior
        )

    @cached_property
    def jackknife(self) -> Jackknife | None:
        """The refits that all sensitivity analyses share."""
        return jackknife(self.steps)

    @cached_property
    def _reml(self) -> list[Satterthwaite]:
        return [Satterthwaite(part.maximum.derivatives) for part in self.parts]

    @cached_property
    def warnings(self) -> list[str]:
        if not self.converged:
            stopped = "The mixed model did not converge, so it gives no estimates."
            return [f"{stopped} {notes.remedy(self.steps)}", *notes.omissions(self.steps)]
        return notes.omissions(self.steps) + notes.not_estimated(self.parameters, self.estimates)

    @cached_property
    def estimates(self) -> np.ndarray:
        return self.solution.alpha + self.limits(np.eye(len(self.parameters)))

    @cached_property
    def each(self) -> Linear:
        return super().each._replace(df_model=self.model_df(np.eye(len(self.parameters))))

    @property
    def scale(self) -> np.ndarray:
        of_items = self.items.core.likelihood.scale if self.items else np.zeros(0)
        sizes = [np.abs(part.means.design).max(axis=(0, 1), initial=1e-9) for part in self.parts]
        return np.concatenate([of_items, *sizes])

    @property
    def rounding(self) -> float:
        return 1e-3 + 1e-5 * self.nobs

    def at(self, alpha: np.ndarray) -> Solution:
        raise DesignError("Mixed fits have no score or gradient test. Use method='lr' or 'wald'.")

    def limits(self, matrix: np.ndarray) -> np.ndarray:
        out = np.full(len(matrix), 0.0 if self.converged else np.nan)
        with np.errstate(invalid="ignore"):
            for part, span in zip(self.parts, self.spans, strict=True):
                out += part.support.limits(matrix[:, span])
            if self.items:
                out += self.items.core.limits(matrix[:, : self.spans[0].start])
        return out

    def model_df(self, matrix: np.ndarray) -> np.ndarray:
        return self._model_df(matrix @ self.in_whole)

    def _model_df(self, gradients: np.ndarray) -> np.ndarray:
        if self.items or not self.converged:
            return np.full(len(gradients), np.inf)
        pairs = zip(self._reml, self.places, strict=True)
        return np.min([reml.df(gradients[:, place.beta]) for reml, place in pairs], axis=0)

    @one_blas_thread
    def derived(
        self, values: np.ndarray, gradients: np.ndarray, own: np.ndarray | None = None
    ) -> Linear:
        """Errors for functions of ψ, by the delta method. A row of NaN has none.

        `own` is persons × functions: each one's direct pull on them, beside that through ψ.
        """
        known = np.isfinite(gradients).all(axis=1) & np.isfinite(values)
        gradients, influence = np.where(known[:, None], gradients, 0), self.influence
        variance = np.einsum("ij,ij->i", product(gradients, self.whole), gradients)
        pulls = product(influence.moments.scores(slice(None)), gradients.T)
        if own is not None:
            own = np.where(known, own, 0)
            pulls, variance = pulls + own, variance + self.data.weights @ own**2
        robust = np.einsum("ij,ij->i", product(gradients, influence.prior), gradients)
        for z, frequency, _ in self.sampling.by_unit(lambda rows: pulls[rows]):
            robust += frequency @ z**2
        factor, df, _ = influence.correction(gradients.T)
        se_model, se_robust = np.sqrt(np.where(known, [variance, robust * factor], np.nan))
        return Linear(values, se_model, se_robust, df, self._model_df(gradients))

    def wald(self, restrictions: np.ndarray, point: np.ndarray, name: str) -> HypothesisTest:
        self.require_convergence()
        if self.limits(restrictions).any():
            note = "A tested estimate is not finite, so there is no Wald test. Test the others."
            return HypothesisTest(
                name, np.nan, len(restrictions), np.nan, np.nan, self.inference, (note,)
            )
        test = super().wald(restrictions, point, name)
        if self.items:
            return test
        rows = [(restrictions @ self.in_whole)[:, place.beta] for place in self.places]
        pairs = [(reml, own) for reml, own in zip(self._reml, rows, strict=True) if own.any()]
        df = min(reml.joint_df(own[own.any(axis=1)]) for reml, own in pairs)
        return replace(test, p_model=float(special.fdtrc(test.df, df, test.statistic / test.df)))

    def embed(self, smaller: Core) -> Embedding | None:
        if not isinstance(smaller, MixedCore):
            return None
        if not self.steps.shares_all_but_means(smaller.steps):
            raise DesignError(
                "Two mixed fits can be compared only if they differ in their means alone. Give "
                "both the same items, scale= and covariance=; and with a covariance for each "
                "group, the same randomized=. Or use wald_test."
            )
        p = self.spans[0].start
        matrix, shift = (
            np.eye(len(self.parameters), len(smaller.parameters)),
            0 * self.solution.alpha,
        )
        matrix[p:] = 0
        for number, (outer, inner) in enumerate(zip(self.parts, smaller.parts, strict=True)):
            if outer.support.repeats or inner.support.repeats:
                raise DesignError(
                    "Some means have no finite estimate. Test the rest with wald_test."
                )
            x, y = (part.means.design[part.means.profile][outer.usable] for part in (outer, inner))
            gap = inner.means.offset[inner.means.profile] - outer.means.offset[outer.means.profile]
            both = np.column_stack([x, y, gap[outer.usable]])
            mix, inside = regression(both.T @ both, x.shape[1])
            if not inside.all():
                return None
            matrix[self.spans[number], smaller.spans[number]] = mix[:, :-1]
            shift[self.spans[number]] = mix[:, -1]
        return Embedding(matrix, shift)


def estimate(data: Responses, specification: Specification) -> MixedCore:
    """Fit without warning."""
    require_responses(data)
    with stage("fitting the mixed model"), room_to_fit(data, specification):
        return MixedCore(take_steps(data, specification))
