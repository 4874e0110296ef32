"""What the package offers. `python tests/release.py COMMIT` records a release in tests/released."""

import argparse
import contextlib
import csv
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import lpcm
from lpcm.cli import main

RELEASED = Path(__file__).with_name("released")


def output(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        assert main(arguments) == 0
    return stream.getvalue()


def flags():
    """By command, then by flag: how it is parsed."""
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help:
        output()
    return dict(_commands("lpcm", print_help.call_args.args[0]))


def _commands(command, parser):
    own, below = {}, {}
    for action in parser._actions:
        if action.nargs == argparse.PARSER:
            below = action.choices
            continue
        for name in action.option_strings or [action.metavar or action.dest]:
            own[name] = {
                "default": None if action.default is argparse.SUPPRESS else action.default,
                "choices": action.choices and list(action.choices),
                "required": action.required,
                "takes_value": action.nargs != 0,
                "repeats": isinstance(action, argparse._AppendAction),
            }
    yield command, own
    for name, inner in below.items():
        yield from _commands(f"{command} {name}", inner)


def demo():
    """The demo's JSON as text, and the columns of each table that it exports."""
    with tempfile.TemporaryDirectory() as folder:
        text = output("demo", "--format", "json", "--checks", "--tables", folder)
        return text, {
            file.stem: next(csv.reader(file.read_text("utf-8-sig").splitlines()))
            for file in sorted(Path(folder).glob("*.csv"))
        }


def library():
    """The demo's analysis and the checks of its main fit, made in Python."""
    covariates = ["sex", "education"]
    data = lpcm.read(
        lpcm.planning.widowitz_stand_in(),
        person="person",
        time="time",
        group="group",
        control="control",
        items="q*",
        categories=range(4),
        covariates=covariates,
    )
    analysis = lpcm.analyze(data)
    return analysis, lpcm.checks.run(analysis.main_fit, covariates=covariates)


def record(folder):
    """Write a release's fixtures. A folder that exists is refused."""
    folder.mkdir()
    text, tables = demo()
    shutil.copy(Path(__file__).with_name("public_interface.txt"), folder)
    (folder / "demo.json").write_text(text, "utf-8")
    analysis, checks = library()
    checked = json.loads(lpcm.report.to_json(analysis, checks=checks))["checks"]
    for name, content in {"flags": flags(), "tables": tables, "checks": checked}.items():
        (folder / f"{name}.json").write_text(json.dumps(content, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    record(RELEASED / sys.argv[1])
