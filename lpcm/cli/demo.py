"""`lpcm demo`: the whole analysis, on a simulated trial."""

import argparse
from dataclasses import replace
from typing import Any

from lpcm.cli.analyze import add_analysis_arguments, check_outputs, show

_ABOUT = (
    "These data are simulated. They stand in for the trial of Widowitz (1987), with a true trend "
    "of -0.23 and a true treatment effect of -0.08."
)


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("demo", help="analyse a simulated trial", description=_ABOUT)
    parser.add_argument("--save", metavar="FILE", help="also write the simulated data, as CSV")
    add_analysis_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from lpcm.data import read
    from lpcm.planning import widowitz_stand_in

    check_outputs(args, args.save)
    frame = widowitz_stand_in()
    if args.save:
        frame.to_csv(args.save, index=False)
    data = read(
        frame,
        person="person",
        time="time",
        group="group",
        control="control",
        items="q*",
        categories=range(4),
        covariates=["sex", "education"],
    )
    show(replace(data, notes=(_ABOUT, *data.notes)), args, _ABOUT)
