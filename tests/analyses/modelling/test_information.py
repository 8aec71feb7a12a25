"""Subsets without data, or with too few to bound their rates."""

import json
import re

import pytest

from cladewright.analyses.infer import InferConfig
from cladewright.analyses.local.job import Job
from cladewright.formats.newick import write_newick
from cladewright.formats.source import Source, load_source
from cladewright.reporting.citations import Citer
from cladewright.reporting.models import parameter_priors, subsets_sentences
from tests.analyses.modelling.made_up import TREE, design, fasta, gene, joined, models, nexus, rows, said

TWO = "DNA, kept = 1-300\nDNA, poor = 301-.\n"


def with_poor(taxa, sites, filler="?"):
    poor = [row if i < taxa else filler * sites for i, row in enumerate(rows(sites, seed=2))]
    return joined(rows(300), poor)


def infer(*sources, **options):
    return Job("infer", sources, {"generations": 20_000, "seed": 1, "model": "HKY+I+G4", **options}).run().result


@pytest.fixture(scope="module")
def length():
    return infer(fasta(rows(300))).parameters["TL"].mean


@pytest.mark.parametrize(
    ("taxa", "sites", "filler", "warning"),
    [
        (0, 300, "N", "no data.*left out: poor"),
        (1, 300, "-", "too few taxa.*left out: poor"),
        (2, 300, "?", "too few taxa.*left out: poor"),
        (3, 10, "?", "too few taxa.*left out: poor"),
        (6, 2, "?", "fixed at 1: poor"),
    ],
)
def test_a_subset_without_information_does_not_stretch_the_tree(length, taxa, sites, filler, warning):
    result = infer(fasta(with_poor(taxa, sites, filler)), Source("parts", TWO.encode()))
    assert result.parameters["TL"].mean == pytest.approx(length, rel=0.15)
    assert re.search(warning, said(result))


def test_a_rate_that_is_asked_to_be_free_stays_so_with_a_warning(length):
    result = infer(fasta(with_poor(1, 300)), Source("parts", TWO.encode()), subset_rates="free")
    assert result.parameters["TL"].mean > 2 * length
    assert "do not trust the branch lengths" in said(result)


def test_literal_subsets_keep_even_an_empty_one():
    found = design(fasta(with_poor(0, 300)), TWO, literal_subsets=True)
    assert [(subset.name, subset.rate) for subset in found.subsets] == [("kept", None), ("poor", None)]
    assert "no data, only gaps or missing cells: poor" in said(found)


def test_a_job_that_release_1_began_goes_on_with_the_subsets_that_it_had(tmp_path):
    sources = [fasta(with_poor(0, 300)), Source("parts", TWO.encode())]
    Job("infer", sources, {"generations": 300, "seed": 1, "literal_subsets": True}, out=tmp_path).run()
    index = tmp_path / "checkpoint" / "index.json"
    older, removed = re.subn(r'"literal_subsets": ?true, ?', "", json.dumps(json.loads(index.read_text())))
    assert removed
    index.write_text(older)
    result = Job("infer", sources, {"generations": 600}, out=tmp_path, resume=True).run().result
    assert [subset.name for subset in result.subsets] == ["kept", "poor"]
    assert min(result.generations) >= 600
    assert "no data" in said(result)
    assert not InferConfig(partition="codon").extended({"precision": 0.01}).literal_subsets


def test_the_rest_a_codon_position_and_a_blocks_subset_may_be_empty_too():
    assert models(design(fasta(with_poor(0, 50)), "HKY, kept = 1-300\n")) == [("kept", 300, "HKY")]
    masked = ["".join("N" if i % 3 == 2 else base for i, base in enumerate(row)) for row in gene()]
    assert [name for name, *_ in models(design(fasta(masked), partition="codon"))] == ["pos1", "pos2"]
    block = "charset a = 1-300; charset b = 301-350; partition p = 2: a, b; set partition=p; prset ratepr=variable;"
    found = design(nexus(with_poor(0, 50), f"begin mrbayes; {block} end;"), mrbayes_block=True)
    assert [name for name, *_ in models(found)] == ["a"]


def test_fixed_rates_and_models_stay_with_the_subsets_that_they_were_given_for():
    data, parts = fasta(joined(["?" * 30] * 6, rows(300))), b"DNA, a = 1-30\nDNA, b = 31-130\nDNA, c = 131-330\n"
    result = infer(data, Source("parts", parts), subset_rates="fixed:9,2,0.5", subset_model=["a=JC", "c=K80"])
    subsets = [subset.model_dump() for subset in result.subsets]
    assert [tuple(subset.values()) for subset in subsets] == [("b", 100, "HKY+I+G4", 2), ("c", 200, "K80", 0.5)]
    assert "fixed at 2,0.5." in " ".join(subsets_sentences(subsets, result.provenance.config, Citer()))


def test_the_methods_name_a_rate_that_was_fixed_for_lack_of_data():
    parts = Source("parts", b"DNA, a = 1-150\nDNA, b = 151-300\nDNA, poor = 301-302\n")
    result = infer(fasta(with_poor(6, 2)), parts, generations=200).model_dump()
    assert [subset["fixed_rate"] for subset in result["subsets"]] == [None, None, 1]
    assert "but for poor, fixed at 1" in " ".join(parameter_priors(result["subsets"], result["provenance"]["config"]))


def test_a_subset_that_alone_places_a_taxon_is_kept():
    sequences = with_poor(2, 300)
    sequences[0] = "?" * 300 + sequences[0][300:]
    found = design(fasta(sequences), TWO, model="HKY+I+G4")
    assert [(subset.name, subset.rate) for subset in found.subsets] == [("kept", None), ("poor", 1)]


@pytest.mark.parametrize(
    "other",
    [
        rows(60, seed=2),
        ["ACGT" * 50] * 6,
        [row if i < 3 else "?" * 300 for i, row in enumerate(rows(300, seed=2))],
        [row.translate(str.maketrans("AGCT", "RRYY")) for row in rows(200, seed=2)],
    ],
    ids=["short", "constant", "three taxa", "purines and pyrimidines"],
)
def test_a_subset_that_bounds_its_rate_keeps_it_free(other):
    found = design(fasta(joined(rows(300), other)), TWO)
    assert [subset.rate for subset in found.subsets] == [None, None]
    assert not said(found)


def test_a_score_is_the_same_without_an_empty_subset_of_morphology():
    tree = Source("tree", write_newick(TREE).encode())
    mixed = nexus(with_poor(0, 5), datatype="mixed(dna:1-300,standard:301-305)")
    whole, alone = (Job("score", [data, tree], {}).run().result for data in (mixed, fasta(rows(300))))
    assert whole.log_likelihood == pytest.approx(alone.log_likelihood)
    assert "left out: morphology" in said(whole)


def test_the_shared_case_has_the_length_of_its_data_alone(shared):
    result = infer(load_source(shared / "cases/empty_subset_a.nex"), partition="charsets", model=None)
    assert result.parameters["TL"].mean == pytest.approx(0.56, abs=0.08)
    assert "left out: unread" in said(result)


@pytest.mark.parametrize("model", ["GTR+G4", "GTR+I+G4"])
def test_none_of_491_short_real_loci_is_called_weak(shared, model):
    found = design(load_source(shared / "data/loci/fish_uce.nex"), partition="loci", model=model)
    assert [subset.rate for subset in found.subsets] == [None] * 491
