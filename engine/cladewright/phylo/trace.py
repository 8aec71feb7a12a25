"""The numbers that a run logged."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

COUNTERS = ("gen", "generation", "state", "sample", "iteration", "iter", "cycle")
"""What programs call the column that counts generations, in lower case."""
RUN_COLUMN = re.compile(r"replicate[_. ]?id", re.I)
"""RevBayes numbers the rows afresh when it combines runs, so only this column tells them apart."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Columns of equal length, in file order: float64, or text where a column holds words."""

    columns: Mapping[str, NDArray[Any]]
    run_numbers: NDArray[np.int32] | None = None
    """The run of each row, counted from 0, where a file joins several."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def select(self, rows: slice | NDArray[np.intp]) -> "Trace":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Trace(columns, None if self.run_numbers is None else self.run_numbers[rows])

    def runs(self) -> list["Trace"]:
        """Return each run on its own, without the column that tells them apart."""
        rest = Trace({name: column for name, column in self.columns.items() if not RUN_COLUMN.fullmatch(name)})
        return [rest] if self.run_numbers is None else list(map(rest.select, rows_by_run(self.run_numbers)))


def rows_by_run(run_numbers: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    order = np.argsort(run_numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(run_numbers[order])) + 1)
