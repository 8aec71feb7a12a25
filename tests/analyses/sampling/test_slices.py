"""A slice can end within any work of a run, however long that work is, and leaves no mark on the samples."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from cladewright.analyses import arrays
from cladewright.analyses.infer import InferConfig
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import LONGEST_SLICE, Budget, NothingYet
from cladewright.analyses.sampling import slices
from cladewright.likelihood import evaluate
from cladewright.mcmc import start
from cladewright.mcmc.sampler import Sampler
from cladewright.mcmc.schedule import TUNING_SWEEPS
from cladewright.mcmc.scout import EARLY_SWEEPS
from tests.backend.harness import ALIGNMENT
from tests.likelihood.mixed import mixed_alignment

SEED, NO_TIME, ANY_TIME = np.random.SeedSequence(1), Budget(0), Budget(math.inf)


@pytest.fixture
def least_slices(monkeypatch):
    monkeypatch.setattr(slices, "BURST_SECONDS", 0)
    monkeypatch.setattr(start, "TAXA_IN_PIECE", 3)


@pytest.fixture(scope="module")
def target():
    return InferConfig.parse({"partition": "gene:codon", "scouting": True}).target(mixed_alignment(), "mixed")


@pytest.mark.parametrize(
    ("first_sweep", "cut_within"),
    [
        (0, {"addition.waiting", "float32_errors", "batch.place"}),
        (EARLY_SWEEPS[0], {"scout.addition.waiting"}),
        (TUNING_SWEEPS, {"review.errors"}),
    ],
)
def test_slices_end_within_long_work_and_leave_no_mark(target, least_slices, monkeypatch, first_sweep, cut_within):
    begin = first_sweep * target.sweep
    before = slices.run_slice(target, SEED, None, begin, 1, ANY_TIME)[0] if begin else None
    monkeypatch.setattr(evaluate, "TOLERANCE", 0)
    until, saved, chunks, seen = begin + target.sweep + 2, before, [], set()
    wanted_end, wanted = slices.run_slice(target, SEED, before, until, 1, ANY_TIME)
    while saved is None or saved["generation"] < until:
        saved, more = slices.run_slice(target, SEED, saved, until, 1, NO_TIME)
        chunks += more
        seen |= set(saved)
    assert seen >= cut_within
    np.testing.assert_equal(arrays.join(chunks), arrays.join(wanted))
    np.testing.assert_equal(saved, wanted_end)


@pytest.mark.parametrize("has_started", [False, True])
def test_a_run_with_at_most_its_starting_tree_has_a_checkpoint_and_no_samples(least_slices, has_started):
    analysis, work = Job("infer", [ALIGNMENT], {"model": "JC"}).analysis, LocalWork()
    work.begin(analysis.plan(work))
    first, second = work.pending()
    work.record(first, analysis.advance_with(work, first, NO_TIME))
    while has_started and not work.checkpoint(first.key)["generation"]:
        work.record(first, analysis.advance_with(work, first, NO_TIME))
    assert work.checkpoint(first.key)["generation"] == has_started < first.interval
    assert work.fractions[first.key] > 0
    with pytest.raises(NothingYet):
        analysis.finish(work, "interrupted")
    work.record(second, analysis.advance_with(work, second, ANY_TIME))
    assert analysis.finish(work, "interrupted").result.convergence.verdict == "Not converged: run 1 never began."


@pytest.mark.parametrize(("restoring", "longest"), [(0.05, 2), (0.5, 10), (5, LONGEST_SLICE)])
def test_slow_restoring_draws_a_slice_out_only_so_far(target, monkeypatch, restoring, longest):
    """The clock moves only while the run is restored, and by a second for each burst."""
    saved, clock, run = slices.run_slice(target, SEED, None, 1, 1, ANY_TIME)[0], [0.0], Sampler.run

    def timed(*arguments):
        clock[0] += 1 if clock[0] else restoring
        return run(*arguments)

    monkeypatch.setattr(Sampler, "run", timed)
    for module in ("sampling.slices", "protocol"):
        time = SimpleNamespace(monotonic=lambda: clock[0], thread_time=lambda: clock[0])
        monkeypatch.setattr(f"cladewright.analyses.{module}.time", time)
    slices.run_slice(target, SEED, saved, 10**9, 1, Budget(2))
    assert longest <= clock[0] < longest + 1
