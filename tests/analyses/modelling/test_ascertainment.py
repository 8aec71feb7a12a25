"""Data of variable sites alone, under a model that does not know it."""

import pytest

from cladewright.analyses.local.job import Job
from cladewright.analyses.modelling.locus_models import locus_model_warnings
from cladewright.analyses.modelling.subsets import SubsetOptions
from cladewright.formats.newick import write_newick
from cladewright.formats.source import Source, load_source
from tests.analyses.modelling.made_up import TREE, design, fasta, joined, nexus, rows, said


def variable(sequences):
    columns = [column for column in zip(*sequences, strict=True) if len(set(column)) > 1]
    return list(map("".join, zip(*columns, strict=True)))


SNPS = variable(rows(600, "JC"))
CHARACTERS = rows(100, "MK3")


@pytest.mark.parametrize(("model", "warned"), [("MK+G4", True), ("MK3", True), ("Mkv+G4", False), (None, False)])
def test_morphology_without_constant_characters_needs_the_correction(model, warned):
    found = design(nexus(variable(CHARACTERS), datatype="standard"), model=model)
    assert (f"{model} has no ascertainment correction" in said(found)) == warned
    assert found.subsets[0].model.ascertained != warned


def test_data_with_constant_sites_get_no_warning():
    assert not said(design(nexus(CHARACTERS, datatype="standard"), model="MK+G4"))
    assert not said(design(fasta(rows(100))))


def test_dna_without_a_constant_site_is_warned_of_unless_it_is_corrected():
    assert "No site of the alignment is constant, or hardly any, but GTR+G4" in said(design(fasta(SNPS)))
    assert not said(design(fasta(SNPS), model="JC+ASC"))


def test_heterozygotes_and_empty_columns_do_not_pass_for_constant_sites():
    assert "ascertainment" in said(design(fasta(joined(SNPS, ["A-", "A-", "R-", "A-", "A-", "A-"]))))


def test_snps_beside_a_gene_are_named_and_fast_third_positions_are_not():
    data = fasta(joined(rows(300), SNPS))
    assert "No site of snps is constant" in said(design(data, "DNA, gene = 1-300\nDNA, snps = 301-.\n"))
    woven = ["".join(map("".join, zip(a, a, b, strict=False))) for a, b in zip(rows(100), SNPS, strict=True)]
    assert "ascertainment" not in said(design(fasta(woven), partition="codon"))


def test_score_warns_too():
    result = Job("score", [fasta(SNPS), Source("tree", write_newick(TREE).encode())], {}).run().result
    assert "JC has no ascertainment correction" in said(result)


def test_the_loci_without_constant_sites_share_one_warning():
    loci = [(name, design(fasta(data)).alignment) for name, data in (("a", SNPS), ("b", rows(99)), ("c", SNPS))]
    [warning] = locus_model_warnings(loci, SubsetOptions(model="HKY"))
    assert "No site of a, c is constant, or hardly any, but HKY" in warning


def test_of_the_real_alignments_only_that_of_chosen_sites_is_warned_of(shared):
    folders = ("benchmark", "dated", "large", "other-types", "seed-studies")
    files = [path for folder in folders for path in (shared / "data" / folder).glob("*.*") if path.suffix != ".tsv"]
    assert [path.name for path in files if "ascertainment" in said(design(load_source(path)))] == ["zilla500_759.nex"]


def test_a_few_constant_sites_do_not_hide_that_the_rest_are_snps():
    snps = [row + "A" for row in variable(["AACCA" * 20, "AACAC" * 20, "ACACC" * 20, "CACCC" * 20])]
    assert "no ascertainment correction" in said(design(fasta(snps)))
    assert not said(design(fasta([row + "ACGT" * 10 for row in snps])))
