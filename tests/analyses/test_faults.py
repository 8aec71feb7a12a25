"""A refusal carries the option or the file that is at fault, and a job cannot go on to less than it has run."""

import pytest

from cladewright.analyses.local.job import Job
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.registry import analysis_type
from cladewright.analyses.sampling.extension import require_no_fewer
from cladewright.errors import InputError
from cladewright.formats.source import Source
from tests.backend.harness import ALIGNMENT, LOCI, RUNS, TREE

INPUTS = {"concord": [LOCI], "prune": RUNS, "score": [ALIGNMENT, TREE]}


@pytest.mark.parametrize(
    ("kind", "option", "value", "others"),
    [
        ("infer", "model", "GTRR", {}),
        ("infer", "model", "LG", {}),
        ("infer", "subset_model", "all=GTRR", {"model": "GTR"}),
        ("infer", "subset_model", "all=LG", {"model": "GTR"}),
        ("infer", "subset_model", "none=JC", {}),
        ("infer", "subset_rates", "fixed:1,2", {"partition": "codon"}),
        ("infer", "partition", "genes", {}),
        ("infer", "topology_prior", "exp:1", {"branch_prior": "exp:1"}),
        ("infer", "topology_prior", "polytomy:e", {"model": "NCM"}),
        ("infer", "branch_prior", "exp:-1", {}),
        ("infer", "internal_prior", "gammadir", {}),
        ("infer", "kappa_prior", "beta:1", {}),
        ("infer", "mrbayes_block", True, {}),
        ("infer", "site_lengths", "1", {}),
        ("infer", "outgroup", "Omega", {}),
        ("infer", "track", "Alpha,Omega", {}),
        ("infer", "runs", 0, {}),
        ("infer", "rnus", 2, {}),
        ("concord", "alpha", "much", {}),
        ("concord", "branch_prior", "exp", {}),
        ("prune", "remove", "Omega", {}),
        ("score", "subset_model", "all=GTRR", {}),
        ("triplet", "internal_prior", "exp", {}),
        ("triplet", "counts", "1,2", {}),
    ],
)
def test_a_bad_option_is_named(kind, option, value, others):
    with pytest.raises(InputError) as refusal:
        Job(kind, INPUTS.get(kind, [ALIGNMENT]), {**others, option: value})
    assert refusal.value.option == option


@pytest.mark.parametrize(
    "text", ["GTRR, a = 1-50", "DNA, a = 1-50\nDNA, b = 40-90", "LG, a = 1-50", "DNA, a = 1-99999"]
)
@pytest.mark.parametrize("kind", ["infer", "score"])
def test_a_bad_partition_file_is_named(kind, text):
    with pytest.raises(InputError) as refusal:
        Job(kind, [*INPUTS.get(kind, [ALIGNMENT]), Source("genes.txt", text.encode())], {})
    assert (refusal.value.file, refusal.value.option) == ("genes.txt", None)


@pytest.mark.parametrize(
    ("kind", "inputs", "option", "others"),
    [
        ("infer", [ALIGNMENT], "generations", {"model": "JC"}),
        ("sensitivity", [ALIGNMENT], "generations", {"model": "JC", "internal_means": "0.01,0.1"}),
        ("concord", [Source(name, RUNS[0].read_bytes()) for name in ("rbcL.t", "matK.t")], "sweeps", {}),
        ("audit", [LOCI], "concordance_sweeps", {"model": "JC", "generations": 50, "locus_effort": 0.01}),
    ],
)
def test_a_count_that_the_runs_have_passed_is_refused_with_what_to_give(tmp_path, kind, inputs, option, others):
    Job(kind, inputs, {**others, option: 100, "seed": 1}, out=tmp_path).run()
    work = LocalWork.load(tmp_path / "checkpoint")
    begun = analysis_type(kind).Config.parse(work.header["config"])
    require_no_fewer(begun.extended({option: 100}), work)
    with pytest.raises(InputError, match=r"has run 100 \w+ already\. To add 99 more, give 199\.") as refusal:
        require_no_fewer(begun.extended({option: 99}), work)
    assert refusal.value.option == option
