"""The partition files of other programs, and the models that they bring."""

import re
import subprocess

import pytest

from cladewright import run
from cladewright.analyses.concord.charsets import locus_charsets
from cladewright.errors import InputError
from cladewright.formats.read import describe
from cladewright.formats.source import Source, load_source
from tests.analyses.modelling.made_up import design, fasta, models, nexus, rows, said
from tests.formats.helpers import zipped
from tests.support import find_program

DNA = fasta(rows(300))
GENES = {"COI.fasta": fasta(rows(200)), "EF1a.fasta": fasta(rows(150, seed=2)), "28S.fas": fasta(rows(100, seed=3))}
FOLDER = Source("genes", zipped({name: source.content for name, source in GENES.items()}))
HALVES = "charset a = 1-150; charset b = 151-300;"


def sets(commands):
    return f"#nexus\nbegin sets;\n{commands}\nend;\n"


@pytest.mark.parametrize(
    "text",
    [
        "left = 1-150\n28S = 151-300\n",
        "left=1-150;\n28S=151-.; # the rest\n",
        '"left = 1-100, 101-150"\n"28S = 151-300"\n',
        "left: 1-150\n28S: 151-300\n",
        "left\t1-150\n28S\t151-300\n",
        "left = 1-150\\3 2-150\\3 3-150\\3\nDNA, 28S = 151-300\n",
        "[data_blocks]\nleft = 1-150;\n28S = 151-300;\n",
        "## ALIGNMENT ##\nalignment = a.phy;\nmodels = all;\n[data_blocks]\nleft = 1-150;\n28S = 151-300;\n"
        "[schemes]\nsearch = greedy;\n",
        sets("charpartition p = left: 1-150, 28S: 151-300;"),
    ],
)
def test_names_and_ranges_without_models_get_the_default(text):
    assert models(design(DNA, text)) == [("left", 150, "GTR+G4"), ("28S", 150, "GTR+G4")]


def test_a_title_with_a_range_does_not_make_a_partition_file():
    assert describe(Source("data", b"Samples 1-6\n" + DNA.content))["kind"] == "alignment"
    assert describe(Source("trace", b"Runs = 1-2\nGen\tLnL\n0\t-3.5\n10\t-2.5\n"))["kind"] == "trace"


def test_labels_that_are_no_models_name_their_subsets():
    found = design(DNA, sets(f"{HALVES} charpartition PartitionFinder = Group1:a, Group2:b;"))
    assert (models(found), said(found)) == ([("Group1", 150, "GTR+G4"), ("Group2", 150, "GTR+G4")], "")
    assert "no known models, so they name their subsets: HYK, GRT" in said(
        design(DNA, sets(f"{HALVES} charpartition p = HYK:a, GRT:b;"))
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sets(f"{HALVES} charpartition p = HKY:a, GRT:b;"), "subset b.*'GRT' is unknown"),
        (sets(f"{HALVES} charpartition p = GRT:a, GRT:b;"), "subset a.*'GRT' is unknown"),
        (sets(f"{HALVES} charpartition p = mtREV:a, Blosum62:b;"), "lacks that matrix"),
        ("GTR+R3, a = 1-300\n", r"free rates. Write \+G4.*--subset-model"),
        ("GTR+G a = 1-300\n", "no comma after its model"),
        ("AA, a = 1-300\n", "calls it AA, but its sites are DNA"),
    ],
)
def test_a_model_that_cannot_be_honoured_is_never_replaced(text, cause):
    with pytest.raises(InputError, match=cause):
        design(DNA, text)


@pytest.mark.parametrize(
    "text",
    [
        sets("charset a = CODON, 1-150; charset b = 151-300;"),
        sets("charset a = CODON5, 1-150; charset b = 151-300; charpartition p = GY+F:a, HKY:b;"),
        sets("charset a = data.fasta: codon, 1-150; charset b = 151-300; charpartition p = 1:a, 2:b;"),
        "CODON, a = 1-150\nDNA, b = 151-300\n",
        "charset a = CODON, 1-150;\ncharset b = 151-300;\n",
    ],
)
def test_a_codon_charset_is_refused_unless_it_is_given_another_model(text):
    with pytest.raises(InputError, match=r"subset a.*no codon models.*--partition codon"):
        design(DNA, text)
    assert models(design(DNA, text, subset_model="a=K80"))[0] == ("a", 150, "K80")


