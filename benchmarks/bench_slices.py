"""How long a large job keeps its thread without storing anything, and what finishing hundreds of subsets costs."""

import tempfile
import time
from pathlib import Path

from benchmarks.bench_scaling import simulated
from benchmarks.measure import analyse
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import Budget
from tests.support import shared_folder

MOST_SECONDS = 30
TURN_SECONDS = 2


def slice_times(path, seconds):
    """Give one run slices of a worker's shortest turn for so long, and return how long each took."""
    analysis, work, times = Job("infer", [path], {"seed": 1, "runs": 1}).analysis, LocalWork(), []
    work.begin(analysis.plan(work))
    while sum(times) < seconds and (units := work.pending()):
        began = time.monotonic()
        work.record(units[0], analysis.advance_with(work, units[0], Budget(began + TURN_SECONDS)))
        times.append(time.monotonic() - began)
    return times


def finishing(path, folder, generations):
    """A job that is resumed at its limit does nothing but read its input and its checkpoint, and finish."""
    analyse("infer", path, out=folder, partition="charsets", generations=generations, seed=1)
    return analyse("infer", path, "--resume", out=folder, generations=generations)[0]


def run(quick):
    with tempfile.TemporaryDirectory() as folder:
        taxa = 500 if quick else 2000
        times = slice_times(simulated(Path(folder), taxa, 5000), 10 if quick else 40)
        print(f"{taxa:,} taxa and 5,000 sites: {len(times)} slices, the first of {times[0]:.1f} s")
        print(f"  the longest took {max(times):.1f} s; the target is {MOST_SECONDS} s")
        if shared := shared_folder():
            cost = finishing(shared / "data/loci/fish_uce.nex", Path(folder) / "fish", 200 if quick else 2000)
            print(f"491 subsets: reading and finishing take {cost.seconds:.1f} s and {cost.megabytes:.0f} MB")
    return max(times) <= MOST_SECONDS and shared is not None
