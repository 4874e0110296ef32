"""What every fitted model answers to: estimates, errors, intervals and Wald tests."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from lpcm._blas import one_blas_thread
from lpcm._errors import ConvergenceError, DesignError, listing
from lpcm._rank import aliases
from lpcm._text import Displayed, count
from lpcm.cml.bfgs import Iteration
from lpcm.cml.protocols import Likelihood
from lpcm.cml.solver import Solution
from lpcm.data import Responses
from lpcm.design.layout import EFFECTS, Parameter
from lpcm.fitting.contrasts import Contrasts, contrast_matrix
from lpcm.fitting.hypothesis_test import HypothesisTest, Inference
from lpcm.fitting.restrictions import chi_square_p, holm, wald_p, whiten
from lpcm.fitting.sandwich import Sampling, Sandwich


class Embedding(NamedTuple):
    """A smaller model inside a larger one: α_larger = matrix · α_smaller + shift."""

    matrix: np.ndarray
    shift: np.ndarray
    exact: bool = True  # False if the smaller model allows a category that the larger rules out


class _Linear(NamedTuple):
    """Estimates of linear functions of α, with both kinds of error."""

    estimate: np.ndarray
    se_model: np.ndarray
    se_robust: np.ndarray
    df_robust: np.ndarray


class Estimates(Displayed):
    """The extractors that all of lpcm's likelihood fits share.

    Attributes:
        data: The responses that were fitted.
        inference: "robust" or "model": what feeds `bse`, `pvalues` and the intervals.
        llf: The conditional log-likelihood; its supremum where estimates are infinite.
        n_params: The number of free parameters, infinite ones included.
        converged: Whether the maximum or supremum was reached.
    """

    def __init__(
        self,
        data: Responses,
        parameters: tuple[Parameter, ...],
        likelihood: Likelihood,
        solution: Solution,
        sampling: Sampling,
        inference: Inference,
    ) -> None:
        self.data, self.inference = data, inference
        self.llf, self.n_params, self.converged = solution.llf, len(parameters), solution.converged
        self._parameters, self._likelihood, self._solution = parameters, likelihood, solution
        self._names = [parameter.name for parameter in parameters]
        self._sandwich = Sandwich(solution.moments, sampling)

    @cached_property
    def nobs(self) -> float:
        """The number of persons who carry information."""
        total = float(self.data.weights @ (self._solution.moments.cell_of >= 0).any(axis=1))
        return int(total) if total.is_integer() else total

    @property
    def aic(self) -> float:
        """Akaike's criterion, from the conditional likelihood."""
        return 2 * self.n_params - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with `nobs` as the sample size."""
        return float(np.log(self.nobs) * self.n_params - 2 * self.llf)

    @property
    def params(self) -> pd.Series:
        """The estimates by name: ±inf where they diverge, NaN where the data leave them open."""
        return self._series(self._estimates, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        if self.inference == "model":
            return self._series(np.sqrt(np.diag(self._covariance_model)), "se")
        return self._series(self._all.se_robust, "se")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for each parameter against 0."""
        return self._series(self._columns(self._all, 0.05)[f"p_{self.inference}"], "p")

    @property
    def history(self) -> pd.DataFrame:
        """The iterations: ln L, the largest gradient, the step's length, its cost and its kind."""
        frame = pd.DataFrame(self._solution.history, columns=Iteration._fields)
        return frame.rename_axis("iteration")

    @property
    def effects(self) -> pd.DataFrame:
        """The trend and treatment effects, in logits, with 95% intervals.

        Effects per item or subscale add `p_holm`, adjusted within each term. Effects per threshold
        add `category`.
        """
        rows = [j for j, parameter in enumerate(self._parameters) if parameter.term in EFFECTS]
        described = pd.DataFrame(
            [self._parameters[j][1:] for j in rows], columns=Parameter._fields[1:], dtype=object
        )
        if described["category"].isna().all():
            del described["category"]
        columns = self._columns(_Linear(*(values[rows] for values in self._all)), 0.05)
        if (itemwise := described["item"].notna().to_numpy()).any():
            columns["p_holm"] = np.full(len(rows), np.nan)
            for term in EFFECTS:
                family = itemwise & (described["term"] == term).to_numpy()
                columns["p_holm"][family] = holm(columns[f"p_{self.inference}"][family])
        return pd.concat([described, pd.DataFrame(columns)], axis=1)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimates, of the kind that `inference` picks."""
        matrix = (
            self._covariance_robust[0] if self.inference == "robust" else self._covariance_model
        )
        return pd.DataFrame(matrix, self._names, self._names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals that cover with probability 1 - alpha. Columns 0 and 1, as in statsmodels."""
        columns = self._columns(self._all, alpha)
        return pd.DataFrame({0: columns["ci_low"], 1: columns["ci_high"]}, self._names)

    def contrast(self, contrasts: Contrasts, *, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate linear combinations of parameters, with errors, intervals and p-values.

        Args:
            contrasts: {name: coefficient}, a parameter's name, a list of those, or a matrix.
            alpha: One minus the intervals' coverage.
        """
        matrix, labels = contrast_matrix(contrasts, self._names)
        return pd.DataFrame(self._columns(self._linear(matrix), alpha), labels)

    def wald_test(self, contrasts: Contrasts, *, value: Any = 0.0) -> HypothesisTest:
        """Test that all the `contrasts`, written as for `contrast`, equal `value`."""
        matrix, labels = contrast_matrix(contrasts, self._names)
        if np.size(value) not in (1, len(matrix)):
            raise DesignError(
                f"value= needs one number, or one for each of {len(matrix)} contrasts."
            )
        values = np.broadcast_to(np.asarray(value, float), len(matrix))
        point = np.linalg.lstsq(matrix, values)[0]
        if not np.allclose(matrix @ point, values):
            raise DesignError("These contrasts cannot all have those values. Leave one out.")
        matrix = np.delete(matrix, list(aliases(matrix @ matrix.T)), axis=0)
        return self._wald(matrix, point, f"Wald test of {listing(labels, 3)}")

    @one_blas_thread
    def _wald(self, restrictions: np.ndarray, point: np.ndarray, name: str) -> HypothesisTest:
        """Test that α differs from `point` in none of the restrictions."""
        self._require_convergence()
        q, directions = len(restrictions), whiten(self._solution, restrictions)
        if directions.shape[1] < q:
            note = "A tested estimate is not finite, so there is no Wald test. Use the LR test."
            return HypothesisTest(name, np.nan, q, np.nan, np.nan, self.inference, (note,))
        # The directions are Σ R' L⁻ᵀ, so R · directions is the root L of the estimates' covariance.
        z = np.linalg.solve(
            restrictions @ directions, restrictions @ (self._solution.alpha - point)
        )
        p_robust, notes = wald_p(z, self._sandwich, directions)
        statistic = float(z @ z)
        p_model = chi_square_p(statistic, q)
        return HypothesisTest(name, statistic, q, p_model, p_robust, self.inference, tuple(notes))

    def _embed(self, smaller: "Estimates") -> Embedding | None:
        """Where a smaller model lies in this one; None if not inside, or of an unknown kind."""
        return None

    def _require_convergence(self) -> None:
        if not self.converged:
            raise ConvergenceError(
                "This fit did not converge, so no test is computed from it. Raise max_iter, or fit "
                "a model with fewer parameters."
            )

    @property
    def _has_control(self) -> bool:
        return len(self.data.groups) > 1 and not self.data.doses

    def _lacking_errors(self) -> list[str]:
        """A note on the finite estimates that have no robust error, if there are any."""
        lacking = np.isfinite(self._estimates) & np.isnan(self._all.se_robust)
        if not lacking.any():
            return []
        return [
            f"No robust error for {listing(np.array(self._names)[lacking], 5)}: too few "
            f"{self._sandwich.sampling.unit}s bear on them."
        ]

    def _stopped(self, remedy: str) -> str:
        """The note of a fit that did not converge."""
        return (
            f"The fit did not converge in {count(len(self._solution.history) - 1, 'iteration')}. "
            f"Its estimates are unreliable, and it gives no intervals or p-values. {remedy}"
        )

    def _series(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, pd.Index(self._names, name="parameter"), name=name, copy=True)

    @cached_property
    def _estimates(self) -> np.ndarray:
        if self._solution.cone is None:
            return self._solution.alpha
        return self._solution.alpha + self._solution.limits(np.eye(self.n_params))

    def _masked(self, covariance: np.ndarray) -> np.ndarray:
        finite = np.isfinite(self._estimates)
        return (
            covariance if finite.all() else np.where(np.outer(finite, finite), covariance, np.nan)
        )

    @cached_property
    def _covariance_model(self) -> np.ndarray:
        return self._masked(self._solution.covariance)

    @cached_property
    @one_blas_thread
    def _covariance_robust(self) -> tuple[np.ndarray, np.ndarray]:
        """The corrected sandwich and its df. Item parameters share one correction."""
        covariance = self._solution.covariance
        factor, df, _ = (np.repeat(x, self.n_params) for x in self._sandwich.correction(None))
        if own := [j for j, parameter in enumerate(self._parameters) if parameter.term != "item"]:
            factor[own], df[own], _ = self._sandwich.correction(covariance[:, own])
        return self._masked(self._corrected(covariance, np.diag(covariance), factor)), df

    def _corrected(
        self, directions: np.ndarray, variance: np.ndarray, factor: np.ndarray
    ) -> np.ndarray:
        outer = self._sandwich.covariance(directions)
        # Residuals that all vanish say nothing about the spread.
        root = np.sqrt(np.where(np.diag(outer) > 1e-9 * variance, factor, np.nan))
        outer *= root
        outer *= root[:, None]
        return outer

    @cached_property
    def _all(self) -> _Linear:
        robust, df = self._covariance_robust
        errors = np.sqrt(np.diag(self._covariance_model)), np.sqrt(np.diag(robust))
        return _Linear(self._estimates, *errors, df)

    @one_blas_thread
    def _linear(self, matrix: np.ndarray) -> _Linear:
        limits = self._solution.limits(matrix)
        directions = self._solution.covariance @ matrix.T
        variance = np.where(limits == 0, np.einsum("ij,ji->i", matrix, directions), np.nan)
        factor, df, _ = self._sandwich.correction(directions)
        robust = np.diag(self._corrected(directions, variance, factor))
        return _Linear(matrix @ self._solution.alpha + limits, variance**0.5, robust**0.5, df)

    def _columns(self, linear: _Linear, alpha: float) -> dict[str, np.ndarray]:
        """The numeric columns of every table of estimates."""
        check_level(alpha)
        estimate, se_model, se_robust, df = linear
        valid = 1.0 if self.converged else np.nan
        if self.inference == "robust":
            margin = valid * se_robust * special.stdtrit(df, 1 - alpha / 2)
        else:
            margin = valid * se_model * special.ndtri(1 - alpha / 2)
        return {
            "estimate": estimate,
            "se_model": se_model,
            "se_robust": se_robust,
            "ci_low": estimate - margin,
            "ci_high": estimate + margin,
            "p_model": valid * 2 * special.ndtr(-np.abs(estimate / se_model)),
            "p_robust": valid * 2 * special.stdtr(df, -np.abs(estimate / se_robust)),
        }


def check_level(alpha: float) -> None:
    """Refuse a significance level that is none."""
    if not 0 < alpha < 1:
        raise DesignError(f"alpha={alpha!r} must lie between 0 and 1, such as 0.05.")
