"""Holds the limits of a job that is to go on against what it has run already.

Samples cannot be taken back. Under a lower limit the job would keep them all, and its record, its methods paragraph and
its repeat command would tell of a shorter job.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.config import BaseConfig
from cladewright.analyses.protocol import Work
from cladewright.concordance.sampler import sweeps_made
from cladewright.errors import InputError

_MOST_POSTERIORS = 24
"""No job has more priors or values of alpha side by side."""


class _Count(NamedTuple):
    """An option that counts from the start of a job."""

    unit: str
    prefixes: Sequence[str]
    """Those that the keys of its runs may have."""
    reached: Callable[[Arrays], int]


_NUMBERS = range(1, _MOST_POSTERIORS + 1)
_COUNTS = {
    "generations": _Count("generations", ["", *(f"point{n}." for n in _NUMBERS)], lambda run: int(run["generation"])),
    "sweeps": _Count("sweeps", [f"alpha{n}-" for n in _NUMBERS], sweeps_made),
    "concordance_sweeps": _Count("sweeps", ["loci.alpha1-"], sweeps_made),
}


def require_no_fewer(config: BaseConfig, work: Work) -> None:
    """Refuse a number of generations or sweeps that any of the job's runs has passed."""
    # The loci of an audit have two runs, however few its posteriors have.
    runs = range(1, max(getattr(config, "runs", 0), 2) + 1)
    for option, count in _COUNTS.items():
        if not (limit := getattr(config, option, None)):
            continue
        checkpoints = (work.checkpoint(f"{prefix}run{run}") for prefix in count.prefixes for run in runs)
        reached = max((count.reached(checkpoint) for checkpoint in checkpoints if checkpoint), default=0)
        if limit < reached:
            raise InputError(
                f"The option {option} counts from the start, and the job has run {reached:,} {count.unit} already.",
                remedy=f"To add {limit:,} more, give {reached + limit}. For a shorter run, start a new job.",
                option=option,
            )
