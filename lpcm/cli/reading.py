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
    "columns": ("PATTERN", "with a row for each person: a pattern such as '{time}_q{item}'"),
    "persons": ("FILE", "a second table that holds the group or covariates"),
    "weights": ("COLUMN", "frequency weights"),
    "sheet": ("NAME", "a workbook's sheet"),
    "encoding": ("NAME", "the text's encoding, if it is not Unicode or Windows-1252"),
    "separator": ("CHARACTER", "the separator, if it is not a comma, semicolon, tab or bar"),
    "decimal": ("MARK", "'.' or ',', for numbers that can be read both ways"),
}
_LISTS = {
    "items": "the items: names, or globs such as 'q*'",
    "times": "the visits to use, baseline first",
    "doses": "the columns of cumulative doses",
    "reverse": "the reverse-keyed items",
    "missing": "the codes that mean no answer",
    "covariates": "person-level columns to keep",
}


def comma_list(text: str) -> list[str]:
    """Values with commas between them. One that holds a comma goes in double quotes."""
    return [value.strip() for value in next(csv.reader([text], skipinitialspace=True), [])]


def assignment(text: str) -> tuple[str, str]:
    """NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} must have the form NAME=VALUE")
    return name.strip(), value


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the flags that describe it."""
    parser.add_argument("file", metavar="FILE", help="CSV, Excel, SPSS, SAS, Stata or Parquet")
    flags = parser.add_argument_group("reading the file (lists take commas)")
    for name, (metavar, text) in _SINGLE.items():
        flags.add_argument(f"--{name}", metavar=metavar, help=text)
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
        "--where", metavar="COLUMN=LIST", help="keep rows with these values; repeatable", **repeated
    )
    flags.add_argument(
        "--duplicates",
        choices=["error", "first", "last"],
        default="error",
        help="what to do when a person has a visit twice (default: error)",
    )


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
        where.setdefault(column, []).extend(comma_list(values))
    return read(args.file, where=where or None, duplicates=args.duplicates, **given)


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
