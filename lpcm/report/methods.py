"""How an analysis was made, in words for a paper's methods section."""

from lpcm._errors import listing
from lpcm._text import count, visit
from lpcm._version import __version__
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import Analysis
from lpcm.mixed.notes import description

_SHAPES = {
    "free": "free at each follow-up",
    "constant": "the same at all follow-ups",
    "linear": "linear in time",
}


def methods(analysis: Analysis) -> list[str]:
    """A paragraph on the mixed models, and one on the chain."""
    return [text for text in (_of_primary(analysis), _of_chain(analysis)) if text]


def _of_primary(analysis: Analysis) -> str:
    parts = []
    if (fit := analysis.mixed) is not None:
        parts += [
            f"The effect at {visit(analysis.primary)} was estimated by a mixed model in two steps. "
            "Items were fitted by conditional maximum likelihood, given each visit's raw score. "
            "Persons' traits at the visits were then taken to be normal, and fitted by marginal "
            "likelihood, with missed visits missing at random.",
            description(core_of(fit).steps),
            "Robust errors come from a sandwich over both steps, corrected for small samples."
            * (fit.inference == "robust"),
        ]
    if (fit := analysis.mmrm) is not None:
        errors = "Satterthwaite's df" if fit.inference == "model" else "cluster-robust errors"
        parts += [
            "The change in the total score was analysed by a mixed model for repeated measures "
            f"(MMRM), with REML and {errors}.",
            description(core_of(fit).steps),
        ]
    if analysis.sensitivity is not None:
        parts.append(
            "Dropout analyses imputed conditional means, with information-anchored errors."
        )
    if analysis.subgroups:
        parts.append(f"Interactions with {listing(analysis.subgroups)} were tested by Wald tests.")
    return " ".join(filter(None, parts))


def _of_chain(analysis: Analysis) -> str:
    data, options = analysis.data, analysis.options
    terms = {parameter.term for parameter in core_of(analysis.main_fit).parameters}
    own = options["thresholds"] == "partial_credit"
    parts = [
        f"Answers to {count(len(data.items), 'item')} at {count(len(data.times), 'visit')} were "
        "analysed with the linear partial credit model (Fischer & Ponocny, 1994), fitted by "
        f"conditional maximum likelihood with lpcm {__version__}.",
        "Each item had its own thresholds." if own else "Items shared rating-scale thresholds.",
    ]
    if not isinstance(traits := options["traits"], str) or traits != "common":
        unit = "item" if isinstance(traits, str) else "subscale"
        parts.append(f"Each {unit} measured a trait of its own.")
    if "trend" in terms:
        parts.append(f"The trend was {_SHAPES[options['trend_shape']]}.")
    if "treatment" in terms:
        shape = options["treatment_shape"] or ("constant" if data.doses else "free")
        basis = "per unit of dose" if data.doses else f"relative to group {data.groups[0]}"
        parts.append(f"Treatment effects, {basis}, were {_SHAPES[shape]}.")
    if (data.scores < 0).any():
        parts.append("Missing answers were left out of the likelihood; none was imputed.")
    if analysis.results:
        parts.append(
            f"Nested models were compared by likelihood-ratio tests at the "
            f"{100 * options['alpha']:g}% level, without adjustment for their number."
        )
    units = f"the levels of {options['cluster']}" if options["cluster"] else "persons"
    parts.append(
        f"P-values and 95% intervals are robust: they rest on a sandwich estimate of variance with "
        f"{units} as the independent units."
        if options["inference"] == "robust"
        else "P-values and 95% intervals are model-based: they assume that the model holds in full."
    )
    return " ".join(parts)
