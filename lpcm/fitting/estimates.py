"""What every fitted model answers to: estimates, errors, intervals and Wald tests."""

from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, listing
from lpcm._rank import aliases
from lpcm._text import Displayed
from lpcm.cml.bfgs import Iteration
from lpcm.fitting.contrasts import Contrasts, contrast_matrix, contrast_values
from lpcm.fitting.core import Core
from lpcm.fitting.hypothesis_test import HypothesisTest

Inside = TypeVar("Inside", bound=Core, covariant=True)


class Estimates(Displayed, Generic[Inside]):
    """The extractors that all of lpcm's likelihood fits share.

    Attributes:
        data: The responses that were fitted.
        inference: "robust" or "model": what feeds `bse`, `pvalues` and the intervals.
        llf: The conditional log-likelihood; its supremum where estimates are infinite.
        n_params: The number of free parameters, infinite ones included.
        converged: Whether the maximum or supremum was reached.
    """

    def __init__(self, core: Inside) -> None:
        self._core, self.data, self.inference = core, core.data, core.inference
        self.llf, self.n_params, self.converged = core.llf, core.n_params, core.converged

    @property
    def nobs(self) -> float:
        """The number of persons who carry information."""
        return self._core.nobs

    @property
    def aic(self) -> float:
        """Akaike's criterion, from `llf`."""
        return 2 * self.n_params - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with `nobs` as the sample size."""
        return float(np.log(self.nobs) * self.n_params - 2 * self.llf)

    @property
    def params(self) -> pd.Series:
        """The estimates by name: ±inf where they diverge, NaN where the data leave them open."""
        return self._series(self._core.estimates, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        if self.inference == "model":
            return self._series(np.sqrt(np.diag(self._core.covariance_model)), "se")
        return self._series(self._core.each.se_robust, "se")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for each parameter against 0."""
        return self._series(self._core.columns(self._core.each, 0.05)[f"p_{self.inference}"], "p")

    @property
    def history(self) -> pd.DataFrame:
        """The iterations: ln L, the largest gradient, the step's length, its cost and its kind."""
        frame = pd.DataFrame(self._core.solution.history, columns=Iteration._fields)
        return frame.rename_axis("iteration")

    @property
    def effects(self) -> pd.DataFrame:
        """The trend and treatment effects with 95% intervals: in logits, or for totals in points.

        Effects per item or subscale add `p_holm`, adjusted within each term. Effects per threshold
        add `category`.
        """
        return self._core.effects()

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimates, of the kind that `inference` picks."""
        matrix = (
            self._core.covariance_robust
            if self.inference == "robust"
            else self._core.covariance_model
        )
        return pd.DataFrame(matrix, self._core.names, self._core.names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals that cover with probability 1 - alpha. Columns 0 and 1, as in statsmodels."""
        columns = self._core.columns(self._core.each, alpha)
        return pd.DataFrame({0: columns["ci_low"], 1: columns["ci_high"]}, self._core.names)

    def contrast(self, contrasts: Contrasts, *, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate linear combinations of parameters, with errors, intervals and p-values.

        Args:
            contrasts: {name: coefficient}, a parameter's name, a list of those, or a matrix.
            alpha: One minus the intervals' coverage.
        """
        matrix, labels = contrast_matrix(contrasts, self._core.names)
        return pd.DataFrame(self._core.columns(self._core.linear(matrix), alpha), labels)

    def wald_test(self, contrasts: Contrasts, *, value: Any = 0.0) -> HypothesisTest:
        """Test that all the `contrasts`, written as for `contrast`, equal `value`.

        `value` is one number, a list, or a dict or Series by the labels that `contrast` shows.
        """
        matrix, labels = contrast_matrix(contrasts, self._core.names)
        values = contrast_values(contrasts, value, labels)
        point = np.linalg.lstsq(matrix, values)[0]
        if not np.allclose(matrix @ point, values):
            raise DesignError("These contrasts cannot all have those values. Leave one out.")
        matrix = np.delete(matrix, list(aliases(matrix @ matrix.T)), axis=0)
        return self._core.wald(matrix, point, f"Wald test of {listing(labels, 3)}")

    def _series(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, self._core.index.view(), name=name, copy=True)


def core_of(fit: Estimates[Inside]) -> Inside:
    """What lies behind a fit, for the rest of the package."""
    return fit._core
