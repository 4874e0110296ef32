"""`lpcm analyze`: from a file to a conclusion."""

import argparse
import os
import sys
from typing import TYPE_CHECKING, Any

from lpcm._errors import DataError, EstimationWarning, warn
from lpcm.cli.reading import add_read_arguments, comma_list, input_files, read_data

if TYPE_CHECKING:
    from lpcm.data import Responses

_EXAMPLE = """\
example:
  lpcm analyze trial.csv --person id --time visit --group arm --control placebo \\
      --items "q*" --categories 1-4 --reverse q3,q7 --randomized --report trial.html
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
    lists: dict[str, Any] = {"type": comma_list, "action": "extend", "metavar": "LIST"}
    model.add_argument(
        "--randomized", action="store_true", help="the groups were assigned at random"
    )
    model.add_argument(
        "--primary",
        metavar="VISIT",
        help="of the main result (default: the last that all groups reached)",
    )
    model.add_argument(
        "--adjust", help="baseline covariates; NAME=categorical or NAME=numeric says how", **lists
    )
    model.add_argument(
        "--covariance",
        choices=["by_group", "pooled", "structured"],
        help="of the mixed model (default: by the sample's sizes)",
    )
    model.add_argument(
        "--min-answered",
        type=float,
        metavar="SHARE",
        help="of the items, for a prorated total (default: 0.5)",
    )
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
    plan = parser.add_argument_group("further steps")
    plan.add_argument("--subgroups", help="covariates, each for an interaction test", **lists)
    plan.add_argument("--margin", type=float, metavar="POINTS", help="test non-inferiority")
    plan.add_argument(
        "--responders",
        help="points=N, percent=N or final=N; add missing=exclude to leave out the missing",
        **lists,
    )
    plan.add_argument(
        "--better",
        choices=["lower", "higher"],
        help="which scores are, for --margin and --responders",
    )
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
    show(read_data(args, args.cluster, *_adjust(args), *(args.subgroups or ())), args)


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
    from lpcm.hypotheses.wording.narrative import results_section
    from lpcm.report import to_json, write_html, write_tables
    from lpcm.report.provenance import checks_conclusion, usual_checks

    analysis = analyze(
        data,
        thresholds=args.thresholds,
        inference=args.inference,
        cluster=args.cluster,
        alpha=args.alpha,
        randomized=args.randomized,
        adjust=_adjust(args) if any(_adjust(args).values()) else list(_adjust(args)),
        primary=args.primary,
        covariance=args.covariance,
        subgroups=args.subgroups or (),
        margin=args.margin,
        responders=args.responders and dict(map(_threshold, args.responders)),
        better=args.better,
        **({} if args.min_answered is None else {"min_answered": args.min_answered}),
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
    page = results_section(analysis, checks_conclusion(checks))
    parts: list[object] = [paragraph(preface), page] if preface else [page]
    if shown:
        parts += [heading := Page(), shown]
        heading.heading("Model checks")
    print(*parts, sep="\n\n")


def _adjust(args: argparse.Namespace) -> dict[str, Any]:
    """Each covariate's kind, or None."""
    pairs = (entry.rpartition("=") for entry in args.adjust or ())
    return dict(
        (n, kind) if n and kind in ("numeric", "categorical") else (n + sign + kind, None)
        for n, sign, kind in pairs
    )


def _threshold(entry: str) -> tuple[str, float | str]:
    name, _, value = entry.partition("=")
    try:
        return name, float(value)
    except ValueError:
        return name, value
