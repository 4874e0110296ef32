"""A table's rows, tied to their persons."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lpcm.data.files.table import Table


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a table, and each one's position in `ids` (-1 if it has no person).

    `name` is the column of IDs, or None where each row is a person.
    """

    table: Table
    person: np.ndarray
    ids: pd.Index
    name: str | None

    def keep(self, mask: np.ndarray) -> "Rows":
        if mask.all():
            return self
        return replace(self, table=self.table.keep(mask), person=self.person[mask])

    def present(self) -> np.ndarray:
        """Marks the persons who have a row."""
        marked = np.zeros(len(self.ids) + 1, dtype=bool)
        marked[self.person] = True
        return marked[:-1]

    def among(self, persons: np.ndarray) -> "Rows":
        """Only the marked persons and their rows."""
        if persons.all():
            return self.keep(self.person >= 0)
        person = np.append(np.where(persons, np.cumsum(persons) - 1, -1), -1)[self.person]
        return replace(self, person=person, ids=self.ids[persons]).keep(person >= 0)

    def who(self, row: int) -> str:
        place = self.table.place(row)
        return f"person {self.ids[self.person[row]]} ({place})" if self.name else place
