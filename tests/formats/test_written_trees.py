"""Every file of trees that a job writes, opened in the programs that users open it in."""

import math
import re
import shutil
import subprocess
from dataclasses import dataclass, field, replace
from pathlib import Path

import pytest

from cladewright.analyses.local.job import Job
from cladewright.analyses.protocol import pieces_of
from cladewright.formats.newick import write_newick
from cladewright.formats.nexus_trees import write_annotated, write_trees
from cladewright.formats.read import describe, read_trees
from cladewright.formats.source import Source, load_source
from tests.formats.helpers import edges, named_splits, source, trees_of
from tests.public.files import CASES
from tests.support import find_program

PEERS = Path(__file__).with_name("peers")
JEBL = Path("/usr/share/java/jebl.jar")
SUFFIX = "-K.12+b"
"""It gives a name every sign that MrBayes allows in one."""
ROOTED = "(((a:1,b:1):1,(c:1.5,x:1.5):0.5):1,(d:2,e:2):1);\n((((a:1,b:1):1,c:2):1,(d:2,e:2):1):1,x:4);\n" * 4
MORE_CASES = {
    "summarize": [
        ([source(ROOTED)], {"outgroup": f"d{SUFFIX}"}),
        ([source(re.sub(r":[\d.]+", "", ROOTED))], {}),
    ],
    "prune": [([source(ROOTED)], {"max_removed": 1}), ([source(ROOTED)], {"max_removed": 1, "rooted": True})],
}
AWKWARD = ("Homo sapiens", "Müller", "gi|7/2", "A(b):c=d", "12")


@dataclass
class Reading:
    """What a peer makes of a file: the number of its trees, and the last of them."""

    trees: int
    nodes: dict = field(default_factory=dict)
    notes: list = field(default_factory=list)

    def edges(self):
        clades = {number: set() for number in self.nodes}
        for number, (_, _, name) in self.nodes.items():
            while name and number:
                clades[number].add(name)
                number = self.nodes[number][0]
        return {frozenset(clades[number]): length for number, (parent, length, _) in self.nodes.items() if parent}


