"""Codon positions follow the reading frame."""

import numpy as np
import pytest

from cladewright.formats.source import Source, load_source
from tests.analyses.modelling.made_up import design, fasta, gene, joined, nexus, rows, said
from tests.formats.helpers import zipped

CODES = {"standard": ("TAA", "TAG", "TGA"), "mitochondrial": ("TAA", "TAG", "AGA", "AGG"), "ciliate": ("TGA",)}


def firsts(found):
    return {subset.name: int(subset.sites[0]) + 1 for subset in found.subsets}


def reverse(sequences):
    return [row[::-1].translate(str.maketrans("ACGT", "TGCA")) for row in sequences]


@pytest.mark.parametrize("code", CODES)
def test_a_gene_in_frame_is_left_alone_whatever_its_code(code):
    found = design(fasta([row + "TAA" for row in gene(300, CODES[code])]), partition="codon")
    assert firsts(found) == {"pos1": 1, "pos2": 2, "pos3": 3}
    assert not said(found)


@pytest.mark.parametrize("code", ["standard", "mitochondrial"])
@pytest.mark.parametrize(("cut", "expected"), [(1, [3, 1, 2]), (2, [2, 3, 1])])
def test_a_gene_out_of_frame_gets_its_true_positions(code, cut, expected):
    data = nexus([row[cut:] for row in gene(stops=CODES[code])], "begin sets; charset COI = 1-.; end;")
    found = design(data, partition="COI:codon", subset_model="COI_pos3=JC", subset_rates="fixed:1,2,3")
    assert firsts(found) == dict(zip(("COI_pos1", "COI_pos2", "COI_pos3"), expected, strict=True))
    assert [(subset.model.name, subset.rate) for subset in found.subsets] == [("GTR+G4", 1), ("GTR+G4", 2), ("JC", 3)]
    assert f"first whole codon of COI starts at site {expected[0]}" in said(found)


def test_a_gene_on_the_reverse_strand_is_read_backwards():
    found = design(fasta(reverse(gene())), partition="codon")
    assert firsts(found) == {"pos1": 3, "pos2": 2, "pos3": 1}
    assert "reverse strand" in said(found)


def test_gaps_ambiguities_and_one_pseudogene_do_not_hide_the_frame():
    sequences = [row[1:] for row in gene()]
    sequences[0] = "-" * 100 + sequences[0][100:]
    sequences[1] = sequences[1][:200] + "TRA---NNN" + sequences[1][209:]
    sequences[2] = sequences[2][:302] + "TAATAG" + sequences[2][308:]
    sequences[3] = "?" * len(sequences[3])
    found = design(fasta(sequences), partition="codon")
    assert firsts(found) == {"pos1": 3, "pos2": 1, "pos3": 2}
    assert "may be wrong" not in said(found)


def test_each_gene_of_a_folder_has_its_own_frame():
    genes = {"a.fasta": [row[:-1] for row in gene()], "b.fasta": gene(seed=5), "c.fasta": reverse(gene(seed=9))}
    folder = Source("genes", zipped({name: fasta(sequences).content for name, sequences in genes.items()}))
    found = design(folder, partition="codon")
    thirds = np.concatenate([np.arange(2, 599, 3), np.arange(601, 1199, 3), np.arange(1199, 1799, 3)])
    assert found.subsets[2].sites.tolist() == thirds.tolist()
    assert "codon of b starts at site 600, c lies on the reverse strand" in said(found)


def test_dna_that_does_not_code_is_divided_as_asked_with_a_warning():
    found = design(fasta(rows(900)), partition="codon")
    assert firsts(found) == {"pos1": 1, "pos2": 2, "pos3": 3}
    assert "stop codons in the reading frame of the DNA" in said(found)


def test_a_shift_of_frame_is_located():
    found = design(fasta(joined(gene(600), [row[1:] for row in gene(150, seed=7)])), partition="codon")
    assert "stop codons in the reading frame of sites 1800-2249" in said(found)


def test_literal_subsets_count_from_the_first_site_and_keep_the_warning():
    found = design(fasta([row[1:] for row in gene()]), partition="codon", literal_subsets=True)
    assert firsts(found) == {"pos1": 1, "pos2": 2, "pos3": 3}
    assert "pos3 holds first positions" in said(found)


@pytest.mark.parametrize("names", [("COI_pos1", "COI_pos2", "COI_pos3"), ("1stpos", "2ndpos", "3rdpos")])
@pytest.mark.parametrize("cut", [0, 1])
def test_a_files_own_positions_are_kept_and_checked(names, cut):
    lines = "".join(f"DNA, {name} = {i}-.\\3\n" for i, name in enumerate(names, 1))
    found = design(fasta([row[cut:] for row in gene()]), lines)
    assert list(firsts(found).values()) == [1, 2, 3]
    assert (f"{names[1]} holds third positions" in said(found)) if cut else not said(found)


def test_the_gall_wasps_genes_start_at_their_second_site(shared):
    found = design(load_source(shared / "data/other-types/cynmix.nex"), partition="COI:codon,EF1a:codon")
    assert (firsts(found)["COI_pos1"], firsts(found)["EF1a_pos1"]) == (168, 1246)
    variable = [found.alignment.variable_sites()[subset.sites].sum() for subset in found.subsets[:3]]
    assert variable[2] > variable[0] > variable[1]


@pytest.mark.parametrize(
    "file", ["seed-studies/rokas2003.nex", "seed-studies/savolainen357.nex", "dated/bears_cytb.nex", "dated/hcv.nex"]
)
def test_real_genes_in_frame_get_no_warning(shared, file):
    assert "stop codons" not in said(design(load_source(shared / "data" / file), partition="codon"))
