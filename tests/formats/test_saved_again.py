"""Files as Windows, editors and spreadsheets save them again."""

import bz2
import codecs
import gzip
import lzma

import pytest

from cladewright.formats.read import read
from tests.formats.helpers import (
    COLUMNS,
    FASTA,
    MATRIX,
    NEWICK,
    ROWS,
    TRACE,
    TREES,
    alignment_of,
    columns_of,
    edges,
    nexus,
    refusal,
    rows_of,
    source,
    trees_of,
    warnings_of,
    zipped,
)


def all_edges(content):
    sample = trees_of(content)
    return [edges(sample.tree(row)) for row in range(len(sample))]


SAMPLES = {
    "fasta": (FASTA.replace("Alnus", "Alnus_Åland"), rows_of),
    "nexus": (nexus(after="[é]").replace("Alnus", "'Alnus León'"), rows_of),
    "phylip": (f"4 12\n{MATRIX}", rows_of),
    "clustal": (f"CLUSTAL W\n\n{MATRIX}", rows_of),
    "mega": ("#mega\n!Title x;\n" + FASTA.replace(">", "#"), rows_of),
    "newick": (NEWICK.replace("A", "Zürich"), all_edges),
    "nexus trees": (TREES, all_edges),
    "mbsum": ("translate\n 1 A,\n 2 B,\n 3 C;\n(1:1,2:1,3:1); 5\n", all_edges),
    "trace": (TRACE, columns_of),
}
WAYS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 from Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "classic Mac line ends": lambda text: text.replace("\n", "\r"),
    "line ends converted twice": lambda text: text.replace("\n", "\r\r\n"),
    "Unicode line separators": lambda text: text.replace("\n", "\u2028"),
    "no last line end": str.rstrip,
    "blank lines": lambda text: "\n \n" + text.replace("\n", "\n\n"),
    "trailing blanks": lambda text: text.replace("\n", " \t\n"),
    "indented": lambda text: "  " + text.replace("\n", "\n  "),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "zero-width spaces": lambda text: text.replace("\n", "\u200b\n"),
    "DOS end mark": lambda text: text + "\x1a",
    "zeros after a crash": lambda text: text + "\0" * 500,
    "Markdown fence": lambda text: f"```text\n{text}\n```\n",
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "gzip in pieces": lambda text: gzip.compress(text.encode()[:9]) + gzip.compress(text.encode()[9:]),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip from a Mac": lambda text: zipped({"a.txt": text, "__MACOSX/._a.txt": b"\0\5\26\7", ".DS_Store": b"\0"}),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_format_reads_the_same_when_saved_again(way):
    for name, (text, view) in SAMPLES.items():
        assert view(WAYS[way](text)) == view(text), name


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Quercus_España", "cp1252"),
        ("Müller’s oak", "cp1252"),
        ("Fagus_Orléans_Zürich", "mac_roman"),
        ("Łąka_Kraśnik", "cp1250"),
        ("Ольха серая", "cp1251"),
        ("Alnus 中国桤木", "gbk"),
        ("Alnus ハンノキ表", "cp932"),
    ],
)
def test_a_code_page_is_found_and_named_in_a_warning(name, page):
    content = FASTA.replace("Alnus", name).encode(page)
    assert alignment_of(content).taxa[0] == name
    assert "not UTF-8" in warnings_of(content)


def test_a_stray_byte_does_not_spoil_the_rest_of_a_utf8_file():
    content = FASTA.replace("Alnus", "Åland_Tromsø_Le#n").encode().replace(b"#", b"\xf3")
    assert alignment_of(content).taxa[0] == "Åland_Tromsø_León"


