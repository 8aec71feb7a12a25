"""Reading simulated files: speed against DendroPy, growth with size, and a very long row.

Each load runs in a process of its own, from the file on disk, and is measured in CPU time and in peak memory above
what the process had before.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from cladewright.formats.nexus_trees import write_trees
from cladewright.formats.read import read_alignment, read_trees
from cladewright.formats.source import load_source
from cladewright.phylo.sample import TreeSample
from tests.support import random_tree

TAXA = 100
SPEED_UP = 30
GROWTH = 10
SLACK = 1.3
"""How far above linear the growth may be."""


def simulate_trees(path, count):
    """Write a chain's trees: 1,000 random topologies in turn, every tree with lengths of its own."""
    rng = np.random.default_rng(1)
    shapes = np.array([random_tree(rng, TAXA).parents for _ in range(1000)])
    parents = shapes[np.arange(count) % len(shapes)]
    taxa = tuple(f"Taxon_{index}" for index in range(TAXA))
    sample = TreeSample(taxa, parents, rng.exponential(0.1, parents.shape), generations=np.arange(count) * 100)
    path.write_text(write_trees(sample))


def simulate_alignment(path, sites):
    rows = np.random.default_rng(1).choice(np.frombuffer(b"ACGT-", np.uint8), (10, sites))
    path.write_bytes(b"".join(b">t%d\n%s\n" % (index, row.tobytes()) for index, row in enumerate(rows)))


def our_trees(path):
    sample, _ = read_trees(load_source(path))
    return len(sample), sample.parents.nbytes + sample.lengths.nbytes


def dendropy_trees(path):
    import dendropy

    return len(dendropy.TreeList.get(path=path, schema="nexus")), None


def our_alignment(path):
    alignment, _ = read_alignment(load_source(path))
    return alignment.sites, alignment.states.nbytes


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measured(load, path):
    if load is dendropy_trees:
        import dendropy  # noqa: F401
    memory, start = peak_bytes(), time.process_time()
    size, kept = load(path)
    return size, time.process_time() - start, peak_bytes() - memory, kept


def apart(function, *arguments):
    # A fork server keeps the child from inheriting this process's peak memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def report(label, load, path, wanted, repeats=3):
    runs = [apart(measured, load, path) for _ in range(repeats)]
    size, seconds, memory, kept = min(runs, key=lambda run: run[1])
    assert size == wanted
    arrays = f", arrays {kept / 1e6:.0f} MB" if kept else ""
    print(f"{label:<42}{seconds:7.2f} s, peak {memory / 1e6:5.0f} MB{arrays}, file {path.stat().st_size / 1e6:.0f} MB")
    return seconds, memory


def run(quick):
    count = 1000 if quick else 10_000
    with tempfile.TemporaryDirectory() as folder:
        small, large, row = (Path(folder, name) for name in ("small.t", "large.t", "row.fasta"))
        apart(simulate_trees, small, count)
        apart(simulate_trees, large, GROWTH * count)
        apart(simulate_alignment, row, 1_000_000)
        theirs, _ = report(f"DendroPy, {count:,} trees of {TAXA} taxa", dendropy_trees, small, count, repeats=1)
        seconds, memory = report(f"Cladewright, {count:,} trees", our_trees, small, count)
        more_seconds, more_memory = report(f"Cladewright, {GROWTH * count:,} trees", our_trees, large, GROWTH * count)
        report("Cladewright, 10 rows of 1,000,000 sites", our_alignment, row, 1_000_000)
    time_growth, memory_growth = more_seconds / seconds, more_memory / max(memory, 1)
    print(f"{theirs / seconds:.0f} times as fast as DendroPy (target {SPEED_UP})")
    print(f"{GROWTH} times the trees take {time_growth:.1f} times the time and {memory_growth:.1f} times the memory")
    return theirs / seconds >= SPEED_UP and max(time_growth, memory_growth) <= SLACK * GROWTH
