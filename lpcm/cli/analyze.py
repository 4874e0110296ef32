"""`lpcm analyze`: from a file to the chain of tests."""

import argparse
from typing import TYPE_CHECKING, Any

from lpcm.cli.reading import add_read_arguments, read_data

if TYPE_CHECKING:
    from lpcm.data import Responses

_EXAMPLE = """\
example:
  lpcm analyze trial.csv --person id --time visit --group arm --control placebo \\
      --items "q*" --categories 1-4 --reverse q3,q7
"""


def add_parser(commands: Any) -> None:
    summary = "test whether people changed, and whether the treatment did it"
    parser = commands.add_parser("analyze", help=summary, description=summary, epilog=_EXAMPLE)
    add_read_arguments(parser)
    add_analysis_arguments(parser)
    parser.set_defaults(run=run)


def add_format_argument(flags: Any) -> None:
    flags.add_argument("--format", choices=["text", "json"], default="text", help="default: text")


def add_analysis_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `analyze` and `demo` share."""
    model = parser.add_argument_group("analysis")
    model.add_argument(
        "--thresholds",
        choices=["partial_credit", "rating_scale"],
        default="partial_credit",
        help="each item's own, or shared by the items (default: partial_credit)",
    )
    model.add_argument(
        "--inference",
        choices=["robust", "model"],
        default="robust",
        help="which p-values the intervals and verdicts follow (default: robust)",
    )
    model.add_argument("--cluster", metavar="COLUMN", help="the independent units, such as sites")
    model.add_argument("--alpha", type=float, default=0.05, help="the level (default: 0.05)")
    add_format_argument(parser.add_argument_group("output"))


def run(args: argparse.Namespace) -> None:
    show(read_data(args, args.cluster), args)


def show(data: "Responses", args: argparse.Namespace) -> None:
    """Analyse the data, and write what the flags ask for."""
    from lpcm.hypotheses import analyze
    from lpcm.report import to_json

    analysis = analyze(
        data,
        thresholds=args.thresholds,
        inference=args.inference,
        cluster=args.cluster,
        alpha=args.alpha,
    )
    print(to_json(analysis) if args.format == "json" else analysis)
