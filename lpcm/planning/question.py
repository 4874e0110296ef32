"""The test whose power is wanted."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, get_args

from lpcm._errors import DesignError, check_choice, listing, suggest
from lpcm._labels import labelled
from lpcm.data import Responses
from lpcm.design.options import Options
from lpcm.fitting import fit
from lpcm.fitting.contrasts import Contrasts
from lpcm.fitting.core import check_level
from lpcm.fitting.hypothesis_test import Inference
from lpcm.hypotheses import compare
from lpcm.planning.scenario import Scenario

Method = Literal["lr", "wald", "score", "gradient"]
Arguments = Mapping[str, Any]

_MODEL_ARGUMENTS = [*(field.name for field in fields(Options)), "weights", "free"]


@dataclass(frozen=True, eq=False)
class Question:
    """A nested pair, each as the arguments of `lpcm.fit`; or contrasts in the alternative."""

    null: dict[str, Any] | None
    alternative: dict[str, Any]
    contrasts: Contrasts | None
    method: Method
    alpha: float
    inference: Inference
    subject: str  # the null model, in words

    @classmethod
    def of(
        cls,
        truth: Scenario,
        null: Arguments | None,
        alternative: Arguments | None,
        contrasts: Contrasts | None,
        method: Method | None,
        alpha: float,
        inference: Inference,
    ) -> Self:
        """By default, the simulated model against itself without the treatment effects."""
        check_level(alpha)
        check_choice("inference", inference, get_args(Inference))
        inference = "model" if inference == "model" else "robust"  # as a plain string
        check_choice("method", method, [*get_args(Method), None])
        null, alternative = labelled(null, "null="), labelled(alternative, "alternative=")
        if truth.model is None and alternative is None:
            raise DesignError(
                "This fit has freed items. Say which model the trial will be analyzed with, as in "
                "alternative={'free': {'q1': 'group'}}."
            )
        larger = _amended("alternative", truth.model or {}, alternative or {})
        if contrasts is not None:
            if null is not None or method not in (None, "wald"):
                raise DesignError("contrasts= makes a Wald test, so leave out null= and method=.")
            return cls(None, larger, contrasts, "wald", alpha, inference, "")
        if null is None:
            if "weights" in larger:
                raise DesignError(
                    "With a hand-written w, say what is tested: contrasts= with its parameters' "
                    "names, or null={'weights': a smaller w}."
                )
            null = {truth.main_effect: "none"}
        smaller = _amended("null", larger, null)
        subject = listing(
            "a smaller w" if name == "weights" else f"{name}={value!r}"
            for name, value in null.items()
        )
        return cls(smaller, larger, None, method or "lr", alpha, inference, subject)

    def p_values(self, data: Responses) -> tuple[float, float]:
        """The robust and the model-based one, as an analyst would get them."""
        larger = fit(data, **self.alternative)
        if self.null is None:
            assert self.contrasts is not None
            test = larger.wald_test(self.contrasts)
        else:
            test = compare(fit(data, **self.null), larger, self.method)
        return test.p_robust, test.p_model


def _amended(argument: str, model: Arguments, changes: Arguments) -> dict[str, Any]:
    if not isinstance(changes, Mapping):
        raise DesignError(
            f"{argument}= takes a dict of lpcm.fit's arguments, such as {{'treatment': 'none'}} or "
            "{'weights': w}."
        )
    for name in changes.keys() - set(_MODEL_ARGUMENTS):
        raise DesignError(f"{argument}= cannot set {name!r}. {suggest(name, _MODEL_ARGUMENTS)}")
    # A weight array is a whole model: it neither takes options nor lends any.
    whole = "weights" in changes or ("weights" in model and changes.keys() - {"free"})
    return {**changes} if whole else {**model, **changes}
