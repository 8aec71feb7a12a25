"""NEXUS matrices, sets and partition files."""

import pytest

from cladewright.formats.read import describe, read_partitions
from tests.formats.helpers import (
    FASTA,
    MATRIX,
    ROWS,
    alignment_of,
    named_splits,
    nexus,
    refusal,
    rows_of,
    sites_of,
    source,
    trees_of,
    warnings_of,
)

TAXA = "#NEXUS\nbegin taxa; dimensions ntax=4; taxlabels Alnus Betula Fagus Quercus; end;\n"
HALVES = ["".join(f"{name} {row[half]}\n" for name, row in ROWS.items()) for half in (slice(5), slice(5, None))]
SITES = ["".join(site) for site in zip(*ROWS.values(), strict=True)]


def characters(matrix=MATRIX, format="datatype=dna", nchar=12, head=""):
    return f"begin characters; {head} dimensions nchar={nchar}; format {format};\nmatrix\n{matrix};\nend;\n"


def subsets(alignment, name):
    return [(subset.name, (subset.sites + 1).tolist(), subset.model) for subset in alignment.partitions[name]]


LAYOUTS = {
    "interleaved": nexus("\n".join(HALVES), "datatype=dna interleave=yes"),
    "interleaved unannounced": nexus("\n".join(HALVES)),
    "interleaved, named once": nexus(HALVES[0] + "".join(row[5:] + "\n" for row in ROWS.values()), "interleave"),
    "interleaved in another order": nexus(HALVES[0] + "".join(reversed(HALVES[1].splitlines(True))), "interleave"),
    "interleaved in another case": nexus(HALVES[0] + HALVES[1].lower(), "datatype=dna interleave"),
    "not interleaved after all": nexus(FASTA.replace(">", ""), "datatype=dna interleave"),
    "wrapped": nexus("".join(f"{name} {row[:5]}\n  {row[5:]}\n" for name, row in ROWS.items()), "interleave=no"),
    "names alone": nexus(FASTA.replace(">", "[1] ")),
    "one line": nexus().replace("\n", " "),
    "transposed": TAXA
    + characters("".join(f"s{n} {site}\n" for n, site in enumerate(SITES)), "transpose datatype=dna"),
    "transposed, by number in another order": TAXA
    + characters("".join(f"{n} {SITES[n - 1]}\n" for n in range(12, 0, -1)), "transpose"),
    "transposed, by name in another order": TAXA
    + characters(
        "".join(f"{'abcdefghijkl'[n]} {SITES[n]}\n" for n in range(11, -1, -1)),
        "transpose",
        head="charlabels a b c d e f g h i j k l;",
    ),
    "new taxa": TAXA.replace("Alnus", "Ostrya") + characters(head="dimensions newtaxa ntax=4;"),
    "defaults spelt out": nexus(format="datatype=dna labels notokens items=(states) statesformat=StatesPresent"),
    "a block put aside": nexus(after="begin data.old; matrix x A; end;"),
    "transposed without labels": TAXA + characters(" ".join(SITES), "datatype=dna transpose nolabels"),
    "transposed and interleaved": TAXA
    + characters(
        "".join(f"s{n} {site[half]}\n" for half in (slice(1), slice(1, 4)) for n, site in enumerate(SITES)),
        "transpose interleave",
    ),
    "without labels": TAXA + characters("\n".join(ROWS.values()), "datatype=dna nolabels"),
    "rows in another order": TAXA + characters("".join(reversed(MATRIX.splitlines(True)))),
    "rows by number": TAXA + characters("".join(f"{n} {row}\n" for n, row in enumerate(ROWS.values(), 1))),
    "rows in another case": TAXA + characters(MATRIX.upper()),
    "comments": nexus(MATRIX.replace("GCT", "G[a [b; 'c] \n end;]CT")).replace("format", "[it's]format[x]"),
    "annotated names": TAXA.replace("Alnus", 'Alnus[&description="5\' end; a]b"]') + characters(),
    "short keywords": nexus(format="data=nuc miss=? int=no", dimensions="NTAX = 4\nNCHAR\n=\n12"),
    "no header, no end": nexus().removeprefix("#NEXUS").removesuffix(";\nend;\n"),
    "no semicolon after the matrix": nexus().replace(";\nend", "end"),
    "no dimensions or format": f"#nexus\nbegin data;\nmatrix\n{MATRIX};\nend;",
    "text between blocks": "From Ann's folder\n" + nexus(after="That's all."),
    "stray quotes": nexus(after="begin notes; text 'open;\nend;\nbegin x; y 'z'; end;").replace(
        "matrix", "charlabels 'Smith's process; left' 5' 'a[';\nmatrix"
    ),
    "TreeBASE": TAXA.replace("taxa;", "taxa; TITLE Taxa1;")
    + "begin taxa; title Other; dimensions ntax=1; taxlabels X; end;"
    + characters(format='DATATYPE=DNA SYMBOLS= "A C G T" MISSING=? GAP= -', head="TITLE M1; LINK TAXA = Taxa1;"),
    "broken trees after it": nexus(after="begin trees; tree a = ((Alnus,Betula); end;"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_matrix(layout):
    assert list(rows_of(LAYOUTS[layout]).items()) == list(ROWS.items())


@pytest.mark.parametrize(
    ("format", "matrix", "second"),
    [
        ("datatype=dna matchchar=.", "a A{AG}GT\nb ..A.\n", "A{AG}AT"),
        ("datatype=dna gap=. missing=N", "a ACGT\nb .CNT\n", "?C?T"),
        ("datatype=dna missing=?gap=*", "a ACGT\nb ?G*T\n", "?G?T"),
        ("datatype=dna missing=0 gap=*", "a ACGT\nb 0C*T\n", "?C?T"),
        ("datatype=rna", "a ACGU\nb (A,C)(A G){C\nU}{ACGU}\n", "{AC}{AG}{CT}?"),
        ('datatype=dna equate="Z={A C} J=T"', "a ACGT\nb ZzJT\n", "{AC}{AC}TT"),
        ('datatype=dna equate="R=A" equate="Z=CTY=G"', "a ACGT\nb RZYT\n", "A{CT}GT"),
        ('datatype=dna matchchar=x equate=":=x"', "a ACGT\nb xX:A\n", "ACGA"),
        ("datatype=dna matchchar=x missing=X", "a ACGT\nb xXGA\n", "A?GA"),
        ('datatype=dna symbols="01"', "a ACG0\nb ACT1\n", "ACT1"),
        ('symbols=" 0 1 2 A"', "a 0120\nb (0&1)a{0~2}(0 -)\n", "{01}A{012}?"),
        ('symbols="0~3" equate="x=(12)"', "a 0123\nb 3x?-\n", "3{12}??"),
        ('respectcase symbols="Aa+"', "a AAaa\nb aA+A\n", "aA+A"),
        ("datatype=restriction", "a 0101\nb 1100\n", "1100"),
        ("datatype=mixed(Protein:1, DNA:2-3,standard:4)", "a NNA0\nb NNC1\n", "N?C1"),
        ("datatype=mixed(dna:1-4\\2,restriction:2 4)", "a A0C1\nb G1T0\n", "G1T0"),
    ],
)
def test_declared_notation(format, matrix, second):
    assert rows_of(nexus(matrix, format, "ntax=2 nchar=4"))["b"] == second


@pytest.mark.parametrize("symbols", ["0 1 2", "0~2", "0-2", "0,1,2"])
def test_signs_between_symbols_are_no_states(symbols):
    text = nexus("a 012\nb 1-0\n", f'symbols="{symbols}"', "ntax=2 nchar=3")
    assert (alignment_of(text).symbols, rows_of(text)["b"]) == ("012", "1?0")


def test_words_for_states():
    head = "charstatelabels 1 bark / smooth 'deep ridges', 2 leaf / entire toothed lobed;"
    matrix = "Alnus smooth lobed\nBetula deep_ridges (entire toothed)\nFagus ? 1\nQuercus 'deep ridges' entire\n"
    assert list(rows_of(TAXA + characters(matrix, "tokens", 2, head)).values()) == ["02", "1{01}", "?1", "10"]
    assert rows_of(TAXA + characters(matrix, 'tokens symbols="0~2"', 2, head))["Betula"] == "1{01}"
    refusal(TAXA + characters(matrix.replace("lobed", "round"), "tokens", 2, head), "Alnus", "round")


def test_names_come_as_typed():
    names = ["O'Brien_5'", "sp.-1/2(a)", "'a [b]; ''c'''", '"x y"']
    matrix = "".join(f"{name} {row}\n" for name, row in zip(names, ROWS.values(), strict=True))
    assert list(rows_of(nexus(matrix))) == ["O'Brien_5'", "sp.-1/2(a)", "a [b]; 'c'", "x y"]
    assert next(iter(rows_of(nexus().replace("Alnus", "Alnus rubra")))) == "Alnus rubra"


def test_a_line_break_in_a_quoted_name_is_a_blank():
    text = TAXA.replace("Alnus", "'Alnus\nrubra'") + characters("A C G T", "datatype=dna nolabels", 1)
    assert alignment_of(text).taxa[0] == "Alnus rubra"


def test_numbers_are_names_where_they_can_be():
    text = "#NEXUS\nbegin taxa; taxlabels 3 1 2; end;" + characters("1 A\n2 C\n3 G\n", nchar=1)
    assert list(rows_of(text).items()) == [("3", "G"), ("1", "A"), ("2", "C")]


@pytest.mark.parametrize(
    ("text", "mentions"),
    [
        (nexus(dimensions="ntax=4 nchar=11"), ["11", "12"]),
        (nexus(dimensions="ntax=4 nchar=30"), ["30", "12"]),
        (nexus(dimensions="ntax=5 nchar=12"), ["5 taxa", "has 4"]),
        (nexus(dimensions="ntax=3 nchar=12"), ["3 taxa", "has 4"]),
        (nexus(dimensions="ntax=four nchar=12"), ["NTAX", "four"]),
        (nexus().replace("ATGGCTAAGCTA", "ATGGCTA"), ["Betula has 7", "line 7"]),
        (LAYOUTS["wrapped"].replace("TAAGCTA", "TAAGCT"), ["Betula has 11"]),
        (LAYOUTS["wrapped"].replace("TAAGCTA", "TAAGCTAA"), ["Betula has 13"]),
        (LAYOUTS["interleaved"].replace("Fagus TAG", "Fagos TAG"), ["Fagos", "Fagus", "line 13"]),
        (LAYOUTS["interleaved"].replace("Fagus", "Betula"), ["Betula is used twice"]),
        (LAYOUTS["transposed"].replace("s3 GGTT", "s3 GGT"), ["12 rows of 4"]),
        (nexus().replace("Fagus", "Betula"), ["Betula is used twice"]),
        (nexus()[:-12], ["Quercus", "cut off"]),
        (nexus().replace("ATGTCTAGG", "ATG{TCTAGG"), ["Fagus", "bracket", "site 4"]),
        (nexus().replace("ATGTCTAGG", "ATG{T%}CTAGG"), ["Fagus", "{T%}", "site 4"]),
        (nexus(format="datatype=dna matchchar=.").replace("Alnus A", "Alnus ."), ["Alnus", "first taxon"]),
        (nexus("a 01\nb 0Z\n", 'symbols="01"', "ntax=2 nchar=2"), ["b has “Z”"]),
        (nexus(format="datatype=dna missing= gap=-"), ["MISSING", "one character"]),
        (nexus(format="datatype=dna gap=G"), ["GAP", "not a state"]),
        (LAYOUTS["interleaved, named once"].replace("ATGTC\nTAA", "ATGTCTAA"), ["differ in length"]),
        (nexus(format="datatype=continuous"), ["continuous"]),
        (nexus("a A 0.5\nb C 1.5\n", "datatype=mixed(dna:1,continuous:2)", "ntax=2 nchar=2"), ["continuous"]),
        (nexus("a (3 0)\nb (2 1)\n", "datatype=standard items=(samplesize states)", "ntax=2 nchar=1"), ["ITEMS"]),
        (nexus("a (0:2 1:3)\nb (1:4)\n", "statesformat=count", "ntax=2 nchar=1"), ["STATESFORMAT", "count"]),
        (nexus("ACG cat\nACT rat\n", "labelpos=right", "ntax=2 nchar=3"), ["LABELPOS"]),
        (nexus(after="begin sets; charset a = 2\\3; end;"), ["charset a", "2-.\\3"]),
        (nexus(after="begin sets; charset a = genes/a-1.phy, b.phy: *; end;"), ["charset a", "folder"]),
        (nexus(format="datatype=mixed(dna:1-10)"), ["site 11"]),
        (nexus().replace("Fagus", "[Fagus"), ["comment", "line 8"]),
        (nexus().replace("dna;", "dna"), ["MATRIX", "semicolon"]),
        (TAXA + characters(MATRIX.replace("Fagus", "Ostrya")), ["Ostrya", "Fagus"]),
        (TAXA + characters(MATRIX.replace("Fagus ATGTCTAGGCTA\n", "")), ["lacks Fagus"]),
        (TAXA, ["no matrix", "TAXA"]),
        (nexus(after="begin sets; charset a = 5-13; end;"), ["charset a", "13", "12"]),
        (nexus(after="begin sets; charset a = 0-3; end;"), ["charset a", "0-3"]),
        (nexus(after="begin sets; charset a = 5-3; end;"), ["charset a", "5-3"]),
        (nexus(after="begin sets; charset a = 1-3\ncharset b = 4; end;"), ["charset a", "semicolon"]),
    ],
)
def test_faults_are_named(text, mentions):
    refusal(text, *mentions)


def test_charsets():
    text = nexus(
        after="""begin assumptions;
        CHARSET * 'first gene' (CHARACTERS = 'My matrix') = 1 - 4;
        charset 28S=5-.\\3, 12; charset both = First_gene 28S; charset every = all;
        charset flags (vector) = 0100 0000 0001; charset named = stem-'leaf tip'; charset over = 3-14\\3;
        end;"""
    ).replace("matrix\n", "charstatelabels 2 stem / a b, 4 'leaf tip';\nmatrix\n")
    assert sites_of(alignment_of(text).charsets) == {
        "first gene": [1, 2, 3, 4],
        "28S": [5, 8, 11, 12],
        "both": [1, 2, 3, 4, 5, 8, 11, 12],
        "every": list(range(1, 13)),
        "flags": [2, 12],
        "named": [2, 3, 4],
        "over": [3, 6, 9, 12],
    }


def test_partitions_and_mrbayes_commands_are_kept():
    alignment = alignment_of(
        nexus(
            after="""begin sets; charpartition p = stems: 1-2 5, 'the rest': remainder; end;
            begin codons; codonposset * untitled = N: 1-9, 1: 10, 2: 11, 3: 12; end;
            begin MrBayes; charset a = 1-10; part genes = 2: a, 11-12;
            LSET applyto=(1) [nst=2;]
               nst=6; [mcmc;] end;"""
        )
    )
    assert subsets(alignment, "p") == [("stems", [1, 2, 5], ""), ("the rest", [3, 4, *range(6, 13)], "")]
    assert subsets(alignment, "genes") == [("a", list(range(1, 11)), ""), ("2", [11, 12], "")]
    assert [name for name, *_ in subsets(alignment, "codon positions")] == ["N", "1", "2", "3"]
    assert alignment.commands == ("charset a = 1-10", "partition genes = 2: a, 11-12", "lset applyto=(1) nst=6")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("charpartition p (vector) = N N '1' 1 1 1 1 1 1 1 2 2", "p"),
        ("charpartition p (vector notokens) = NN1111 111122", "p"),
        ("charpartition p vector = NN1111111122", "p"),
        ("codonposset * p (vector) = NN1111111122; codonposset other = N: all", "codon positions"),
    ],
)
def test_a_partition_as_a_vector(command, name):
    found = subsets(alignment_of(nexus(after=f"begin sets; {command}; end;")), name)
    assert found == [("N", [1, 2], ""), ("1", list(range(3, 11)), ""), ("2", [11, 12], "")]


