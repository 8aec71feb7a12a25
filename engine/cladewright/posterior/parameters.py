"""The columns of traces, matched across runs and judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.trace import COUNTERS, Trace
from cladewright.posterior.series import FEWEST_SAMPLES, Mixing, is_constant, mixing

FAIR_PSRF = 1.05
_COUNTERS = (*COUNTERS, "replicate_id")


@dataclass(frozen=True, eq=False)
class Parameter:
    name: str
    runs: list[NDArray[np.float64]]
    """The finite values in each run that has any."""
    mixing: Mixing | None
    note: str | None
    """Why there is no ESS, or what was left out."""

    @property
    def shortfall(self) -> float:
        """By what factor the runs must grow for a fair ESS and PSRF. PSRF² − 1 falls as one over their length."""
        if self.mixing is None:
            shortest = min(map(len, self.runs))
            varies = shortest < FEWEST_SAMPLES and not is_constant(np.concatenate(self.runs))
            return fair_ess(len(self.runs)) / (shortest * len(self.runs)) if varies else 0.0
        return max(fair_ess(len(self.runs)) / self.mixing.ess, (self.mixing.psrf**2 - 1) / (FAIR_PSRF**2 - 1))


def fair_ess(n_runs: int) -> int:
    """Return the pooled ESS that a parameter needs. With less a run, chance alone would often fail the PSRF."""
    return max(200, 50 * n_runs)


def is_usable(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tell which values are finite. Programs write the largest float for infinity, and its square would overflow."""
    return np.abs(values) < 1e150


def counter_of(trace: Trace) -> NDArray[np.float64] | None:
    """Return the column that counts generations, if there is one."""
    found = (column for name, column in trace.columns.items() if name.lower() in _COUNTERS)
    return next((column for column in found if column.dtype.kind in "fiu" and np.isfinite(column).all()), None)


def judge_parameters(traces: Sequence[Trace]) -> list[Parameter]:
    """Return every column that holds numbers and is not a counter, in file order."""
    parameters = []
    for name in dict.fromkeys(name for trace in traces for name in trace.columns if name.lower() not in _COUNTERS):
        columns = [trace.columns[name] for trace in traces if name in trace.columns]
        numbers = [np.asarray(column, dtype=float) for column in columns if column.dtype.kind in "fiub"]
        runs = [run for run in map(_usable, numbers) if len(run)]
        if runs:
            found = mixing(runs)
            lost = sum(map(len, numbers)) - sum(map(len, runs))
            parameters.append(Parameter(name, runs, found, _note(runs, found, lost, len(traces))))
    return parameters


def _usable(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Nearly always all values are usable, and a copy of each column would double the memory of a wide trace."""
    usable = is_usable(values)
    return values if usable.all() else values[usable]


def _note(runs: list[NDArray[np.float64]], found: Mixing | None, lost: int, n_traces: int) -> str | None:
    notes = []
    if found is None:
        few = min(map(len, runs)) < FEWEST_SAMPLES
        notes.append(
            "Too few samples for an ESS." if few else "Constant, so it has no ESS: it was fixed, or never moved."
        )
    if lost:
        notes.append(f"{lost} of its values are not finite numbers and were left out.")
    if len(runs) < n_traces:
        notes.append(f"Only {len(runs)} of the {n_traces} traces have it.")
    return " ".join(notes) or None
