"""Estimates of the memory that one process takes for a job, beyond its inputs. They err on the high side.

A server refuses a job that no worker can hold, and starts none beside others unless all of them fit.
"""

from collections.abc import Collection

from cladewright.analyses.sampling.runs import Runs
from cladewright.likelihood.layout import Layout

REAL_BYTES = 8
"""Any run may find that it needs float64."""
TILE_BYTES = 65_536
"""For each taxon and part, in a streamed pass."""
KEPT_BYTES, SUMMARY_BYTES = 24, 76
"""For each node of a sampled tree and each number of a trace: to keep it, and to summarise it and write it out."""
NAME_BYTES, CONCORDANCE_NAME_BYTES = 60, 160
"""For each pair of taxa, since a result names each split's taxa. They are from `summarize` and `concord` on ladders."""
SECOND_STAGE_BYTES = 120_000_000
"""For each run of a concordance analysis, whose records are thinned to a fixed size."""
LOCUS_BYTES = 2_000_000
"""For the topologies that are kept of each locus that was sampled."""


def of_chain(layout: Layout, taxa: int) -> int:
    """Nearly all is the partials: a buffer for each edge, and twice as many more for the moves of NCM."""
    buffers = (6 if layout.ncm else 2) * taxa + 4
    total = 0
    for part in layout.parts:
        states, patterns = part.patterns.states, len(part.patterns.weights)
        partials, matrices = buffers * patterns * (states + 1), 2 * taxa * states * (states + 1)
        total += (partials + matrices) * part.categories * REAL_BYTES + taxa * min(TILE_BYTES, partials * REAL_BYTES)
    return total


def of_runs(posteriors: Collection[Runs]) -> int:
    """A process advances one chain and summarises one posterior at a time, but may have read the samples of all."""
    chain = max(of_chain(runs.target.layout, len(runs.target.taxa)) for runs in posteriors)
    taxa = max(len(runs.target.taxa) for runs in posteriors)
    cells = [_sampled_cells(runs) for runs in posteriors]
    return chain + KEPT_BYTES * sum(cells) + SUMMARY_BYTES * max(cells) + NAME_BYTES * taxa**2


def of_second_stage(loci: int, taxa: int, runs: int) -> int:
    """Of a concordance analysis, with `runs` under all its alphas together. Some tables have a cell for each pair."""
    return runs * SECOND_STAGE_BYTES + 24 * loci**2 + CONCORDANCE_NAME_BYTES * taxa**2


def _sampled_cells(runs: Runs) -> int:
    samples = runs.count * min(runs.most_samples, runs.generations or runs.most_samples)
    return round(samples * (2 * len(runs.target.taxa) + len(runs.target.layout.values) + 4))
