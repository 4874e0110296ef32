"""`lpcm power`: power, sample size or the smallest detectable effect of a planned trial."""

import argparse
from typing import TYPE_CHECKING, Any

from lpcm._errors import DesignError
from lpcm._limits import MAX_CATEGORIES, MAX_GROUPS, MAX_TIMES, MAX_VIRTUAL_ITEMS
from lpcm.cli.analyze import add_format_argument
from lpcm.cli.reading import comma_list

if TYPE_CHECKING:
    from lpcm.design import Design
    from lpcm.planning import Power

_EXAMPLE = """\
Give --n and --effect for the power, --effect alone for the sample size, or --n alone for the
smallest detectable effect. SDs are in logits, and so are effects unless --unit says otherwise.
--unit points, any other flag of the primary analysis, or a --change-sd for each group plans the
mixed model's test at one visit. Otherwise the test is that of all the conditional model's treatment
effects. For doses, a pilot or other tests, use lpcm.planning in Python.

examples:
  lpcm power --n-items 9 --n-categories 4 --change-sd 1 --randomized --effect -3 --unit points
  lpcm power --n-items 10 --n-categories 4 --change-sd 0.5 --n 120 --effect -0.4
  lpcm power --n-items 10 --n-categories 4 --change-sd 0.5 --effect -0.4 --allocation 1,2
  lpcm power --n-items 10 --n-categories 4 --change-sd 0.5 --n 40,80 --replications 2000 --seed 1
"""
_ASSUMED = {
    "blanks": "the share of answers left blank (default: 0)",
    "dependence_sd": "the SD of a person's lasting tendency on each item (default: 0)",
    "change_correlation": "between a person's changes at two follow-ups (default: 0.5)",
    "trait_mean": "the trait's mean at baseline; the items centre on 0 (default: 0)",
    "trait_sd": "the trait's SD at baseline (default: 1)",
}
_ONE_OR_MORE = ("change_sd", "dropout", "baseline_correlation", "dropout_odds_ratio", "entry")


class _Unstated(str):
    """A default that leaves the choice to lpcm.planning."""


def add_parser(commands: Any) -> None:
    summary = "work out a trial's power, sample size or smallest detectable effect"
    parser = commands.add_parser("power", help=summary, description=summary, epilog=_EXAMPLE)
    trial = parser.add_argument_group("the trial (lists take commas)")
    trial.add_argument("--n-items", type=int, required=True, metavar="N", help="how many items")
    trial.add_argument("--n-categories", type=int, required=True, metavar="N", help="for each item")
    trial.add_argument(
        "--n-visits", type=int, default=2, metavar="N", help="baseline included (default: 2)"
    )
    trial.add_argument(
        "--n-groups", type=int, default=2, metavar="N", help="control included (default: 2)"
    )
    size = trial.add_mutually_exclusive_group()
    size.add_argument("--n", type=counts, metavar="LIST", help="persons in all, or in each group")
    size.add_argument("--allocation", type=numbers, metavar="LIST", help="such as 1,2")

    truth = parser.add_argument_group("what is assumed")
    truth.add_argument(
        "--change-sd",
        type=numbers,
        required=True,
        metavar="LIST",
        help="the SD of individual change, or one for each group; 0 overstates power",
    )
    truth.add_argument(
        "--effect",
        type=numbers,
        metavar="LIST",
        help="each treated group's change less the control's, or a single group's change: one "
        "value, or one for each follow-up",
    )
    truth.add_argument("--trend", type=float, metavar="X", help="the control's change (default: 0)")
    truth.add_argument(
        "--dropout",
        type=numbers,
        metavar="LIST",
        help="the share who have left by the last visit, or one for each group (default: 0)",
    )
    for name, text in _ASSUMED.items():
        truth.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="X", help=text)

    _add_primary_arguments(parser.add_argument_group("the primary analysis"))

    test = parser.add_argument_group("the test")
    test.add_argument("--target", type=float, help="the power to reach (default: 0.8)")
    test.add_argument("--alpha", type=float, default=0.05, help="the level (default: 0.05)")
    test.add_argument(
        "--inference",
        choices=["robust", "model"],
        default=_Unstated("robust"),
        help="default: robust, or model with --scale score",
    )
    test.add_argument("--replications", type=int, metavar="N", help="also simulate N trials")
    test.add_argument("--seed", type=int, help="for the simulation")
    test.add_argument("--jobs", type=int, metavar="N", help="its processes (default: all cores)")
    add_format_argument(parser.add_argument_group("output"))
    parser.set_defaults(run=run)


