"""The screen logs and reports of other programs, which are easily taken for traces."""

import pytest

from cladewright.errors import InputError
from cladewright.formats.read import describe, read, read_alignment
from cladewright.formats.source import load_source
from tests.formats.helpers import FASTA, TRACE, nexus, source, zipped
from tests.formats.test_other_programs import DATA, run

TABLE = "\nSample\tposterior\n0\t-10.5\n1000\t-9.5\n"
REPORTS = [
    ("IQ-TREE", "IQ-TREE multicore version 2.3.4 for Linux\n"),
    ("IQ-TREE", "IQ-TREE version 3.0.1 for Linux\n"),
    ("IQ-TREE", "Loading module iqtree\nIQ-TREE MPI multicore version 1.6.12\n"),
    ("RAxML-NG", "\nRAxML-NG v. 1.2.0 released on 09.05.2023 by The Exelixis Lab.\n"),
    ("RAxML", "\nUsing BFGS method\n\nThis is RAxML version 8.2.12 released by Alexandros Stamatakis\n"),
    ("ModelTest-NG", "-----\nModelTest-NG v0.1.7 released on 17.03.2021\n"),
    ("PartitionFinder", "Settings used\n\nalignment         : ./a.phy\n"),
    ("BEAST", "\n   BEAST v2.7.3, 2002-2022\n  Bayesian Evolutionary Analysis Sampling Trees\n"),
    ("BEAST", "Operator analysis\nOperator     Tuning   Count      Time\n"),
    ("RevBayes", "\nRevBayes version (1.2.1)\n"),
    ("FastTree", "FastTree Version 2.1.11 SSE3\n"),
    ("ASTRAL", "\n================== ASTRAL ===================== \n\nThis is ASTRAL version 5.7.8\n"),
]


@pytest.mark.parametrize(("program", "head"), REPORTS)
def test_a_report_is_named_even_if_it_holds_a_table(program, head):
    with pytest.raises(InputError, match=f"The file is .*{program}"):
        read(source(head + TABLE))


def test_data_that_mention_a_program_are_read():
    assert len(read(source("# BEAST v1.10.4\n# Generated today" + TABLE))[0]) == 2
    assert len(read(source(TRACE))[0]) == 3
    assert read(source(nexus(after="[\nIQ-TREE multicore version 2.3.4\n]")))[0].sites == 12


def test_a_report_among_loci_is_passed_over_whatever_its_name():
    folder = source(zipped({"a.fasta": FASTA, "b.fasta": FASTA, "screen.txt": REPORTS[0][1] + TABLE}))
    alignment, warnings = read_alignment(folder)
    assert list(alignment.charsets) == ["a", "b"]
    assert "left out: screen.txt" in warnings[0]


def test_iqtrees_own_files(tmp_path):
    (tmp_path / "g.nex").write_text(DATA)
    run("CLADEWRIGHT_IQTREE", ["iqtree2", "iqtree3", "iqtree"], tmp_path, "-s", "g.nex", "-m", "JC", "-T", "1")
    for ending in ("log", "iqtree", "ckp.gz"):
        with pytest.raises(InputError, match=r"The file is .*IQ-TREE.*\.treefile"):
            describe(load_source(tmp_path / f"g.nex.{ending}"))


def test_mrbayes_own_files(tmp_path):
    commands = "set autoclose=yes nowarn=yes; log start filename=g.log; mcmc ngen=400 samplefreq=20; sump; sumt;"
    (tmp_path / "g.nex").write_text(f"{DATA}begin mrbayes; {commands} end;\n")
    (tmp_path / "screen").write_text(run("CLADEWRIGHT_MRBAYES", ["mb"], tmp_path, "g.nex"))
    for name in ("screen", "g.log", *(f"g.nex.{end}" for end in ("pstat", "lstat", "tstat", "vstat", "parts"))):
        with pytest.raises(InputError, match=r"The file is .*MrBayes.*\.p files"):
            describe(load_source(tmp_path / name))


def test_the_shared_screen_log(shared):
    with pytest.raises(InputError, match="IQ-TREE's log"):
        read(load_source(shared / "cases/program_report_a.log"))