def test_a_codon_charset_in_the_alignments_own_file_is_refused_as_a_subset():
    data = nexus(rows(300), "begin sets; charset a = CODON, 1-150; charset b = 151-300; end;")
    assert "not as codons" in said(design(data))
    with pytest.raises(InputError, match="no codon models"):
        design(data, partition="charsets")


def test_raxml_ngs_spelling_of_one_line_decides_what_tim_means_in_another():
    found = design(DNA, "GTR+FO+G4m+B, a = 1-150\nTIM2+I, b = 151-300\n")
    assert models(found) == [("a", 150, "GTR+G4"), ("b", 150, "TIM2e+I")]
    assert models(design(DNA, "TrN+G4, a = 1-150\nTIM2+I, b = 151-300\n"))[1] == ("b", 150, "TIM2+I")


def test_estimates_in_a_file_are_fixed_with_a_warning_unless_an_option_replaces_them():
    text = "HKY{1/3}+FU{0.1/0.2/0.3/0.4}+G4m{0.5}+BU{0.5}, a = 1-150\nJC+IU{0.2}+BU{1.5}, b = 151-300\n"
    found = design(DNA, text)
    assert [parameter.role for parameter in found.target.layout.parameters] == ["subset_rates"]
    assert re.search(r"fixed:0.5,1.5\..*Every substitution parameter of a, b is fixed.*best_scheme.nex", said(found))
    assert "parameter of b is fixed" in said(design(DNA, text, subset_model="a=HKY"))
    assert "not sampled" not in said(design(DNA, text, model="HKY"))


def test_bare_protein_models_are_said_to_lack_gamma_rates():
    found = design(fasta(rows(100, "LG")), "LGF, a = 1-50\nWAG, b = 51-100\n")
    assert models(found) == [("a", 50, "LG+F"), ("b", 50, "WAG")]
    assert "one rate for all sites" in said(found)


def test_models_that_are_set_aside_are_named():
    text = "HKY+I, a = 1-150\nDNA, b = 151-300\n"
    found = design(DNA, text, partition="a")
    assert "aside, with its models: HKY+I." in said(found)
    assert "own models from the partition (HKY+I)" in locus_charsets(found.alignment)[1][0]
    assert locus_charsets(design(DNA, text.replace("HKY+I", "DNA")).alignment)[1] == []


def test_the_rate_after_a_charset_is_not_taken_in_silence():
    assert "not taken from the file" in said(design(DNA, sets(f"{HALVES} charpartition p = JC:a{{0.5}}, JC:b;")))


def test_charsets_may_take_their_sites_from_the_files_of_a_folder():
    text = sets(
        "charset merged = my genes/28S.fas,my genes/EF1a.fasta: ;\ncharset x = C:\\work\\COI.fasta: DNA, 1-.\\2;\n"
        "charset y = 'genes/COI.fasta': 2-200\\2;\ncharpartition mine = K2P+I: merged, TN+F+G4: x, JC: y;"
    )
    found = design(FOLDER, text)
    own = found.alignment.charsets
    assert models(found) == [("merged", 250, "K2P+I"), ("x", 100, "TN+F+G4"), ("y", 100, "JC")]
    assert found.subsets[0].sites.tolist() == sorted([*own["28S"], *own["EF1a"]])
    assert found.subsets[2].sites.tolist() == own["COI"][1::2].tolist()
    assert not said(found)
    assert describe(Source("scheme", text.encode()))["charsets"] == {"merged": None, "x": None, "y": 100}


@pytest.mark.parametrize(
    ("data", "charsets", "cause"),
    [
        (FOLDER, "charset a = genes/ND2.fasta: ;", "line 3.*ND2.fasta.*The loci are 28S, COI, EF1a"),
        (FOLDER, "charset a = COI.fasta: 1-201;", "site 201.*200 sites"),
        (FOLDER, "charset a = COI.fasta,EF1a.fasta: 1-50;", "several files"),
        (DNA, "charset a = a.phy: *; charset b = b.phy: *;", "Give the folder"),
    ],
)
def test_a_file_that_is_no_locus_is_explained(data, charsets, cause):
    with pytest.raises(InputError, match=cause):
        design(data, sets(charsets))