def _add_primary_arguments(group: Any) -> None:
    group.add_argument(
        "--randomized", action="store_true", default=None, help="adjust for the baseline"
    )
    group.add_argument(
        "--primary", type=int, metavar="N", help="the visit tested; baseline is 0 (default: last)"
    )
    group.add_argument(
        "--scale", choices=["trait", "score"], help="score is the total's MMRM (default: trait)"
    )
    group.add_argument(
        "--unit", choices=["logits", "points"], help="of --effect and --trend (default: logits)"
    )
    for flag, text in {
        "--baseline-correlation": "of change with the baseline, or one for each group (default: 0)",
        "--entry": "the lowest total admitted at baseline, or the lowest and the highest",
        "--dropout-odds-ratio": "for a point of the last total, or one for each group (default: 1)",
    }.items():
        group.add_argument(flag, type=numbers, metavar="LIST", help=text)


def counts(text: str) -> list[int]:
    return [int(value) for value in comma_list(text)]


def numbers(text: str) -> list[float]:
    return [float(value) for value in comma_list(text)]


def run(args: argparse.Namespace) -> None:
    from lpcm.report.serialization import document

    result = _solve(args)
    if args.format == "text":
        print(result)
        return
    scalars = ("name", "df", "alpha", "inference", "power", "n", "sizes", "effect", "assumptions")
    content = {name: getattr(result, name) for name in scalars}
    content |= {"tests": result.table.to_dict("index"), "effects": result.effects}
    content |= {name: getattr(result, name) for name in ("replications", "failures", "seed")}
    content |= {"sources": result.sources} if result.sources else {}
    print(document(**content, curve=result.curve(), notes=result.notes))


def _solve(args: argparse.Namespace) -> "Power":
    from lpcm import planning

    if args.n is None and args.effect is None:
        raise DesignError(
            "Give --effect for the sample size, --n for the detectable effect, or both for power."
        )
    design = _design(args)
    tested = ("randomized", "primary", "scale", "target", "alpha", "inference")
    given = {
        name: value[0] if name in _ONE_OR_MORE and len(value) == 1 else value
        for name in (*_ASSUMED, *_ONE_OR_MORE, *tested, "replications", "seed")
        if not isinstance(value := getattr(args, name), _Unstated | None)
    }
    given["points" if args.unit == "points" else "parameters"] = _parameters(args, design)
    given["n_jobs"] = args.jobs
    if args.n is None:
        return planning.sample_size(design, allocation=args.allocation, **given)
    n = args.n[0] if len(args.n) == 1 else args.n
    if args.effect is None:
        return planning.detectable_effect(design, n, **given)
    if args.target is not None:
        raise DesignError("--n and --effect settle the power. Leave out one of them, or --target.")
    return planning.power(design, n, **given)


def _design(args: argparse.Namespace) -> "Design":
    from lpcm.design import Design

    for name, low, high in (
        ("n_items", 1, MAX_VIRTUAL_ITEMS),
        ("n_categories", 2, MAX_CATEGORIES),
        ("n_visits", 2, MAX_TIMES),
        ("n_groups", 1, MAX_GROUPS),
    ):
        if not low <= getattr(args, name) <= high:
            raise DesignError(f"--{name.replace('_', '-')} must be from {low} to {high:,}.")
    treated = (
        ["treated"] if args.n_groups == 2 else [f"treated {g}" for g in range(1, args.n_groups)]
    )
    items = {f"q{i + 1}": args.n_categories - 1 for i in range(args.n_items)}
    return Design(items, range(args.n_visits), ["control", *treated] if treated else ["all"])


def _parameters(args: argparse.Namespace, design: "Design") -> dict[str, float]:
    treated, follow_ups = design.groups[1:], design.times[1:]
    if args.trend is not None and not treated:
        raise DesignError("With one group, its change is the effect. Give --effect, not --trend.")
    values = {} if args.trend is None else {"trend": args.trend}
    if args.effect is None:
        return values
    effects = args.effect * len(follow_ups) if len(args.effect) == 1 else args.effect
    if len(effects) != len(follow_ups):
        raise DesignError(
            f"--effect needs one value, or one for each follow-up ({len(follow_ups)})."
        )
    for time, effect in zip(follow_ups, effects, strict=True):
        names = [f"treatment[{group}, {time}]" for group in treated] or [f"trend[{time}]"]
        values |= dict.fromkeys(names, effect)
    return values
