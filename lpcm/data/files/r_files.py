"""R's .rda, .RData and .rds files, through rdata.

Only the chosen table is converted from rdata's parse tree. Its own converter takes a whole
workspace at once, stops at objects that it does not know, and drops dates and value labels.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DataError
from lpcm.data.files.books import Book
from lpcm.data.files.content import Content, decode_cell
from lpcm.data.files.dates import DAY, as_dates
from lpcm.data.files.packages import blank_declared, kept_labels
from lpcm.data.files.table import NESTED, Flaw, Table
from lpcm.data.notes import Notes

_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # R's marks on a string
_BROKEN_TIME = Flaw("holds POSIXlt times. Save it with as.Date() or as.POSIXct().")
_NO_ZONE = Flaw(
    "has times with no time zone. They were read as UTC, which can move a date by a day. Save it "
    "with as.Date(), or set its tzone.",
    fatal=False,
)


@dataclass(frozen=True)
class _Object:
    """A node of the parse tree, and the encoding of strings that state none."""

    node: Any
    encoding: str | None

    @property
    def type(self) -> str:
        return self.node.info.type.name

    def child(self, node: Any) -> "_Object":
        return replace(self, node=node.referenced_object or node)

    def pairs(self, node: Any) -> Iterator[tuple[str, "_Object"]]:
        """The entries of a pairlist: a workspace, or an object's attributes."""
        while node is not None and node.info.type.name == "LIST":
            yield self.text(self.child(node.tag).node.value) or "", self.child(node.value[0])
            node = node.value[1]

    def attribute(self, name: str) -> "_Object | None":
        return dict(self.pairs(self.node.attributes)).get(name)

    def get(self, name: str) -> list:
        """An attribute's values, or none."""
        found = self.attribute(name)
        return found.values().tolist() if found and found.type in _VECTORS else []

    def text(self, node: Any) -> str | None:
        marks = node.info.gp
        stated = "latin-1" if marks & _LATIN_1 else "utf-8" if marks & _UTF_8 else self.encoding
        return None if node.value is None else decode_cell(node.value, stated)

    def values(self) -> np.ndarray:
        """A vector, with NaN or None for NA."""
        if self.type == "STR":
            return np.array([self.text(node) for node in self.node.value], dtype=object)
        return np.ma.filled(self.node.value.astype(float), np.nan)

    def elements(self) -> Iterator[tuple[str, "_Object"]]:
        names = self.get("names")
        for n, node in enumerate(self.node.value):
            yield (names[n] if names else None) or str(n + 1), self.child(node)

    def is_table(self) -> bool:
        if self.type == "VEC":
            return "data.frame" in self.get("class")
        return self.type in _VECTORS and len(self.get("dim")) == 2


def open_r_file(content: Content, encoding: str | None, notes: Notes) -> Book:
    """The data frames and matrices, and those in plain lists."""
    from rdata.parser import parse_data

    name = content.name
    try:
        parsed = parse_data(content.data, extension=f".{content.format}")
    except (NotImplementedError, RecursionError, KeyError) as error:
        raise DataError(
            f"{name} holds an R object that cannot be read ({error}). Save the table alone and "
            "without any raw column, with saveRDS(as.data.frame(x), ...)."
        ) from None
    except (ValueError, AssertionError, EOFError, IndexError, MemoryError):
        raise DataError(f"{name} is cut off or damaged. Save it again from R.") from None
    root = _Object(parsed.object, encoding or parsed.extra.encoding)
    tables: dict[str, _Object] = {}
    for title, found in root.pairs(root.node) if content.format == "rda" else [("", root)]:
        tables |= dict(_tables(title, found))
    if not tables:
        raise DataError(f"{name} holds no data frame or matrix. Save one with saveRDS().")
    return Book(
        name,
        "object",
        list(tables),
        lambda title: [[own for own, *_ in _columns(tables[title], "")]],
        lambda title, home: _table(tables[title], home, notes),
    )


def _tables(title: str, found: _Object) -> Iterator[tuple[str, _Object]]:
    if found.is_table():
        yield title or "data", found
    elif found.type == "VEC" and not found.get("class"):
        for own, inner in found.elements():
            yield from _tables(f"{title}${own}".lstrip("$"), inner)


def _columns(table: _Object, prefix: str) -> Iterator[tuple[str, _Object, slice]]:
    """Each column's name, its vector, and its part of that. A table within a table is spread."""
    if table.type == "VEC":
        for name, column in table.elements():
            if column.is_table():
                yield from _columns(column, f"{prefix}{name}.")
            else:
                yield prefix + name, column, slice(None)
        return
    height, width = map(int, table.get("dim"))
    sides = table.attribute("dimnames")
    across = sides and list(sides.elements())[1][1]
    names = across.values() if across and across.type == "STR" else None
    for n in range(width):
        name = f"{prefix or 'V'}{n + 1}" if names is None else f"{prefix}{names[n]}"
        yield name, table, slice(n * height, (n + 1) * height)


def _table(table: _Object, name: str, notes: Notes) -> Table:
    found = list(_columns(table, ""))
    cells, labels, flaws, declared = {}, {}, {}, {}
    for n, (_, column, part) in enumerate(found):
        if column.type not in _VECTORS or len(column.get("dim")) > 2:
            flaws[n] = _BROKEN_TIME if "POSIXlt" in column.get("class") else NESTED
            continue
        cells[n], flaw = _cells(column, part)
        flaws |= {n: flaw} if flaw else {}
        declared[n] = [{"lo": code, "hi": code} for code in column.get("na_values")]
        if span := column.get("na_range"):
            declared[n].append({"lo": span[0], "hi": span[1]})
        if codes := column.attribute("labels"):  # from haven
            names = dict(zip(column.get("labels"), codes.get("names"), strict=False))
            labels[n] = kept_labels(names, declared[n])
    frame = pd.DataFrame(cells).reindex(columns=range(len(found)))
    frame.columns, frame.index = [own for own, *_ in found], pd.RangeIndex(1, len(frame) + 1)
    blank_declared(frame, declared, name, notes)
    return Table.of(frame, name, value_labels={n: v for n, v in labels.items() if v}, flaws=flaws)


def _cells(column: _Object, part: slice) -> tuple[Any, Flaw | None]:
    classes = column.get("class")
    values = replace(column, node=replace(column.node, value=column.node.value[part])).values()
    if "factor" in classes:
        moved, levels = pd.factorize(np.array(column.get("levels"), dtype=object))
        codes = np.append(-1, moved)[np.nan_to_num(values).astype(int)]
        return pd.Categorical.from_codes(codes, levels, ordered="ordered" in classes), None
    if "integer64" in classes:
        whole = values.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == -(2**63)), None
    if column.type == "REAL":
        values = np.where(np.isnan(values), np.nan, values)  # R's own NaN makes numpy warn
    if "difftime" in classes and (unit := "".join(column.get("units"))) != "days":
        advice = 'For days, save as.numeric(x, units = "days").'
        return values, Flaw(f"counts {unit}, and is read as those numbers. {advice}", fatal=False)
    if "Date" in classes:
        return as_dates(np.floor(values), DAY), None
    if "POSIXct" in classes:
        for zone in filter(None, column.get("tzone")[:1]):
            with suppress(KeyError, ValueError):  # a zone that only R knows
                return as_dates(values, 1, zone=zone), None
        return as_dates(values, 1), _NO_ZONE
    return values, None
