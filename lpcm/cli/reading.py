"""The arguments of `lpcm.read` as flags."""

import argparse
import csv
import re
from typing import TYPE_CHECKING, Any

from lpcm._errors import DataError
from lpcm._limits import MAX_CATEGORIES

if TYPE_CHECKING:
    from lpcm.data import Responses

_SINGLE = {
    "person": ("COLUMN", "the IDs; without it, each row is a person"),
    "time": ("COLUMN", "the visits; without it, there is one occasion"),
    "group": ("COLUMN", "the groups; without it, there is one"),
    "control": ("GROUP", "the reference group (default: the first in sorted order)"),
    "item": ("COLUMN", "with a row for each answer: the item's name"),
    "response": ("COLUMN", "with a row for each answer: the answer"),
    "weights": ("COLUMN", "frequency weights"),
    "origin": ("COLUMN", "with --windows: each person's day 0"),
    "event": ("COLUMN", "sets visits aside from an event on: a flag, or the first visit affected"),
}
_FILE = {
    "persons": ("FILE", "a second table that holds the group or covariates"),
    "encoding": ("NAME", "the text's encoding, if it is not Unicode or Windows-1252"),
    "separator": ("CHARACTER", "the separator, if it is not a comma, semicolon, tab or bar"),
    "decimal": ("MARK", "'.' or ',', for numbers that can be read both ways"),
}
_BY_NAME = {
    "columns": (
        "PATTERN",
        "with a row for each person: a pattern such as '{time}_q{item}', or VISIT=PATTERN for each "
        "visit",
    ),
    "windows": ("VISIT=FIRST:LAST", "each visit's days or dates, where --time holds those"),
    "baseline": (
        "COLUMN",
        "a baseline beside the later visits' rows: its column, a pattern such as '{item}_base', or "
        "ITEM=COLUMN for each item",
    ),
}
_LISTS = {
    "items": "the items: names, globs such as 'q*', or ranges such as q1:q9 or '#5:#24'",
    "times": "the visits to use, baseline first",
    "doses": "the columns of cumulative doses",
    "reverse": "the reverse-keyed items",
    "missing": "the codes that mean no answer",
    "covariates": "person-level columns to keep",
}
_SPAN = re.compile(r"(.+?)\.\.(.+)|([^:]+):([^:]+)|(-?[\d.]+) *[-–] *(-?[\d.]+)")


def comma_list(text: str) -> list[str]:
    """Values with commas between them. One that holds a comma goes in double quotes."""
    return [value.strip() for value in next(csv.reader([text], skipinitialspace=True), [])]


def assignment(text: str) -> tuple[str, str]:
    """NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} must have the form NAME=VALUE")
    return name.strip(), value


def add_file_arguments(parser: argparse.ArgumentParser) -> Any:
    """Add FILE and the flags that open it, and return their group."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="+",
        help="CSV, Excel, SPSS, SAS, Stata, R or Parquet; or VISIT=FILE for each visit",
    )
    flags = parser.add_argument_group("reading the file (lists take commas)")
    flags.add_argument(
        "--sheet",
        metavar="LIST",
        help="a workbook's sheet or an R file's object, or one for each visit",
    )
    for name, (metavar, text) in _FILE.items():
        flags.add_argument(f"--{name}", metavar=metavar, help=text)
    flags.add_argument(
        "--multiline",
        choices=["yes", "no"],
        help="whether a quoted cell may span lines (default: unless those look like rows)",
    )
    return flags


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the flags that describe it."""
    flags = add_file_arguments(parser)
    for name, (metavar, text) in _SINGLE.items():
        flags.add_argument(f"--{name}", metavar=metavar, help=text)
    for name, (metavar, text) in _BY_NAME.items():
        flags.add_argument(f"--{name}", action="append", metavar=metavar, help=text)
    for name, text in _LISTS.items():
        flags.add_argument(f"--{name}", type=comma_list, action="extend", metavar="LIST", help=text)
    flags.add_argument(
        "--categories", metavar="LIST", help="codes or labels, lowest first, or a range such as 1-4"
    )
    repeated: dict[str, Any] = {"type": assignment, "action": "append", "default": []}
    flags.add_argument(
        "--item-categories",
        metavar="ITEM=LIST",
        help="the categories of one item or glob; repeat for others",
        **repeated,
    )
    flags.add_argument(
        "--where",
        metavar="COLUMN=LIST",
        help="keep rows with these values, or with none; repeatable",
        **repeated,
    )
    flags.add_argument(
        "--duplicates",
        choices=["error", "first", "last"],
        default="error",
        help="what to do when a person has a visit twice (default: error)",
    )


def input_files(args: argparse.Namespace) -> list[str]:
    """The paths of all the files that are read."""
    source = _source(args.file)
    paths = [*(source.values() if isinstance(source, dict) else [source]), args.persons]
    return [path for path in paths if path]


def file_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The source, and the arguments that open it."""
    given = {name: getattr(args, name) for name in _FILE}
    multiline = args.multiline and args.multiline == "yes"
    return {"source": _source(args.file), "sheet": args.sheet, "multiline": multiline, **given}


