"""A control character is harmless where nothing is read, and a sign of damage anywhere else."""

import pytest

from tests.formats.helpers import COLUMNS, FASTA, NEWICK, ROWS, TRACE, columns_of, nexus, refusal, rows_of, trees_of


@pytest.mark.parametrize(
    "text",
    [
        nexus().replace("begin data", "[Typed\0 up]\nbegin data"),
        nexus().replace("begin data", "[\x01a [\x02b]\n\x03c \0\0 d\x1b]\nbegin data"),
        nexus().replace("Fagus ", "Fagus [\x10]"),
        nexus(after="begin notes;\ntext taxon=1 text='from\x03 Kew';\nend;\n"),
        f"; From the\0 lab book\n{FASTA}",
    ],
)
def test_an_alignment_may_have_them_in_comments_and_notes(text):
    assert rows_of(text) == ROWS


def test_trees_and_traces_may_have_them_in_comments():
    assert len(trees_of(NEWICK.replace(",C:", ",[old\0]C:"))) == 2
    assert columns_of(f"# Run\x07 again\n{TRACE}") == COLUMNS


@pytest.mark.parametrize(
    "text",
    [
        nexus().replace("begin data", "[\0]\nbegin data").replace("ATGTCT", "ATG\0TCT"),
        nexus().replace("begin data", "[Never\0 closed\nbegin data"),
        nexus().replace("Betula", "[" + "\0" * 512 + "]Betula"),
    ],
)
def test_they_are_refused_in_data_and_in_long_runs(text):
    refusal(text, "U+0000")
