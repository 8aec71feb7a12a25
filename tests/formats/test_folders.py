"""Folders and archives of loci, and the limits on size."""

import gzip
import io
import os
import tarfile

import pytest

from cladewright.errors import InputError
from cladewright.formats import limits
from cladewright.formats.archive import loci, members
from cladewright.formats.read import describe, read_alignment, read_trees
from cladewright.formats.source import load_source
from tests.formats.helpers import (
    FASTA,
    NEWICK,
    ROWS,
    TRACE,
    TREES,
    alignment_of,
    nexus,
    refusal,
    rows_of,
    sites_of,
    source,
    zipped,
)


def make_folder(path, files):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(content)
    return path


def grouped(files):
    found = loci(source(zipped(files)))
    return {locus.name: [file.name for file in locus.sources] for locus in found if locus.is_data}


def test_a_folder_hashes_by_its_names_and_contents_alone(tmp_path):
    files = {"b.t": TREES, "a/x.t": TREES, "é.t": TREES}
    first = make_folder(tmp_path / "first", files)
    second = make_folder(tmp_path / "second", {".DS_Store": "x", **dict(reversed(files.items()))})
    os.utime(second / "b.t", (1, 1))
    (second / "b.t").chmod(0o600)
    (second / "a/loop").symlink_to(second)
    assert load_source(first).sha256 == load_source(second).sha256
    assert [member.name for member in members(load_source(first))] == ["a/x.t", "b.t", "é.t"]
    (second / "b.t").write_text(NEWICK)
    assert load_source(first).sha256 != load_source(second).sha256


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        load_source(tmp_path / "absent")
    with pytest.raises(InputError, match="empty"):
        describe(load_source(tmp_path))


def test_a_tar_is_a_folder_too():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name in ("./g10.fa", "../g2.fa"):
            entry = tarfile.TarInfo(name)
            entry.size = len(FASTA)
            archive.addfile(entry, io.BytesIO(FASTA.encode()))
    assert [(file.name, file.content.decode()) for file in members(source(packed.getvalue()))] == [
        ("g2.fa", FASTA),
        ("g10.fa", FASTA),
    ]


def test_runs_are_grouped_by_sub_folder():
    files = {"top/g1/a.t": TREES, "top/g1/b.t": TREES, "top/g1/a.p": TRACE, "top/g2/a.t": TREES}
    assert grouped(files) == {"g1": ["top/g1/a.t", "top/g1/b.t"], "g2": ["top/g2/a.t"]}


def test_runs_are_grouped_by_name_and_their_summaries_are_not_counted_again():
    files = {
        "g.1.nex": nexus(),
        "g.1.nex.run1.t": TREES,
        "g.1.nex.run2.t.gz": gzip.compress(TREES.encode()),
        "g.1.nex.run1.p": TRACE,
        "g.1.nex.con.tre": TREES.replace("gen.", "con_"),
        "g.1.nex.trprobs": TREES.replace("gen.", "tree_").replace("[&U]", "[&W 0.5]"),
        "g.2.fasta": FASTA,
        "README.md": "Two loci.",
    }
    assert grouped(files) == {"g.1": ["g.1.nex.run1.t", "g.1.nex.run2.t.gz"], "g.2": ["g.2.fasta"]}


def test_a_sub_folder_of_alignments_is_many_loci():
    assert list(grouped({"chr1/a.fa": FASTA, "chr1/b.fa": FASTA, "chr2/a.fa": FASTA})) == ["chr1/a", "chr1/b", "chr2"]


def test_many_loci_in_a_sub_folder_are_not_taken_for_runs():
    assert list(grouped({"README": "Hello", "trees/a.t": TREES, "trees/b.t": TREES})) == ["a", "b"]
    assert list(grouped({"x/a.run1.t": TREES, "x/b.run1.t": TREES, "y/a.t": TREES})) == ["x/a", "x/b", "y"]
    assert len(grouped({f"{folder}/g{number}.t": TREES for folder in "xy" for number in range(11)})) == 22


def test_the_alignments_beside_runs_can_still_be_read():
    assert alignment_of(zipped({"a.nex": nexus(), "a.nex.run1.t": TREES, "b.fa": FASTA})).sites == 24


def test_one_bad_locus_does_not_sink_the_description():
    files = {"a.t": TREES, "b.t": TREES.replace("2 B", "2 A"), "c.t.gz": gzip.compress(TREES.encode())[:-5], "d.t": ""}
    report = describe(source(zipped(files)))
    assert (report["kind"], report["taxa"], report["loci"][0]["trees"]) == ("loci", ["A", "B", "C", "D"], 2)
    errors = [locus["error"] for locus in report["loci"][1:]]
    assert all(cause in error for cause, error in zip(["twice", "cut off", "empty"], errors, strict=True))
    assert report["warnings"] == errors


def test_alignments_are_joined_by_name():
    files = {"b.fa": ">Ostrya\nMK\n>Alnus_x\nLE\n", "a.nex": nexus().replace("Alnus", "'Alnus x'"), "README": "Hello"}
    rows = rows_of(zipped(files))
    assert (rows["Alnus x"], rows["Betula"], rows["Ostrya"]) == (
        ROWS["Alnus"] + "LE",
        ROWS["Betula"] + "??",
        "?" * 12 + "MK",
    )
    assert sites_of(alignment_of(zipped(files)).charsets) == {"a": list(range(1, 13)), "b": [13, 14]}
    assert "README" in read_alignment(source(zipped(files)))[1][0]
    refusal(zipped(files | {"c.fa": FASTA[:-3]}), "c.fa", "Quercus")


def test_samples_are_never_pooled():
    refusal(zipped({"a.t": TREES, "b.t": TREES}), "several files", reader=read_trees)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_BYTES", 1000, gzip.compress(FASTA.encode() * 100)),
        ("MAX_BYTES", 1000, zipped({"a": FASTA * 10, "b": FASTA * 10})),
        ("MAX_BYTES", 1000, zipped(dict.fromkeys("abc", gzip.compress(FASTA.encode() * 6)))),
        ("MAX_MEMBERS", 2, zipped(dict.fromkeys("abc", FASTA))),
        ("MAX_PACKING", 1, gzip.compress(gzip.compress(FASTA.encode()))),
        ("MAX_PACKING", 1, zipped({"a": zipped({"b": FASTA})})),
        ("MAX_LINES", 7, FASTA),
        ("MAX_TAXA", 3, NEWICK * 2),
        ("MAX_TAXA", 2, FASTA),
        ("MAX_CELLS", 47, FASTA),
        ("MAX_NODES", 13, NEWICK),
        ("MAX_COLUMNS", 2, TRACE),
        ("MAX_SET_SITES", 20, nexus(after="begin sets; charset a = all; charset b = a; end;")),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("MAX") else "",
)
def test_each_limit_is_kept(monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    refusal(content, "limit")


def test_absurd_sizes_are_refused_from_the_header():
    refusal("(" * 1_000_000, "limit", "nested")
    refusal("999999999 10\na ACGT\n", "limit", "taxa")
    refusal(nexus(dimensions="ntax=4 nchar=999999999999"), "limit", "cells")


def test_a_file_past_the_limit_is_not_loaded(tmp_path):
    with (tmp_path / "sparse").open("wb") as stream:
        stream.truncate(limits.MAX_BYTES + 1)
    for path in (tmp_path / "sparse", tmp_path):
        with pytest.raises(InputError, match="limit of 2 GiB"):
            load_source(path)
