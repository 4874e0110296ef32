"""The inside of a fit: the one interface that every kind offers to the rest of the package.

Users hold an `Estimates`, whose public methods are thin. `core_of` gives what lies behind one.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from lpcm._blas import one_blas_thread
from lpcm._errors import ConvergenceError, DesignError, listing
from lpcm._text import count
from lpcm.cml.protocols import Likelihood
from lpcm.cml.solver import Solution, at_point
from lpcm.design.layout import EFFECTS, Parameter
from lpcm.fitting.hypothesis_test import HypothesisTest
from lpcm.fitting.model import Model
from lpcm.fitting.restrictions import chi_square_p, holm, wald_p, whiten
from lpcm.fitting.sandwich import Sandwich
from lpcm.fitting.settings import Settings


class Embedding(NamedTuple):
    """A smaller model inside a larger one: α_larger = matrix · α_smaller + shift."""

    matrix: np.ndarray
    shift: np.ndarray
    exact: bool = True  # False if the smaller model allows a category that the larger rules out


class Linear(NamedTuple):
    """Estimates of linear functions of α, with both kinds of error."""

    estimate: np.ndarray
    se_model: np.ndarray
    se_robust: np.ndarray
    df_robust: np.ndarray
    df_model: np.ndarray  # inf, unless the model has a t distribution


class Core:
    """A solved model, and inference on its parameters α.

    Attributes:
        model: The data and their design.
        parameters: One for each entry of α.
        sandwich: The spread of the independent units' gradients.
        has_likelihood: False if `llf` cannot be compared between models, as under REML.
    """

    def __init__(
        self,
        model: Model,
        parameters: tuple[Parameter, ...],
        solution: Solution,
        sandwich: Sandwich,
        settings: Settings,
    ) -> None:
        self.model, self.data, self.settings = model, model.data, settings
        self.parameters, self.names = parameters, [parameter.name for parameter in parameters]
        self.solution, self.sandwich, self.sampling = solution, sandwich, sandwich.sampling
        self.llf, self.n_params, self.converged = solution.llf, len(parameters), solution.converged
        self.inference, self.has_likelihood = settings.inference, True

    @property
    def warnings(self) -> list[str]:
        """The notes that deserve a warning."""
        raise NotImplementedError

    @property
    def rounding(self) -> float:
        """How far twice `llf` may be off."""
        return 1e-6 * (1 + abs(self.llf) / 1000)

    @property
    def scale(self) -> np.ndarray:
        """For each parameter, the most that one unit of it moves an answer."""
        raise NotImplementedError

    def at(self, alpha: np.ndarray) -> Solution:
        """The likelihood's shape away from its maximum."""
        raise NotImplementedError

    @cached_property
    def index(self) -> pd.Index:
        """The names, as the index of a Series."""
        return pd.Index(self.names, name="parameter")

    @cached_property
    def nobs(self) -> float:
        """The number of persons who carry information."""
        total = float(self.data.weights @ (self.solution.moments.cell_of >= 0).any(axis=1))
        return int(total) if total.is_integer() else total

    def limits(self, matrix: np.ndarray) -> np.ndarray:
        """For each row c: 0 if c'α is finite, ±inf if it diverges, NaN if it is left open."""
        return self.solution.limits(matrix)

    def model_df(self, matrix: np.ndarray) -> np.ndarray:
        """The df of each row's model-based error."""
        return np.full(len(matrix), np.inf)

    def effects(self) -> pd.DataFrame:
        """A row for each trend and treatment effect."""
        rows = [j for j, parameter in enumerate(self.parameters) if parameter.term in EFFECTS]
        described = pd.DataFrame(
            [self.parameters[j][1:] for j in rows], columns=Parameter._fields[1:], dtype=object
        )
        if described["category"].isna().all():
            del described["category"]
        columns = self.columns(Linear(*(values[rows] for values in self.each)), 0.05)
        if (itemwise := described["item"].notna().to_numpy()).any():
            columns["p_holm"] = np.full(len(rows), np.nan)
            for term in EFFECTS:
                family = itemwise & (described["term"] == term).to_numpy()
                columns["p_holm"][family] = holm(columns[f"p_{self.inference}"][family])
        return pd.concat([described, pd.DataFrame(columns)], axis=1)

    def table(self) -> pd.DataFrame:
        """A row for each parameter."""
        return pd.DataFrame({"parameter": self.names} | self.columns(self.each, 0.05))

    @one_blas_thread
    def wald(self, restrictions: np.ndarray, point: np.ndarray, name: str) -> HypothesisTest:
        """Test that α differs from `point` in none of the restrictions."""
        self.require_convergence()
        q, directions = len(restrictions), whiten(self.solution, restrictions)
        if directions.shape[1] < q:
            note = "A tested estimate is not finite, so there is no Wald test. Use the LR test."
            return HypothesisTest(name, np.nan, q, np.nan, np.nan, self.inference, (note,))
        # The directions are Σ R' L⁻ᵀ, so R · directions is the root L of the estimates' covariance.
        z = np.linalg.solve(restrictions @ directions, restrictions @ (self.solution.alpha - point))
        p_robust, notes = wald_p(z, self.sandwich, directions)
        statistic = float(z @ z)
        p_model = chi_square_p(statistic, q)
        return HypothesisTest(name, statistic, q, p_model, p_robust, self.inference, tuple(notes))

    def embed(self, smaller: "Core") -> Embedding | None:
        """Where a smaller model lies in this one; None if not inside, or of an unknown kind."""
        return None

    def require_convergence(self) -> None:
        if not self.converged:
            raise ConvergenceError(
                "This fit did not converge, so no test is computed from it. Raise max_iter, or fit "
                "a model with fewer parameters."
            )

    @property
    def has_control(self) -> bool:
        return len(self.data.groups) > 1 and not self.data.doses

    def lacking_errors(self) -> list[str]:
        """A note on the finite estimates that have no robust error, if there are any."""
        lacking = np.isfinite(self.estimates) & np.isnan(self.each.se_robust)
        if not lacking.any():
            return []
        return [
            f"No robust error for {listing(np.array(self.names)[lacking], 5)}: too few "
            f"{self.sampling.unit}s bear on them."
        ]

    def stopped(self, remedy: str) -> str:
        """The note of a fit that did not converge."""
        return (
            f"The fit did not converge in {count(len(self.solution.history) - 1, 'iteration')}. "
            f"Its estimates are unreliable, and it gives no intervals or p-values. {remedy}"
        )

    @cached_property
    def estimates(self) -> np.ndarray:
        """α, with ±inf and NaN where it has no finite value."""
        if self.solution.cone is None:
            return self.solution.alpha
        return self.solution.alpha + self.limits(np.eye(len(self.parameters)))

    def _masked(self, covariance: np.ndarray) -> np.ndarray:
        finite = np.isfinite(self.estimates)
        return (
            covariance if finite.all() else np.where(np.outer(finite, finite), covariance, np.nan)
        )

    @cached_property
    def covariance_model(self) -> np.ndarray:
        return self._masked(self.solution.covariance)

    @cached_property
    @one_blas_thread
    def covariance_robust(self) -> np.ndarray:
        """The corrected sandwich."""
        outer = self.sandwich.covariance(self.solution.covariance)
        with np.errstate(invalid="ignore", divide="ignore"):
            root = self._robust[0] / np.sqrt(np.diag(outer))
        outer *= root
        outer *= root[:, None]
        return outer

    @cached_property
    @one_blas_thread
    def _robust(self) -> tuple[np.ndarray, np.ndarray]:
        """Each parameter's robust error and its df. Item parameters share one correction."""
        covariance = self.solution.covariance
        factor, df = (x.repeat(len(self.parameters)) for x in self.sandwich.correction(None)[:2])
        if own := [j for j, parameter in enumerate(self.parameters) if parameter.term != "item"]:
            factor[own], df[own], _ = self.sandwich.correction(covariance[:, own])
        return self._corrected(covariance, np.diag(self.covariance_model), factor) ** 0.5, df

    def _corrected(
        self, directions: np.ndarray, variance: np.ndarray, factor: np.ndarray
    ) -> np.ndarray:
        """The robust variances, beside the model's."""
        spread = self.sandwich.variances(directions)
        # Residuals that all vanish say nothing about the spread.
        return np.where(spread > 1e-9 * variance, spread * factor, np.nan)

    @cached_property
    def each(self) -> Linear:
        """Every parameter on its own."""
        se_model, (se_robust, df) = np.sqrt(np.diag(self.covariance_model)), self._robust
        return Linear(self.estimates, se_model, se_robust, df, np.full(len(df), np.inf))

    @one_blas_thread
    def linear(self, matrix: np.ndarray) -> Linear:
        limits = self.limits(matrix)
        directions = self.solution.covariance @ matrix.T
        variance = np.where(limits == 0, np.einsum("ij,ji->i", matrix, directions), np.nan)
        factor, df, _ = self.sandwich.correction(directions)
        robust = self._corrected(directions, variance, factor)
        estimate = matrix @ self.solution.alpha + limits
        return Linear(estimate, variance**0.5, robust**0.5, df, self.model_df(matrix))

    @np.errstate(invalid="ignore", divide="ignore")  # a fixed value has an error of 0
    def columns(self, linear: Linear, alpha: float) -> dict[str, np.ndarray]:
        """The numeric columns of every table of estimates."""
        check_level(alpha)
        estimate, se_model, se_robust, df, df_model = linear
        valid = 1.0 if self.converged else np.nan
        if self.inference == "robust":
            margin = valid * se_robust * special.stdtrit(df, 1 - alpha / 2)
        else:
            margin = valid * se_model * special.stdtrit(df_model, 1 - alpha / 2)
        return {
            "estimate": estimate,
            "se_model": se_model,
            "se_robust": se_robust,
            "ci_low": estimate - margin,
            "ci_high": estimate + margin,
            "p_model": valid * 2 * special.stdtr(df_model, -np.abs(estimate / se_model)),
            "p_robust": valid * 2 * special.stdtr(df, -np.abs(estimate / se_robust)),
        }


class LikelihoodCore(Core):
    """A core whose likelihood is that of an exponential family, and can be taken at any α."""

    likelihood: Likelihood

    @property
    def scale(self) -> np.ndarray:
        return self.likelihood.scale

    def at(self, alpha: np.ndarray) -> Solution:
        return at_point(self.likelihood, alpha)


def check_level(alpha: float) -> None:
    """Refuse a significance level that is none."""
    if not 0 < alpha < 1:
        raise DesignError(f"alpha={alpha!r} must lie between 0 and 1, such as 0.05.")
