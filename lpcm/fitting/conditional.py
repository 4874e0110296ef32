"""The core of a linear partial credit model, fitted by conditional maximum likelihood."""

from functools import cached_property

from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.solver import Solution
from lpcm.fitting.core import Core, Embedding, LikelihoodCore
from lpcm.fitting.divergence import divergence_notes
from lpcm.fitting.model import Model
from lpcm.fitting.nesting import embed
from lpcm.fitting.sandwich import Sampling, Sandwich
from lpcm.fitting.settings import Settings


class ConditionalCore(LikelihoodCore):
    """What lies behind a `Fit`.

    Attributes:
        omissions: Notes on parameters that were left out, which deserve a warning.
        remarks: Further notes.
    """

    likelihood: ConditionalLikelihood

    def __init__(
        self,
        model: Model,
        likelihood: ConditionalLikelihood,
        solution: Solution,
        sampling: Sampling,
        settings: Settings,
        omissions: list[str],
        remarks: list[str],
    ) -> None:
        sandwich = Sandwich(solution.moments, sampling)
        super().__init__(model, model.weights.parameters, solution, sandwich, settings)
        self.likelihood, self.omissions, self.remarks = likelihood, omissions, remarks

    @cached_property
    def warnings(self) -> list[str]:
        if self.converged:
            return self.omissions + divergence_notes(self, self.likelihood)
        stopped = self.stopped("Raise max_iter, or fit a model with fewer parameters.")
        return [*self.omissions, stopped]

    def embed(self, smaller: Core) -> Embedding | None:
        if not isinstance(smaller, ConditionalCore):
            return None
        return embed(smaller.model, self.model, self.likelihood)
