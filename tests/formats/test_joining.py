"""Loci whose names do not match, and alignments in which some taxa have no data."""

import time

import numpy as np
import pytest

from cladewright.analyses.concord.inputs import read_inputs
from cladewright.analyses.concord.options import ConcordConfig
from cladewright.errors import InputError
from cladewright.formats.document import Document
from cladewright.formats.read import read_alignment
from cladewright.formats.summary import warn_of_loci
from cladewright.phylo.near_names import near_matches
from cladewright.phylo.overlap import Overlap
from cladewright.phylo.taxa import find_taxon, match_taxa
from tests.formats.helpers import source, warnings_of, zipped

WASPS = ["Ibalia", "Synergus", "Periclistus", "Ceroptres", "Andricus"]
TREES = ["Alnus", "Betula", "Fagus", "Quercus", "Ulmus"]


def fasta(rows):
    return "".join(f">{name}\n{row}\n" for name, row in rows.items())


def folder(**loci):
    rng = np.random.default_rng(1)
    rows = {locus: {name: "".join(rng.choice(list("ACGT"), 12)) for name in taxa} for locus, taxa in loci.items()}
    return source(zipped({f"{locus}.fasta": fasta(each) for locus, each in rows.items()}), "genes")


def joined(loci):
    return read_alignment(loci)[1]


def compared(loci, **options):
    return read_inputs([loci], ConcordConfig(seed=1, **options)).warnings


either_way = pytest.mark.parametrize("use", [joined, compared])


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Ibalia", "ibalia"),
        ("Ibalia_rufipes", "Ibalia-rufipes"),
        ("Ibalia sp. 1", "Ibalia_sp1"),
        ("Mülleria", "Mulleria"),
        ("AY368909.1 Ibalia", "Ibalia_DQ012621"),
        ("gi|4102|gb|U02956.1| Ibalia", "NC_026832.1_Ibalia"),
        ("AY368909.1 Ibalia rufipes voucher 7 COI gene", "DQ012621.2 Ibalia rufipes 28S ribosomal RNA"),
        ("Ibalia_COI", "28S_Ibalia"),
        ("Bos_taurus_ab123456", "Bos_taurus_kx999999"),
        ("Ibalia|12345", "Ibalia|67890"),
        ("Sus_scrofa_ND2", "Sus_scrofa_cytb"),
        ("B_taurus", "Bos_taurus"),
        ("Ibalia", "_R_Ibalia"),
        ("Ibalia", "Ibalia_rufipes"),
        ("Periclistu", "Periclistus_brandtii"),
        ("Periclistus", "Periclystus"),
        ("Periclistus", "Pericilstus"),
        ("Ibalia", "Iballia"),
    ],
)
def test_near_matches_are_found_unless_they_occur_together(one, other):
    assert near_matches({one: 0b01, "Synergus": 0b01, other: 0b10}, ["COI", "28S"]) == [[one, other]]
    assert near_matches({one: 0b01, other: 0b11}, ["COI", "28S"]) == []


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("taxon12", "taxon13"),
        ("taxon1", "taxon12"),
        ("sample_001", "sample_0012"),
        ("pop_1_12", "pop_11_2"),
        ("Ibalia_sp_A", "Ibalia_sp_B"),
        ("SpeciesA", "SpeciesB"),
        ("Ibalia_rufipes", "Ibalia_anceps"),
        ("Mus", "Sus"),
        ("AY368909", "AY368910"),
    ],
)
def test_different_taxa_are_no_near_matches(one, other):
    assert near_matches({one: 1, other: 2}) == []


@either_way
def test_a_name_in_another_case_is_named_first(use):
    warning = use(folder(COI=WASPS, EF1a=["ibalia", *WASPS[1:]]))[0]
    assert "6 and not 5: Ibalia ~ ibalia." in warning


@either_way
def test_taxa_that_are_merely_absent_raise_no_doubt(use):
    warnings = use(folder(a=WASPS, b=[*WASPS[1:], *TREES[:3]], c=TREES))
    assert all("absent from" in warning for warning in warnings)