@pytest.mark.parametrize(
    ("listed", "own_file", "wanted"),
    [
        ("pos1+2: a, pos3: b", False, [("pos1+2", ""), ("pos3", "")]),
        ("LG+C20: a, GTR+H4: b", False, [("a", "LG+C20"), ("b", "GTR+H4")]),
        ("GTR+G: a, HKY: b", False, [("a", "GTR+G"), ("b", "HKY")]),
        ("a: 1-4, b: 5-12", True, [("a", ""), ("b", "")]),
        ("1: a, 2: b", True, [("a", ""), ("b", "")]),
        ("HKY: 1, GTR: 2", True, [("1", "HKY"), ("2", "GTR")]),
        ("010010: a, MIX{HKY{2},JC}: b", True, [("a", "010010"), ("b", "MIX{HKY{2},JC}")]),
    ],
)
def test_the_labels_of_a_partition_are_names_or_models(listed, own_file, wanted):
    charsets = "charset a = 1-4; charset b = 5-12; charset 1 = a; charset 2 = b;"
    sets = f"begin sets; {charsets} charpartition p = {listed}; end;"
    alignment = read_partitions(source(sets), alignment_of(FASTA))[0] if own_file else alignment_of(nexus(after=sets))
    assert [(name, model) for name, _, model in subsets(alignment, "p")] == wanted
    assert [sites for _, sites, _ in subsets(alignment, "p")] == [[1, 2, 3, 4], list(range(5, 13))]


