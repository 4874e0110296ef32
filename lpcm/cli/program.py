"""Parse the command line, run a subcommand, and turn errors into messages."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from typing import Any, TextIO

from lpcm._errors import LpcmError, LpcmWarning
from lpcm._version import __version__
from lpcm.cli import analyze, demo, inspect, loglinear, power

_COMMANDS = (inspect, analyze, demo, power, loglinear)
_EXAMPLE = """\
examples:
  lpcm demo
  lpcm inspect trial.csv
  lpcm analyze trial.csv --person id --time visit --group arm --control placebo \\
      --items "q*" --categories 0-3 --report trial.html
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Results go to stdout and notices to stderr; bad input returns 2."""
    if argv is None:  # the process is ours; searching its many imports for garbage takes a fifth
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    # A closed stream is None, and `print` would send its notices to stdout.
    with (
        open(os.devnull, "w") as nowhere,
        redirect_stdout(_if_open(sys.stdout) or nowhere),
        redirect_stderr(_if_open(sys.stderr) or nowhere),
    ):
        return _run(argv)


def _if_open(stream: TextIO | None) -> TextIO | None:
    return None if getattr(stream, "closed", False) else stream


def _run(argv: Sequence[str] | None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    args = parser.parse_args(_join_negatives(sys.argv[1:] if argv is None else argv))
    if "run" not in args:
        parser.print_help()
        return 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", LpcmWarning)
            warnings.showwarning = _show_warning
            args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (LpcmError, OSError) as error:
        print(f"lpcm: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    # Without abbreviations, a new flag cannot break a script that shortened an old one.
    make: Any = partial(
        argparse.ArgumentParser,
        allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser = make(
        prog="lpcm",
        description="Measure change in questionnaire data with the linear partial credit model.",
        epilog=_EXAMPLE,
    )
    parser.add_argument("--version", action="version", version=f"lpcm {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", parser_class=make)
    for command in _COMMANDS:
        command.add_parser(commands)
    return parser


def _join_negatives(argv: Sequence[str]) -> list[str]:
    """argparse would take the value in `--missing -99,-98` for a flag."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d+\D", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"lpcm: warning: {message}", file=sys.stderr)