@either_way
def test_headers_with_accession_numbers_are_refused_with_their_matches(use):
    genes = {gene: [f"{gene}36890{at}.1 {name}" for at, name in enumerate(WASPS)] for gene in ("AY", "DQ")}
    with pytest.raises(InputError, match=r"share no taxa.*AY368900\.1 Ibalia ~ DQ368900\.1 Ibalia.*same name"):
        use(folder(**genes))


@either_way
def test_a_stray_locus_and_groups_that_nothing_connects_are_refused(use):
    with pytest.raises(
        InputError, match=r"share no taxa with any other: b\. For example, a has Ibalia and b has Alnus"
    ):
        use(folder(a=WASPS, b=TREES, c=WASPS))
    with pytest.raises(InputError, match=r"2 groups that share no taxa: a, c; b, d\."):
        use(folder(a=WASPS, b=TREES, c=WASPS[1:], d=TREES))


@either_way
def test_one_shared_taxon_is_too_few(use):
    assert "too few to relate their trees: c." in use(folder(a=WASPS, b=WASPS, c=[WASPS[0], *TREES]))[0]


def test_a_row_without_data_connects_nothing():
    rows = {"a.fa": fasta({"A": "AC", "B": "AG", "C": "--"}), "b.fa": fasta({"C": "AC", "D": "AG"})}
    with pytest.raises(InputError, match="share no taxa"):
        joined(source(zipped(rows)))


def test_concord_names_the_match_that_costs_it_a_locus():
    loci = folder(a=WASPS, b=["ibalia", *WASPS[1:]])
    with pytest.raises(InputError, match="Ibalia ~ ibalia"):
        compared(loci, complete_loci=True)
    assert "Ibalia ~ ibalia" in compared(loci, taxa=WASPS)[0]


def test_a_listing_of_loci_warns_of_what_an_analysis_would_refuse():
    listing = Document("genes", "")
    warn_of_loci(listing, [{"name": "a", "taxa": WASPS}, {"name": "b", "taxa": TREES}, {"name": "c", "error": "?"}])
    assert "share no taxa" in listing.warnings[0]


def test_a_name_that_is_not_found_has_its_near_match_named():
    with pytest.raises(InputError, match=r"Did you mean Ibalia\?"):
        find_taxon(WASPS, "ibalia", "outgroup")
    with pytest.raises(InputError, match="ibalia ~ Ibalia"):
        match_taxa(["ibalia", *WASPS[1:]], WASPS, file="tree", other="the alignment")


def test_thousands_of_taxa_and_loci_are_compared_quickly():
    rng = np.random.default_rng(1)
    names = ["".join(letters) for letters in rng.choice(list("abcdefghilmnoprstu"), (3000, 14))]
    loci = [(f"g{at}", [names[taxon] for taxon in rng.choice(3000, 200, replace=False)]) for at in range(2000)]
    start = time.process_time()
    overlap = Overlap(loci)
    overlap.require_connected()
    assert overlap.warnings() == []
    assert time.process_time() - start < 5


def test_a_matrix_that_was_joined_on_unmatched_names_is_pointed_out():
    rows = {"A": "ACGT--------", "B": "ACGAACGA----", "C": "--------ACGT", "D": "--------ACGA", "E": "----ACGT----"}
    assert "share no site with the others, so nothing places them among those: C, D." in warnings_of(fasta(rows))
    assert "share no site" not in warnings_of(fasta(rows | {"F": "-------TA---"}))


def test_fossils_without_data_do_not_make_an_alignment_look_unaligned():
    rng = np.random.default_rng(1)
    gene = "".join(rng.choice(list("ACGT"), 120))
    fossils = {f"fossil{number}": "?" * 120 for number in range(8)}
    aligned = {name: gene[: 120 - at].ljust(120, "-") for at, name in enumerate(TREES)}
    assert "chance" not in warnings_of(fasta(fossils | aligned))
    raw = {name: gene[at:].ljust(120, "-") for at, name in enumerate(TREES)}
    assert "chance" in warnings_of(fasta(fossils | raw))