def test_a_quoted_name_may_end_in_vector():
    sets = "begin sets; charset 'cloning vector' = 1-3; charset bare vector = 110000000000; end;"
    assert sites_of(alignment_of(nexus(after=sets)).charsets) == {"cloning vector": [1, 2, 3], "bare": [1, 2]}


def test_a_second_matrix_that_does_not_count_its_taxa_may_lack_some():
    second = "begin characters; dimensions nchar=2; format datatype=standard; matrix\nAlnus 01\nFagus 11\n; end;"
    assert [row[12:] for row in rows_of(nexus(after=second)).values()] == ["01", "??", "11", "??"]


def test_assumptions_that_change_nothing_give_no_warning():
    commands = f"options deftype = unord gapmode=missing; exset * e (vector) = {'0' * 12}; typeset * t vector = unord"
    assert not warnings_of(nexus(after=f"begin assumptions; {commands}; end;"))


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        ("exset * bad = 1-3", "excludes sites"),
        ("typeset * t = unord: 1-3, ord: 4", "ordered"),
        ("wtset * w = 2: 1-3", "weights"),
        ("charpartition p = a: 1-5, b: 5-12", "site 5 is in both a and b"),
        ("wtset * w (vector) = 1 2 1 1 1 1 1 1 1 1 1 1", "weights"),
        ("options deftype=ord", "ordered"),
        ("options gapmode=newstate", "gap a state"),
        ('options zap="1-3: a"', "cells missing"),
        ("end; begin paup; exclude 1-3", "excludes sites"),
        ("end; begin paup; delete a", "deletes taxa"),
        ("charpartition p = a: 1-4, 6, b: 7-12", "“6” without a label"),
        ("partition p = 2: 1-4 5-12", "lists 1 subset"),
        ("charpartition p = a: unheard", "partition is left out"),
        ("end; charset c = 1", "outside any block"),
        ("end begin sets\n charst c = 1", "unknown command"),
        ("charset c = constant", "PAUP*"),
        ("charset c = 1; charset c = 2", "twice"),
    ],
)
def test_what_is_not_applied_is_said(command, warning):
    assert warning in warnings_of(nexus(after=f"begin assumptions; {command}; end;"))


