"""`lpcm loglinear`: dependence, differential item functioning and further scores."""

import argparse
from typing import TYPE_CHECKING, Any

from lpcm._errors import DesignError
from lpcm.cli.analyze import add_format_argument
from lpcm.cli.reading import add_read_arguments, assignment, comma_list, read_data

if TYPE_CHECKING:
    from lpcm._text import Page
    from lpcm.data import Responses
    from lpcm.fitting import HypothesisTest

_EXAMPLE = """\
examples:
  lpcm loglinear trial.csv --person id --time visit --group arm --items "q*" --screen
  lpcm loglinear trial.csv --person id --time visit --group arm --items "q*" \\
      --terms "q1:q2,q3:group,linear(*:previous)" --margin q1:q2
  lpcm loglinear exam.csv --items "q*" --logit
"""
# The first choice is the default.
_CHOICES = {
    "scores": (["raw", "categories", "none"], "what is conditioned on"),
    "trend": (["common", "item", "none"], "the control's change"),
    "treatment": (["common", "item", "none"], "the other groups' further change"),
    "thresholds": (["partial_credit", "rating_scale"], "each item's own, or shared"),
    "contrast": (["simple", "deviation", "last"], "levels against the first, the mean or the last"),
    "blanks": (["adjust", "ignore"], "what becomes of a term with a missing answer"),
    "method": (["newton", "ipf"], "Newton–Raphson, or iterative proportional fitting"),
    "inference": (["robust", "model"], "which errors the intervals follow"),
}
_SHOWN = 20  # rows of the screen in text


def add_parser(commands: Any) -> None:
    summary = "test and model dependence between answers, and items that differ by group or score"
    parser = commands.add_parser("loglinear", help=summary, description=summary, epilog=_EXAMPLE)
    add_read_arguments(parser)
    lists: dict[str, Any] = {"type": comma_list, "action": "extend", "metavar": "LIST"}
    model = parser.add_argument_group("model")
    model.add_argument(
        "--terms", help="such as q1:q2, q3:group, q4:score, q5:previous, linear(q1:q2)", **lists
    )
    for name, (choices, text) in _CHOICES.items():
        default = choices[0]
        model.add_argument(
            f"--{name}", choices=choices, default=default, help=f"{text} (default: {default})"
        )
    model.add_argument(
        "--weight-sum",
        type=assignment,
        action="append",
        metavar="NAME[:ITEMS]=WEIGHTS",
        help="in place of --scores: a score with these category weights, over all items or the "
        "listed ones, as in mood:q1,q2=0,1,2; repeatable",
    )
    model.add_argument("--cluster", metavar="COLUMN", help="the independent units, such as sites")
    model.add_argument(
        "--logit", action="store_true", help="fit Mellenbergh & Vijn's logit model instead"
    )
    output = parser.add_argument_group("output")
    output.add_argument("--screen", action="store_true", help="rank the usual further terms")
    output.add_argument("--candidates", help="rank these further terms", **lists)
    output.add_argument("--margin", help="show these marginal tables, such as q1:q2", **lists)
    add_format_argument(output)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from lpcm.report.serialization import document

    data = read_data(args, args.cluster)
    page, content = (_logit if args.logit else _loglinear)(data, args)
    page.bullets(data.notes)
    print(document(**content, data_notes=data.notes) if args.format == "json" else page)


def _loglinear(data: "Responses", args: argparse.Namespace) -> tuple["Page", dict]:
    import pandas as pd

    from lpcm import loglinear
    from lpcm.fitting.estimates import core_of
    from lpcm.hypotheses import compare

    options = {name: getattr(args, name) for name in (*_CHOICES, "cluster")}
    if args.weight_sum:
        options["scores"] = _weight_sums(args)
    fit = loglinear.fit(data, args.terms or [], **options)
    page = fit.summary()
    content = {name: getattr(fit, name) for name in ("terms", "llf", "n_params", "nobs")}
    content |= {
        "options": options,
        "converged": fit.converged,
        "parameters": pd.concat([fit.params, fit.bse], axis=1).reset_index(),
        "effects": fit.effects,
        "interactions": fit.interactions,
        "notes": [*fit.notes, *core_of(fit).sparse],
    }
    if fit.converged and not core_of(fit).sparse:
        content |= {name: getattr(fit, name) for name in ("deviance", "pearson_chi2", "df_resid")}
    if fit.converged and len(fit.interactions):
        test = compare(loglinear.fit(data, **options), fit)
        page.heading("The terms together")
        page.table(pd.DataFrame([_record(test)]).drop(columns="notes"))
        page.bullets(test.notes)
        content["test_of_terms"] = _record(test)
    content["margins"] = {name: fit.margin(name) for name in args.margin or []}
    for name, margin in content["margins"].items():
        page.heading(f"Margin {name}")
        page.table(margin)
    if args.screen or args.candidates:
        content["screen"] = table = loglinear.screen(fit, args.candidates)
        shown = table.head(_SHOWN)
        page.heading(f"Further terms by score test: the first {len(shown)} of {len(table)}")
        page.table(shown.drop(columns="note"))
        page.bullets([f"{row.term}: {row.note}" for row in shown.itertuples() if row.note])
    return page, content


def _logit(data: "Responses", args: argparse.Namespace) -> tuple["Page", dict]:
    import pandas as pd

    from lpcm.loglinear import logit_model

    others = ("terms", "weight_sum", "cluster", "screen", "candidates", "margin")
    given = [name for name in others if getattr(args, name)]
    given += [name for name, (choices, _) in _CHOICES.items() if getattr(args, name) != choices[0]]
    if given:
        raise DesignError(f"--{given[0].replace('_', '-')} does not apply with --logit. Drop one.")
    fit = logit_model(data)
    content = {name: getattr(fit, name) for name in ("pearson_chi2", "deviance", "df_resid")}
    return fit.summary(), content | {
        "parameters": pd.concat([fit.params, fit.bse], axis=1).reset_index(),
        "item_contributions": fit.item_contributions.reset_index(),
        "notes": fit.notes,
    }


def _weight_sums(args: argparse.Namespace) -> dict[str, Any]:
    if args.scores != "raw":
        raise DesignError("--weight-sum replaces --scores. Give only one of them.")
    scores: dict[str, Any] = {}
    for key, text in args.weight_sum:
        name, _, items = key.partition(":")
        weights = comma_list(text)
        if name in scores and not (items and isinstance(scores[name], dict)):
            raise DesignError(f"--weight-sum gives {name} twice. List each one's items.")
        by_item = dict.fromkeys(comma_list(items), weights)
        scores[name] = scores.get(name, {}) | by_item if items else weights
    return scores


def _record(test: "HypothesisTest") -> dict[str, Any]:
    fields = ("name", "statistic", "df", "p_model", "p_robust", "notes")
    return {name: getattr(test, name) for name in fields}
