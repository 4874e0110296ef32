"""The core of a loglinear fit."""

from functools import cached_property

from lpcm._errors import DesignError
from lpcm.cml.solver import Solution
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.core import Core, Embedding, LikelihoodCore
from lpcm.fitting.divergence import not_finite
from lpcm.fitting.sandwich import Sampling, Sandwich
from lpcm.fitting.settings import Settings
from lpcm.loglinear.full_table import FullTable
from lpcm.loglinear.nesting import embed
from lpcm.loglinear.problem import Problem
from lpcm.loglinear.space import Space

_SPARSE = 0.2  # Cochran's rule: at most this share of the cells may expect under 5


class LoglinearCore(LikelihoodCore):
    """What lies behind a `LoglinearFit`."""

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        sampling: Sampling,
        settings: Settings,
        background: tuple[str, ...],
    ) -> None:
        sandwich = Sandwich(solution.moments, sampling)
        super().__init__(problem.model, problem.parameters, solution, sandwich, settings)
        self.problem, self.likelihood = problem, problem.likelihood
        self.full_table = FullTable(problem, solution, background)

    @property
    def sparse(self) -> tuple[str, ...]:
        """A note if the full table is too sparse for χ²."""
        if (share := self.full_table.sparse_share) <= _SPARSE:
            return ()
        return (
            f"The full table is too sparse for G² and Pearson's χ² to follow χ²: {share:.0%} of "
            "its cells lie in strata with under 5 persons to a cell. Test single terms with "
            "lpcm.compare or lpcm.loglinear.screen.",
        )

    @cached_property
    def warnings(self) -> list[str]:
        warnings = list(self.problem.omissions)
        if not self.converged:
            remedy = "Raise max_iter, use method='newton', or fit a model with fewer parameters."
            warnings.append(self.stopped(remedy))
        elif self.solution.cone is not None:
            warnings.append(
                f"{not_finite(self.names, self.solution)} The usual cause is an empty cell in a "
                "marginal table: margin() shows it, and a linear() term avoids it."
            )
        return warnings

    def embed(self, smaller: Core) -> Embedding | None:
        if not isinstance(smaller, LoglinearCore | ConditionalCore):
            return None
        inner = smaller.problem if isinstance(smaller, LoglinearCore) else smaller.model
        own = self.problem.space
        other = inner.space if isinstance(inner, Problem) else Space.of(inner)
        if not (own.determines(other) and other.determines(own)):
            raise DesignError(
                "The two fits condition on different scores, so their likelihoods cannot be "
                "compared. Give both the same scores, or use lpcm.loglinear.compare_scores."
            )
        return embed(inner, self.problem)
