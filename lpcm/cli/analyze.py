"""`lpcm analyze`: from a file to the chain of tests."""

import argparse
import os
import sys
from typing import TYPE_CHECKING, Any

from lpcm._errors import DataError, EstimationWarning, warn
from lpcm.cli.reading import add_read_arguments, input_files, read_data

if TYPE_CHECKING:
    from lpcm.data import Responses

_EXAMPLE = """\
example:
  lpcm analyze trial.csv --person id --time visit --group arm --control placebo \\
      --items "q*" --categories 1-4 --reverse q3,q7 --report trial.html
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
    output = parser.add_argument_group("output")
    add_format_argument(output)
    output.add_argument(
        "--checks", action="store_true", help="also check the model, splitting by the covariates"
    )
    output.add_argument("--report", metavar="OUT.html", help="write a report, with the checks")
    output.add_argument(
        "--tables",
        metavar="OUT.xlsx|FOLDER",
        help="write the tables, as a workbook or as CSV files",
    )


def run(args: argparse.Namespace) -> None:
    check_outputs(args, *input_files(args))
    show(read_data(args, args.cluster), args)


def check_outputs(args: argparse.Namespace, *data_files: str | None) -> None:
    """Before any work, refuse an output that cannot be written or would replace a data file."""
    from lpcm.report.exports import table_paths
    from lpcm.report.files import report_path

    targets = [] if args.report is None else [report_path(args.report)]
    targets += [] if args.tables is None else table_paths(args.tables)
    for source in (os.path.expanduser(name) for name in data_files if name):
        for target in targets:
            linked = target.exists() and os.path.exists(source) and target.samefile(source)
            if linked or os.path.realpath(target) == os.path.realpath(source):
                raise DataError(f"{target} holds the input data. Write to another path.")


def show(data: "Responses", args: argparse.Namespace, preface: str | None = None) -> None:
    """Analyse the data, and write what the flags ask for. Files come first: a pipe may close."""
    from lpcm._text import Page, paragraph
    from lpcm.hypotheses import analyze
    from lpcm.report import to_json, write_html, write_tables
    from lpcm.report.provenance import usual_checks

    analysis = analyze(
        data,
        thresholds=args.thresholds,
        inference=args.inference,
        cluster=args.cluster,
        alpha=args.alpha,
    )
    checks = None
    if args.checks or args.report:
        checks = usual_checks(analysis, getattr(args, "covariates", None))
        if checks is None:
            warn("The checks were not run, since the fit did not converge.", EstimationWarning)
    if args.report:
        path = write_html(analysis, args.report, preface=preface, checks=checks or False)
        print(f"lpcm: wrote {path}", file=sys.stderr)
    if args.tables:
        print(f"lpcm: wrote {write_tables(analysis, args.tables, checks=checks)}", file=sys.stderr)

    shown = checks if args.checks else None
    if args.format == "json":
        print(to_json(analysis, checks=shown))
        return
    parts: list[object] = [paragraph(preface), analysis] if preface else [analysis]
    if shown:
        parts += [heading := Page(), shown]
        heading.heading("Model checks")
    print(*parts, sep="\n\n")
