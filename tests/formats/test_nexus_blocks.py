"""NEXUS blocks that hold no matrix that can be analysed, and what a matrix declares of its types."""

import pytest

from cladewright.formats.read import describe, read_alignment, read_partitions
from tests.formats.helpers import ROWS, alignment_of, nexus, refusal, rows_of, sites_of, source, warnings_of, zipped

LABELS = "begin characters; %s charlabels one two three; statelabels 1 'a' 'b', 2 'c' 'd'; end;\n"
MEASUREMENTS = nexus("a 1.5 0.2\nb 1.7 0.4\n", "datatype=continuous", "ntax=2 nchar=2")
TYPESET = "begin assumptions; typeset * untitled = squared: 1-2; end;\n"


@pytest.mark.parametrize("more", ["", "title names;", "dimensions nchar=12; format datatype=dna;"])
def test_a_block_that_only_labels_the_characters_is_no_matrix(more):
    assert rows_of(nexus(after=LABELS % more)) == ROWS
    assert rows_of(nexus().replace("#NEXUS\n", f"#NEXUS\n{LABELS % more}")) == ROWS
    assert not warnings_of(nexus(after=LABELS % more))


def test_its_labels_name_the_sites_of_the_matrix():
    alignment = alignment_of(nexus(after=LABELS % "" + "begin sets; charset some = one three; end;"))
    assert sites_of(alignment.charsets) == {"some": [1, 3]}


@pytest.mark.parametrize(
    "second",
    [
        "begin characters; dimensions nchar=3; charlabels a b c;",
        "begin characters; dimensions nchar=3; end;",
        "begin characters; dimensions nchar=1; charlabels a\nmatrix\nAlnus 0\nBetula 1\nFagus 0\nQuercus 1;\nend;",
    ],
)
def test_a_second_matrix_that_was_lost_is_still_missed(second):
    refusal(nexus(after=second), "no MATRIX")


@pytest.mark.parametrize("after", [TYPESET, "begin sets; charset a = 1; end;", "begin mrbayes; lset nst=2; end;"])
def test_continuous_characters_are_named_whatever_sets_they_have(after):
    refusal(MEASUREMENTS + after, "continuous")
    refusal(MEASUREMENTS + after, "continuous", reader=read_alignment)
    refusal(MEASUREMENTS + after, "continuous", reader=describe)
    refusal(MEASUREMENTS + after, "continuous", reader=lambda file: read_partitions(file, alignment_of(nexus())))


def test_distances_with_sets_are_no_partition_file():
    refusal("#NEXUS\nbegin distances; matrix a 0 b 1 0; end; begin sets; charset a = 1; end;", "DISTANCES")


def test_a_mrbayes_block_alone_is_described_as_partitions():
    text = "#NEXUS\nbegin mrbayes; execute a.nex; partition p = 2: elsewhere, 4-.; lset nst=2; end;"
    assert describe(source(text))["kind"] == "partitions"
    refusal(text, "no matrix", "a.nex")


def test_restriction_sites_are_known_after_matrices_are_joined():
    sites = nexus("Alnus 01\nBetula 10\nFagus 11\nQuercus 01\n", "datatype=restriction", "ntax=4 nchar=2")
    for content in (nexus() + sites, zipped({"a.nex": nexus(), "b.nex": sites})):
        alignment, warnings = read_alignment(source(content))
        assert alignment.restriction_sites().tolist() == [12, 13]
        assert any("Restriction sites" in warning for warning in warnings)
    assert not len(alignment_of(sites, "standard").restriction_sites())


def test_the_u_of_rna_beside_protein_is_no_rare_amino_acid():
    text = nexus("a ACGULF\nb ACUULW\n", "datatype=mixed(rna:1-4,protein:5-6)", "ntax=2 nchar=6")
    assert "amino acids" not in warnings_of(text)
    assert "amino acids (U)" in warnings_of(text.replace("LW", "UW"))


def test_the_blocks_of_joined_loci_are_warned_of():
    files = {"a.nex": nexus(after="begin mrbayes; lset nst=6; end;"), "b.nex": nexus()}
    assert "mrbayes blocks of a are not used" in warnings_of(zipped(files))
