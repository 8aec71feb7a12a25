"""The public inputs and data, against their published answers."""

import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from cladewright.errors import InputError
from cladewright.formats.read import describe, read, read_alignment, read_trees
from cladewright.formats.source import load_source
from cladewright.phylo.topology import count_topologies
from cladewright_cli.main import build_app
from tests.formats.helpers import edges, named_splits, sites_of, spelt

SIZES = {
    "seed-studies/ShoupLewis.nex": (17, 3341, "dna"),
    "seed-studies/rokas2003.nex": (8, 127026, "dna"),
    "seed-studies/bglobin.nex": (17, 432, "dna"),
    "seed-studies/savolainen357.nex": (357, 2925, "dna"),
    "seed-studies/zilla500_759.nex": (500, 759, "dna"),
    "benchmark/DS1.fasta": (27, 1949, "dna"),
    "benchmark/DS2.fasta": (29, 2520, "dna"),
    "benchmark/DS4.fasta": (41, 1137, "dna"),
    "benchmark/DS8.fasta": (64, 1008, "dna"),
    "large/sceloporus123.nex": (123, 1606, "dna"),
    "large/150.phy": (150, 1269, "dna"),
    "loci/fish_uce.nex": (27, 149366, "dna"),
    "other-types/avian_ovomucoids.nex": (89, 88, "protein"),
    "other-types/cynmix.nex": (32, 3246, "mixed"),
    "other-types/Sun2018.nex": (54, 225, "standard"),
}
SAMPLES = {
    **{f"fungus.run{run}.t": (85, 1001, True) for run in (1, 2, 3, 4)},
    **{f"pythonidae.mb.run{run}.t": (33, 101, True) for run in (1, 2)},
    "150.bs": (150, 1000, False),
    "primate-mtDNA.trees": (12, 1001, True),
    "DS1.trprobs": (27, 1209, False),
}


@pytest.fixture(scope="module")
def expected(shared):
    return {
        shared / "inputs" / name: case
        for name, case in json.loads((shared / "inputs/expected.json").read_bytes()).items()
    }


def test_inspect_gives_the_expected_answers(expected):
    app = build_app(("inspect",))
    for path, case in expected.items():
        run = CliRunner().invoke(app, ["inspect", str(path), "--json"])
        if case["kind"] == "error":
            assert isinstance(run.exception, InputError), path
            message = str(run.exception).replace(path.name, "").lower()
            assert all(word.lower() in message for word in case["mentions"]), message
            continue
        report = json.loads(run.stdout)
        if case["kind"] == "trees":
            report["taxa"].sort()
        answers = {key: value for key, value in case.items() if key not in ("quirk", "truth")}
        assert {key: report[key] for key in answers} == answers, path


def test_the_whole_content_is_the_truth(expected):
    truths = {path: case["truth"] for path, case in expected.items() if "truth" in case}
    assert len(truths) > 30
    for path, truth in truths.items():
        content, _ = read(load_source(path))
        if "matrix" in truth:
            assert {name: re.sub(r"\{.*?\}", "?", row) for name, row in spelt(content).items()} == truth["matrix"], path
            assert sites_of(content.charsets) == truth.get("charsets", {}), path
        else:
            assert [named_splits(content.tree(row)) for row in range(len(content))] == truth["splits"], path
            weights = None if content.weights is None else (content.weights / content.weights.sum()).tolist()
            assert weights == truth.get("weights"), path


def test_every_data_file_reads_with_its_stated_size(shared):
    data = shared / "data"
    reports = {path.relative_to(data).as_posix(): describe(load_source(path)) for path in data.glob("*/*")}
    for name, size in SIZES.items():
        assert (len(reports[name]["taxa"]), reports[name]["sites"], reports[name]["datatype"]) == size
    for name, size in SAMPLES.items():
        report = reports[f"samples/{name}"]
        assert (len(report["taxa"]), report["trees"], report["chain"]) == size, name
    assert reports["samples/150.bs"]["topologies"] == 1000
    assert reports["samples/fungus.run1.p"]["rows"] == 1001
    assert reports["samples/fungus.run1.p"]["columns"][:3] == ["Gen", "LnL", "TL"]
    assert reports["samples/primate-mtDNA.log"]["rows"] == 5001
    assert len(reports["seed-studies/rokas2003.nex"]["charsets"]) == 106
    assert len(reports["loci/fish_uce.nex"]["charsets"]) == 492
    assert len(reports["seed-studies/yeast-posteriors"]["loci"]) == 106
    for path in (data / "seed-studies/yeast-posteriors").iterdir():
        assert read_trees(load_source(path))[0].weights.sum() == 50_000


@pytest.mark.parametrize(
    ("name", "kind", "schema"),
    [
        ("seed-studies/zilla500_759.nex", "DnaCharacterMatrix", "nexus"),
        ("other-types/avian_ovomucoids.nex", "ProteinCharacterMatrix", "nexus"),
    ],
)
def test_matrices_agree_with_dendropy(shared, name, kind, schema):
    import dendropy

    path = shared / "data" / name
    theirs = getattr(dendropy, kind).get(data=path.read_text("utf-8-sig"), schema=schema, preserve_underscores=True)
    ours = spelt(read_alignment(load_source(path))[0])
    for taxon, row in theirs.items():
        cells = re.findall(r"\{.*?\}|.", ours[taxon.label])
        for cell, state in zip(cells, row, strict=True):
            states = {member.symbol for member in state.fundamental_states} - {"-", "*"}
            assert set(cell.strip("{}")) == states or (cell == "?" and len(states) in (0, 4, 20))


def test_trees_agree_with_dendropy(shared):
    import dendropy

    path = shared / "data/samples/pythonidae.mb.run1.t"
    theirs = dendropy.TreeList.get(path=path, schema="nexus", preserve_underscores=True)
    ours, _ = read_trees(load_source(path))
    for row, tree in enumerate(theirs):
        below = {node: frozenset(tip.taxon.label for tip in node.leaf_iter()) for node in tree if node.parent_node}
        assert edges(ours.tree(row)) == {names: node.edge.length for node, names in below.items()}
    assert count_topologies(ours) == len({ours.tree(row).splits() for row in np.arange(len(ours))})
