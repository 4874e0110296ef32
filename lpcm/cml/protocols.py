"""What the solver and the sandwich need of a model. Loglinear models supply the same."""

from typing import Protocol, runtime_checkable

import numpy as np


class Moments(Protocol):
    """The second moments of the sufficient statistics T at one α."""

    @property
    def information(self) -> np.ndarray: ...

    @property
    def cell_of(self) -> np.ndarray:
        """Persons × any: the cells whose variances sum to a person's; -1 is none."""

    def scores(self, persons: slice) -> np.ndarray:
        """Persons × parameters: observed less expected T, unweighted."""

    def variances(self, directions: np.ndarray) -> np.ndarray:
        """Cells × directions: Var(a'T) for each column a, up to a common factor."""


class Likelihood(Protocol):
    """The log-likelihood of an exponential family with sufficient statistics T."""

    @property
    def scale(self) -> np.ndarray:
        """For each parameter, the most logits that one unit of it moves an answer."""

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """Starting values, and a positive definite approximation of the information."""

    def evaluate(self, alpha: np.ndarray) -> tuple[float, np.ndarray]:
        """ln L and its gradient. ln L is NaN where it is out of reach."""

    def moments(self, alpha: np.ndarray) -> Moments: ...

    def reach(self, bound: np.ndarray) -> float:
        """An upper bound on the range of d'T over a unit's patterns, for any |d| ≤ bound."""

    def shortfalls(self, direction: np.ndarray) -> np.ndarray:
        """Rows T(observed) - T(best), for persons whose answers do not maximise d'T."""


@runtime_checkable
class Exchanging(Protocol):
    """A likelihood that can tell some of the bounds on its cone without `shortfalls`."""

    @property
    def shortfall_cost(self) -> float:
        """Rough nanoseconds for one call of `shortfalls`."""

    def exchanges(self, basis: np.ndarray) -> np.ndarray:
        """Rows (T(observed) - T(other)) · basis, of length 1, for some of the other patterns."""