def with_suffix(given):
    given = given if isinstance(given, Source) else load_source(Path(given))
    if not (taxa := describe(given).get("taxa")):
        return given
    names = re.compile(rf"\b(?:{'|'.join(map(re.escape, taxa))})\b")
    return Source(given.name, names.sub(rf"\g<0>{SUFFIX}", given.content.decode()).encode())


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The files of trees of every kind of job, and those of a tree whose names need quotes."""
    folder = tmp_path_factory.mktemp("written")
    for kind, cases in CASES.items():
        for number, (inputs, options) in enumerate([*cases, *MORE_CASES.get(kind, ())]):
            job = Job(kind, list(map(with_suffix, inputs)), {**options, "seed": 1, "threads": 1})
            for name, make in job.run().files.items():
                if name.endswith((".t", ".p", ".nwk", ".nex")) and name != "network.nex":
                    (folder / f"{kind}{number}.{name}").write_bytes(b"".join(pieces_of(make())))
    sample = replace(trees_of("((a:1,b:2):3,c:4,(d:5,e:6):7);"), taxa=AWKWARD)
    (folder / "awkward.t").write_text(write_trees(sample), "utf-8")
    (folder / "awkward.nex").write_text(write_annotated(sample.tree(0), {5: {"prob": 1}}), "utf-8")
    (folder / "awkward.nwk").write_text(write_newick(sample.tree(0)) + "\n", "utf-8")
    return sorted(path for path in folder.iterdir() if path.suffix != ".p")


def readings(command, paths):
    output = subprocess.run([*command, *paths], capture_output=True, encoding="utf-8", check=True).stdout
    found = {}
    for sort, *cells in (line.split("\t") for line in output.splitlines()):
        assert sort != "error", cells
        if sort == "file":
            reading = found[Path(cells[0])] = Reading(int(cells[1]))
        elif sort == "node":
            reading.nodes[int(cells[0])] = int(cells[1]), float(cells[2]), cells[3]
        else:
            reading.notes.append(cells)
    assert list(found) == paths
    return found


@pytest.fixture(scope="module")
def in_jebl(written):
    if not (java := find_program("CLADEWRIGHT_JAVA", "java")) or not JEBL.exists():
        pytest.skip("Java or FigTree's library JEBL is not installed")
    return readings([java, "-cp", JEBL, PEERS / "ReadTrees.java"], written)


@pytest.fixture(scope="module")
def in_ape(written):
    rscript = find_program("CLADEWRIGHT_RSCRIPT", "Rscript")
    if not rscript or subprocess.run([rscript, "-e", "library(ape)"], capture_output=True, check=False).returncode:
        pytest.skip("R or its package ape is not installed")
    return readings([rscript, PEERS / "read_trees.R"], written)


def assert_read_alike(path, reading, theirs):
    sample, _ = read_trees(load_source(path))
    ours = edges(sample.tree(len(sample) - 1))
    assert (reading.trees, set(theirs)) == (len(sample), set(ours)), path.name
    known = {clade: length for clade, length in ours.items() if not math.isnan(length)}
    assert {clade: theirs[clade] for clade in known} == pytest.approx(known, rel=1e-9), path.name


def test_the_jobs_write_trees_with_and_without_lengths(written):
    names = {path.name for path in written}
    assert {"infer0.run1.t", "infer1.consensus.nex", "audit0.audit.nex", "concord0.concordance.nex"} <= names
    assert {"prune1.pruned.t", "summarize2.mcc.nex", "concord0.population.nwk", "infer1.shortest.nwk"} <= names


def test_jebl_reads_the_same_trees(in_jebl):
    for path, reading in in_jebl.items():
        assert_read_alike(path, reading, reading.edges())


def test_figtree_takes_every_support_and_length_for_a_real_number(in_jebl):
    notes = [note for reading in in_jebl.values() for note in reading.notes]
    assert ["prob", "Double", "1.0"] in notes
    assert ["label", "Double", "1.0"] in notes
    assert {(name, sort) for name, sort, _ in notes if sort != "Double"} == {("verdict", "String"), ("!color", "Color")}


def test_ape_reads_the_same_trees(in_ape):
    for path, reading in in_ape.items():
        theirs = reading.edges()
        if path.name == "awkward.nwk":  # Its reader of Newick keeps the quotes round a name.
            assert {frozenset(["Müller"]), frozenset(["gi|7/2"])} <= set(theirs)
            theirs = {frozenset(name.strip("'") for name in clade): length for clade, length in theirs.items()}
        assert_read_alike(path, reading, theirs)


def test_dendropy_reads_the_same_names(written):
    import dendropy

    for path in written:
        schema = "newick" if path.suffix == ".nwk" else "nexus"
        tree = dendropy.Tree.get(data=path.read_text("utf-8"), schema=schema, preserve_underscores=True)
        assert {tip.taxon.label for tip in tree.leaf_node_iter()} == set(describe(load_source(path))["taxa"]), path.name


def test_every_edge_of_an_annotated_tree_has_the_length_by_which_treeio_finds_its_annotation(in_ape):
    for path, reading in in_ape.items():
        assert path.suffix != ".nex" or not any(map(math.isnan, reading.edges().values())), path.name


def test_lengths_that_only_stand_in_are_not_read_back():
    tree = trees_of("((a,b),c,(d,e));").tree(0)
    text = write_annotated(tree, {5: {"prob": 0.5}})
    assert "(1:1,2:1)[&prob=0.5]:1" in text
    assert trees_of(text).lengths is None
    assert named_splits(trees_of(text).tree(0)) == named_splits(tree)


def test_joining_the_edges_at_a_root_keeps_the_unrooted_tree():
    sample = trees_of("((a:1,b:2):3,(c:4,d:5):6);(a:1,(b:2,c:4,d:5):6);(a:1,b:2,(c:4,d:5):9);").unrooted()
    assert [write_newick(sample.tree(row)) for row in range(3)] == [
        "((a:1,b:2):9,c:4,d:5);",
        "(a:7,b:2,c:4,d:5);",
        "(a:1,b:2,(c:4,d:5):9);",
    ]


def mrbayes(folder, taxa, commands):
    if not (program := find_program("CLADEWRIGHT_MRBAYES", "mb")):
        pytest.skip("MrBayes is not installed")
    matrix = "".join(f"{name} A\n" for name in taxa)
    (folder / "matrix.nex").write_text(
        f"#NEXUS\nbegin data;\ndimensions ntax={len(taxa)} nchar=1;\nformat datatype=dna;\nmatrix\n{matrix};\nend;\n"
        f"begin mrbayes;\nset autoclose=yes nowarn=yes;\n{commands}\nend;\n"
    )
    log = subprocess.run([program, "matrix.nex"], cwd=folder, capture_output=True, text=True, input="", check=False)
    assert "Error" not in log.stdout, log.stdout[-1000:]
    return log.stdout


@pytest.mark.parametrize("name", ["infer0.run1.t", "prune0.pruned.t", "prune1.pruned.t", "prune2.pruned.t"])
def test_sumt_counts_our_splits_with_hyphens_in_the_names(written, tmp_path, name):
    sample, _ = read_trees(load_source(Path(shutil.copy(written[0].with_name(name), tmp_path / "x.t"))))
    assert all(taxon.endswith(SUFFIX) for taxon in sample.taxa)
    log = mrbayes(tmp_path, sample.taxa, "sumt filename=x nruns=1 relburnin=no burnin=0;")
    assert f"Read {len(sample)} trees" in log
    found = [named_splits(sample.tree(row)) for row in range(len(sample))]
    majority = {
        tuple(side) for sides in found for side in sides if 2 * sum(side in each for each in found) >= len(found)
    }
    consensus = named_splits(read_trees(load_source(tmp_path / "x.con.tre"))[0].tree(0))
    assert set(map(tuple, consensus)) == majority


def test_sumt_and_sump_read_two_runs_under_the_names_that_mrbayes_gives_them(written, tmp_path):
    for path in written[0].parent.glob("infer0.run*"):
        shutil.copy(path, tmp_path)
    taxa = describe(load_source(tmp_path / "infer0.run1.t"))["taxa"]
    log = mrbayes(tmp_path, taxa, "sumt filename=infer0;\nsump filename=infer0;")
    assert "Average standard deviation of split frequencies" in log
    assert re.search(r"(?m)^TL\t", (tmp_path / "infer0.pstat").read_text())