def read_data(args: argparse.Namespace, *covariates: str | None) -> "Responses":
    """Read the file as the flags describe it, and keep these further covariates."""
    from lpcm.data import read

    given = {name: getattr(args, name) for name in (*_SINGLE, *_LISTS)}
    kept = [name for name in (*(args.covariates or []), *covariates) if name]
    given["covariates"] = list(dict.fromkeys(kept)) or None
    if args.categories is not None and args.item_categories:
        raise DataError("Give --categories for all items, or --item-categories for each, not both.")
    if args.categories is not None:
        given["categories"] = _categories(args.categories)
    elif args.item_categories:
        given["categories"] = {item: _categories(text) for item, text in args.item_categories}
    where: dict[str, list[str]] = {}
    for column, values in args.where:
        where.setdefault(column, []).extend(comma_list(values) or [""])
    given["columns"] = _one_or_each(args.columns, "--columns")
    given["baseline"] = _one_or_each(args.baseline, "--baseline")
    if args.windows:
        spans = _by_name(args.windows, "--windows")
        given["windows"] = {visit: _span(text) for visit, text in spans.items()}
    return read(**file_arguments(args), where=where or None, duplicates=args.duplicates, **given)


def _source(files: list[str]) -> str | dict[str, str]:
    """One path, which may hold an equals sign, or a path for each visit."""
    if len(files) == 1:
        return files[0]
    if lacking := [file for file in files if "=" not in file]:
        raise DataError(
            f"With several files, name each one's visit, baseline first: VISIT={lacking[0]}. If "
            "that is no file, put the value before it in quotes."
        )
    return _pairs(files, "FILE")


def _one_or_each(texts: list[str] | None, flag: str) -> Any:
    """One value, or NAME=VALUE for each. A pattern for all visits may hold an equals sign."""
    if not texts:
        return None
    return texts[-1] if "{time}" in texts[-1] or "=" not in texts[-1] else _by_name(texts, flag)


def _by_name(texts: list[str], flag: str) -> dict[str, str]:
    """NAME=VALUE, from a flag that is repeated or holds a list."""
    return _pairs([pair for text in texts for pair in re.split(r",(?=[^,=]+=)", text)], flag)


def _pairs(texts: list[str], flag: str) -> dict[str, str]:
    try:
        pairs = dict(map(assignment, texts))
    except argparse.ArgumentTypeError as error:
        raise DataError(f"{flag}: {error}.") from None
    if len(pairs) < len(texts):
        raise DataError(f"{flag} has a name twice. Give each once.")
    return pairs


def _span(text: str) -> list[str]:
    match = _SPAN.fullmatch(text.strip())
    return [end for end in match.groups() if end] if match else comma_list(text)


def _categories(text: str) -> list:
    span = re.fullmatch(r"\s*(-?\d+)\s*[-–]\s*(-?\d+)\s*", text)
    if not span:
        return comma_list(text)
    first, last = map(int, span.groups())
    if not 0 < last - first < MAX_CATEGORIES:
        raise DataError(
            f"The categories {text} must rise, and number at most {MAX_CATEGORIES}. For codes that "
            "fall, list them: 4,3,2,1."
        )
    return list(range(first, last + 1))