def test_files_joined_with_their_byte_order_marks():
    assert rows_of("".join(f"\ufeff>{name}\n{row}\n" for name, row in ROWS.items())) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        'sep=;\n"[ID: 1]";;\nGen;LnL;alpha{1,2}\n0;-1234,5;1,25\n1000;-1100,25;0,75\n2000;-1099,75;6,25E-02\n;;\n',
        '[ID: 1],,\nGen,LnL,"alpha{1,2}"\n0,-1234.5,1.25\n1000,-1100.25,0.75\n,,\n2000,-1099.75,0.0625\n',
        'Gen,LnL,"alpha{1,2}"\n0,"-1,234.50",1.25\n"1,000","-1,100.25",0.75\n"2,000","-1,099.75",0.0625\n',
        "Gen\tLnL\talpha{1,2}\n0\t-1.234,50\t1,25\n1.000\t-1.100,25\t0,75\n2.000\t-1.099,75\t0,0625\n",
        "My run\n\nGen\tLnL\talpha{1,2}\t\n0\t−1234.5\t1.25\t\n1000\t(1100.25)\t.75\t\n2000\t1099.75-\t0.0625\t\n",
        '"Gen" "LnL" "alpha{1,2}"\n"1" 0 -1234.5 1.25\n"7" 1000 -1100.25 0.75\n"9" 2e+03 -1099.75 0.0625\n',
        '"","Gen","LnL","alpha{1,2}"\n"1",0,-1234.5,1.25\n"2",1000,-1100.25,0.75\n"3",2000,-1099.75,0.0625\n',
        TRACE.replace("\t", ","),
        TRACE.replace("\t", "   "),
        TRACE.replace("[ID: 1]\n", "#"),
    ],
)
def test_a_trace_from_a_spreadsheet_or_from_r(text):
    assert columns_of(text) == COLUMNS


def test_fasta_and_newick_from_a_spreadsheet():
    assert rows_of(FASTA.replace("\n", ",,\n")) == ROWS
    assert next(iter(rows_of(FASTA.replace(">Alnus", '">Alnus, ""red"""')))) == 'Alnus, "red"'
    assert all_edges("".join(f'"{line}"\n' for line in NEWICK.split())) == all_edges(NEWICK)


def test_quotes_that_a_word_processor_curled_still_quote():
    assert next(iter(rows_of(nexus().replace("Alnus", "‘Alnus rubra’")))) == "Alnus rubra"
    assert trees_of("(‘Alnus rubra’,B,C);").taxa[0] == "Alnus rubra"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (gzip.compress(b""), "empty"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": FASTA}), "Word"),
        (zipped({"xl/workbook.xml": ""}), "Excel"),
        (zipped({"mimetype": "", "content.xml": ""}), "word processor"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + FASTA.encode(), "Word"),
        (r"{\rtf1\ansi " + FASTA, "RTF"),
        (b"%PDF-1.4\n", "PDF"),
        ("<!DOCTYPE html><html>\n" + FASTA, "web page"),
        ('<?xml version="1.0"?>\n<beast>', "XML"),
        ("@read1\nACGT\n+\nIIII\n", "not aligned"),
        ("LOCUS       AB000001  12 bp\n", "GenBank"),
        ("xread\n12 4\n" + MATRIX, "TNT"),
        (gzip.compress(FASTA.encode())[:-9], "cut off"),
        (zipped({"a": FASTA})[:-30], "cut off"),
        (bytes(range(256)), "binary"),
        (FASTA.encode() + FASTA.encode("utf-16")[2:6], "mixes encodings"),
        (FASTA.replace("GG", "—", 1), "word processor"),
        (NEWICK.replace("0.", "0,"), "decimal commas"),
        (NEWICK.replace("0.2", "0.\n2"), "line break"),
        ("Gen\tLnL\n1,000\t-2,500\n2,000\t-2,400\n", "decimal commas"),
        (TRACE.replace("-1.100250e+03", "#VALUE!"), "#VALUE!"),
        (TRACE.replace("\n0\t", "\n#REF!\t"), "#REF!"),
        ("ACGTACGTACGTACGTACGTACGT\n", "without names"),
        ("Dear colleague,\nhere are the data.\n", "not recognised"),
    ],
)
def test_what_cannot_be_read_is_named(content, cause):
    refusal(content, cause)


def test_the_extension_is_ignored():
    assert read(source(NEWICK, "trees.fasta"))[0].taxa == ("A", "B", "C", "D")