@pytest.mark.parametrize("search", ["MF", "MF+MERGE"])
def test_iqtrees_own_scheme_for_a_folder_has_its_models_and_its_likelihood(tmp_path, search):
    if not (program := find_program("CLADEWRIGHT_IQTREE", "iqtree2", "iqtree3", "iqtree")):
        pytest.skip("IQ-TREE is not installed")
    (genes := tmp_path / "genes").mkdir()
    for name, source in GENES.items():
        (genes / name).write_bytes(source.content)
    (genes / "fast.fasta").write_bytes(fasta(rows(300, "HKY{8}+F{0.4,0.1,0.1,0.4}", rate=4)).content)
    options = f"-p genes -m {search} -mset JC,K2P,HKY,TN -mrate E,I,G --prefix mf -T 1 --seed 1 -quiet"
    subprocess.run([program, *options.split()], cwd=tmp_path, check=True)
    scheme = (tmp_path / "mf.best_scheme.nex").read_text()
    found = design(load_source(genes), scheme)
    assert [(model, name) for name, _, model in models(found)] == re.findall(r"(?m)^    (\S+): ([^,;]+)", scheme)
    files = genes, tmp_path / "mf.treefile", tmp_path / "mf.best_model.nex"
    rates = re.search(r"fixed:[\d.,]+\d", " ".join(run("score", *files)["warnings"]))[0]
    theirs = float(re.search(r"Log-likelihood of the tree: (\S+)", (tmp_path / "mf.iqtree").read_text())[1])
    assert run("score", *files, subset_rates=rates)["log_likelihood"] == pytest.approx(theirs, abs=0.02)


@pytest.mark.parametrize("listed", ["Group1:a, Group2:b", "2: Group1:a, Group2:b", "a, b"])
def test_a_blocks_partition_may_have_labels_and_no_count(listed):
    data = nexus(rows(300), f"begin mrbayes; {HALVES} partition p = {listed}; set partition=p; end;")
    assert [sites for _, sites, _ in models(design(data, mrbayes_block=True))] == [150, 150]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("partition p = 3: a, b", "lists 2 subsets, but opens with 3"),
        ("partition p = 2: a, c", "“c”, which is neither"),
        ("partition p = 2: a, 100-300", "site 100 is in both"),
        ("partition p = 2: a, 151-400", "runs to site 400"),
    ],
)
@pytest.mark.parametrize("options", [{"partition": "p"}, {"mrbayes_block": True}])
def test_asking_for_a_faulty_partition_gives_its_fault_and_line(command, cause, options):
    data = nexus(rows(300), f"begin mrbayes; {HALVES}\n{command};\nset partition=p; end;")
    with pytest.raises(InputError, match=f"line 12: .*{cause}"):
        design(data, **options)


@pytest.mark.parametrize(
    ("file", "expected", "warning"),
    [
        ("model_spelling_a.part", [("left", 60, "GTR+G4"), ("right", 60, "HKY+G4")], ""),
        ("label_is_no_model_a.nex", [("Group1", 60, "GTR+G4"), ("Group2", 60, "GTR+G4")], ""),
        ("partition_form_a.txt", [("p1_left", 60, "GTR+G4"), ("p2_right", 60, "GTR+G4")], ""),
        ("ml_values_frozen_a.nex", None, ".*Every substitution parameter.*not sampled.*best_scheme.nex.*"),
    ],
)
def test_the_shared_partition_files(shared, file, expected, warning):
    found = design(load_source(shared / "cases/base_dna.fasta"), (shared / "cases" / file).read_text())
    assert expected in (None, models(found))
    assert re.fullmatch(warning, said(found))


def test_the_shared_block_with_labels_runs_with_two_subsets(shared):
    found = design(load_source(shared / "cases/faulty_partition_cause_a.nex"), mrbayes_block=True)
    assert [sites for _, sites, _ in models(found)] == [60, 60]
