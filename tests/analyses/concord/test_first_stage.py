"""A first stage that is cut short, or that meets a fault which is not the locus's."""

import math

import pytest

from cladewright.analyses.concord import first_stage
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.runner import LocalRunner
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import Budget, NothingYet
from cladewright.formats.source import Source
from cladewright.reporting.methods import methods_of
from cladewright_frontend.rendering import render_result

OPTIONS = {"model": "JC", "locus_trees": 100, "sweeps": 512, "seed": 1, "threads": 1}


@pytest.fixture(scope="module")
def loci():
    options = {"tree": "((a:0.1,b:0.1):0.1,c:0.1,(d:0.1,e:0.1):0.1);", "sites": 200, "replicates": 10, "seed": 1}
    return [Source(name, make().encode()) for name, make in Job("simulate", [], options).run().files.items()]


def with_sampled(count, loci):
    analysis, work = Job("concord", loci, OPTIONS).analysis, LocalWork()
    work.begin(analysis.plan(work))
    for unit in work.pending()[:count]:
        work.record(unit, analysis.advance_with(work, unit, Budget(math.inf)))
    return analysis, work


def test_the_loci_that_are_done_are_reported_as_provisional_and_leave_no_mark_on_the_rest(loci):
    analysis, work = with_sampled(3, loci)
    outcome = analysis.finish(work, "time_limit")
    result = outcome.result.model_dump(mode="json")
    assert (len(result["loci"]), len(result["unsampled"]), result["left_out"]) == (3, 7, [])
    assert [split["sample_wide"]["mean"] > 0.95 for split in result["splits"] if split["in_tree"]] == [True, True]
    assert not result["convergence"]["converged"]
    assert "PROVISIONAL" in outcome.summary
    assert all(words in render_result(result) for words in ("3 of its 10 loci", "The time limit ended the job"))
    assert "seven further loci" in methods_of(result).paragraph
    assert all(make() for make in outcome.files.values())
    assert analysis.finish(work, LocalRunner(analysis, work).run()).result == Job("concord", loci, OPTIONS).run().result


def test_one_locus_is_nothing_to_compare(loci):
    analysis, work = with_sampled(1, loci)
    with pytest.raises(NothingYet):
        analysis.finish(work, "time_limit")


def test_short_slices_finish_one_locus_before_they_begin_the_next(loci):
    analysis, work = with_sampled(0, loci)
    under_way = []

    def count(*_):
        under_way.append(sum("sampling" in (work.checkpoint(f"loci{number}") or {}) for number in range(10)))

    LocalRunner(analysis, work, report=count, slice_seconds=(0.001, 0.001)).run()
    assert max(under_way) == 1


def test_a_lack_of_memory_fails_the_job_and_loses_no_locus(loci, monkeypatch, tmp_path):
    def short_of_memory(name, *rest, kept=first_stage._kept):
        if name == "alignment4":
            raise MemoryError
        return kept(name, *rest)

    with monkeypatch.context() as once:
        once.setattr(first_stage, "_kept", short_of_memory)
        with pytest.raises(MemoryError):
            Job("concord", loci, OPTIONS, out=tmp_path).run()
    result = Job("concord", loci, {"sweeps": 512}, out=tmp_path, resume=True).run().result
    assert (len(result.loci), result.left_out) == (10, [])
