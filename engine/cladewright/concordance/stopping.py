"""How long the second stage runs. It depends on counts alone, so a seed gives one result on any machine."""

import math

from cladewright.concordance.loci import Loci
from cladewright.concordance.maps import Precision

FIRST_SWEEPS = 64
TRUSTED_SWEEPS = 256
"""Fewer sweeps than this are never called converged."""
LEAST_SWEEPS, MOST_SWEEPS = 4096, 2**24
LEAST_EFFORT, MOST_EFFORT = 4e8, 6e10
"""For one run, in the units of `sweep_effort`."""
BRIEF_EFFORT, FEWEST_SWEEPS = 3e9, 16
"""For all runs together, when a job is past its time limit."""


def sweep_effort(loci: Loci, clusters: float) -> float:
    """Estimate the work of a sweep, in units of about a nanosecond."""
    if loci.conditional_clades or not loci.present.all():
        return 2000 + len(loci) * (60 + 10 * len(loci.taxa) * (clusters + 8))
    return 500 + sum(60 + 4 * min(clusters, 2 * len(locus.probabilities)) for locus in loci.each)


def shortfall(found: Precision, wanted: float) -> float:
    """Return the worst ratio of an error to what is wanted; at 1 or less the runs have converged.

    Runs that group the loci differently may agree on the factors for a while, so the number of distinct trees is
    watched too, to a relative error of ten times the precision.
    """
    return max(found.factor_error / wanted, found.clusters_error / found.clusters / (10 * wanted))


def least_sweeps(effort: float) -> int:
    """Short runs can agree by never having left their first mode, so cheap sweeps are not spared."""
    return min(max(LEAST_SWEEPS, int(LEAST_EFFORT / effort)), most_sweeps(effort))


def most_sweeps(effort: float) -> int:
    return max(FIRST_SWEEPS, min(MOST_SWEEPS, int(MOST_EFFORT / effort)))


def brief_sweeps(effort: float) -> int:
    """Return the sweeps that fit in a few seconds, given the effort of one in all runs."""
    return min(max(int(BRIEF_EFFORT / effort), FEWEST_SWEEPS), 4 * LEAST_SWEEPS)


def next_goal(made: int, ratio: float, effort: float) -> int:
    """Return the sweeps to reach after `made`, given their `shortfall`: `made` itself if it is time to stop."""
    if ratio <= 1 or 1.1 * made >= most_sweeps(effort):
        return made
    return min(math.ceil(made * min(max(1.2 * ratio**2, 1.5), 4)), most_sweeps(effort))


def needed_sweeps(made: int, ratio: float, effort: float) -> int:
    """Guess where the runs will stop, for the progress alone. An error falls as the root of the sweeps."""
    return math.ceil(min(made * ratio**2, most_sweeps(effort)))


def most_records(precision: float, runs: int) -> int:
    """Return how many maps a run keeps: enough that thinning alone cannot keep a factor from the precision."""
    return min(max(2**14, int(1 / precision**2 / runs)), 2**21)
