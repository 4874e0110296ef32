"""`lpcm inspect`: what a file holds, and the command to start from."""

import argparse
from typing import Any

from lpcm.cli.reading import add_file_arguments, file_arguments


def add_parser(commands: Any) -> None:
    summary = "show what a file holds, and propose the command that reads it"
    parser = commands.add_parser("inspect", help=summary, description=summary)
    add_file_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from lpcm.data import inspect

    print(inspect(**file_arguments(args)))