def test_several_matrices_are_joined_by_name():
    text = (
        TAXA
        + characters(head="title genes;")
        + characters("Fagus 10\nAlnus 01\n", 'symbols="10"', 2, "title bark; dimensions ntax=2;")
        + characters("Alnus 2\nBetula 0\nFagus 1\nQuercus 1\n", "datatype=standard", 1, "title leaf;")
        + "begin sets; charset a (characters=bark) = 2; end; begin sets; link characters=genes; charset b = 2; end;"
    )
    assert [row[11:] for row in rows_of(text).values()] == ["T012", "A??0", "A101", "A??1"]
    charsets = sites_of(alignment_of(text).charsets)
    assert charsets == {"genes": list(range(1, 13)), "bark": [13, 14], "leaf": [15], "a": [14], "b": [2]}
    assert "3 matrices" in warnings_of(text)


def test_a_later_matrix_has_the_taxa_of_a_data_block():
    text = nexus(after=characters("4 0\n3 0\n2 1\n1 2\n", "datatype=standard", 1))
    assert rows_of(text) == {name: row + state for (name, row), state in zip(ROWS.items(), "2100", strict=True)}


def test_a_file_with_a_matrix_and_trees_gives_either():
    text = nexus(after="begin trees; tree a = ((1,3),2,4); tree b = ((Alnus,Betula),Fagus,Quercus); end;")
    assert describe(source(text))["embedded_trees"] == 2
    sample = trees_of(text)
    assert [named_splits(sample.tree(row)) for row in (0, 1)] == [[["Betula", "Quercus"]], [["Fagus", "Quercus"]]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("# RAxML\nGTR{1,2}+G, first = 1-6\\3, 2-6\\3\nDNA,third=3-6/3\n\nHKY , rest = 7 - .\n", "partitions"),
        (
            "#nexus\nbegin sets; charset first = 1-6\\3 2-6\\3; charset third = DNA, 3-6\\3; charset rest = 7-12;\n"
            "charpartition mine = GTR{1,2}+G:first, DNA: third, HKY:rest; end;",
            "mine",
        ),
    ],
)
def test_partition_files(text, name):
    alignment, warnings = read_partitions(source(text), alignment_of(FASTA))
    assert subsets(alignment, name) == [
        ("first", [1, 2, 4, 5], "GTR{1,2}+G"),
        ("third", [3, 6], "DNA"),
        ("rest", list(range(7, 13)), "HKY"),
    ]
    assert list(alignment.charsets) == ["first", "third", "rest"]
    assert not warnings
    report = describe(source(text))
    assert (report["kind"], report["charsets"]["first"], report["models"]["rest"]) == ("partitions", 4, "HKY")


def test_faults_in_partition_files():
    def reader(file):
        return read_partitions(file, alignment_of(FASTA))

    refusal("DNA, a = 1-6\nDNA, b = 7-13\n", "subset b", "13", line=2, reader=reader)
    refusal("DNA, a = 1-6\nDNA, b = 6-12\n", "site 6", reader=reader)
    refusal("DNA, a = 1-6\nDNA, a = 7-12\n", "twice", reader=reader)
    refusal("DNA, a = 1-6\nb 7-12\n", "MODEL, NAME", reader=reader)
    refusal(FASTA, "an alignment, not partitions", reader=reader)
    assert "leaves out 6" in reader(source("DNA, a = 1-6\n"))[1][0]
