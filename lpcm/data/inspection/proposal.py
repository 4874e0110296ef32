"""The arguments so far, and what is unsure about them."""

from dataclasses import dataclass, field
from typing import Any

from lpcm.data.inspection.columns import Column


@dataclass
class Proposal:
    """`doubts` is by argument. `columns` and `runs` are the rows of the two tables shown."""

    arguments: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    columns: list[tuple[str, str, str]] = field(default_factory=list)
    runs: list[tuple[str, int, str, str]] = field(default_factory=list)

    def set(self, argument: str, value: Any, doubt: str | None = None) -> None:
        self.arguments[argument] = value
        if doubt:
            self.doubt(argument, doubt)

    def doubt(self, argument: str, text: str) -> None:
        self.doubts[argument] = f"{self.doubts.get(argument, '')} {text}".strip()

    def show(self, role: str, column: Column) -> None:
        self.columns.append((role, column.name, column.shown()))
