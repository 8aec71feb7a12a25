"""Files that are given by mistake, and what to do instead."""

import re
from collections.abc import Iterable

from cladewright.errors import InputError

_AS_TEXT = "Save it as plain text, or use the file that it was pasted from."
_AS_TABLE = "Save the sheet as CSV or as tab-separated text."
_EXPORT = "Export the alignment as FASTA or NEXUS, or the trees as Newick."
_ALIGN = "Align the sequences, with MAFFT or MUSCLE for example, and save them as FASTA."
_REPACK = "Unpack it, or pack it with zip or gzip."

_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "a Word or Excel document", _AS_TEXT),
    (rb"%PDF-", "a PDF document", "Use the file that it was made from."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*", "a picture", "Use the file that it was drawn from."),
    (rb"Rar!\x1a|7z\xbc\xaf|\x28\xb5\x2f\xfd", "a RAR, 7-Zip or Zstandard archive", _REPACK),
    (rb"ABIF\x00", "a sequencer's chromatogram", _ALIGN),
    (rb"RD[XA][23]\n|X\n\x00\x00\x00", "data saved by R", _EXPORT),
    (rb"\x00\x05\x16\x07|book\x00\x00\x00\x00mark|L\x00\x00\x00\x01\x14\x02", "a shortcut", "Use the file itself."),
)
_TEXT = (
    (r"\{\\rtf", "a Rich Text (RTF) document, as Word and TextEdit save", _AS_TEXT),
    (r"(?s)<.*(?:Word\.Document|office:word|wordprocessingml)", "a Word document", _AS_TEXT),
    (r"(?is)(?:<[?!].*)?<(?:!doctype )?html", "a web page (HTML)", "Download the raw file that the page shows."),
    (r"<[?!a-zA-Z]", "XML, as BEAST, NeXML and phyloXML use", _EXPORT),
    (r"version https://git-lfs", "a Git LFS pointer, not the data", "Get the data with “git lfs pull”."),
    (r"LOCUS +\S+ +\d|ID   \S", "a GenBank or EMBL record, whose sequences are not aligned", _ALIGN),
    (r"@.*\n.*\n\+", "FASTQ, whose reads are not aligned", _ALIGN),
    (r">(?:P1|F1|D[LC]|R[LC]|N[13]);.*\n.*\n[^>*]*\*", "in the PIR format", _EXPORT),
    (r"\d+ *\n[^\s(>][^\n(]{0,99} 0\.0+ ", "a matrix of distances", "Give the alignment that it was computed from."),
    (r"# STOCKHOLM", "in the Stockholm format", _EXPORT),
    (r"##fileformat=VCF", "a VCF file of variants", "Convert it to FASTA or PHYLIP."),
    (r"!![AN]A_MULTIPLE|PileUp", "in the MSF format", _EXPORT),
    (r"(?i)(?:[a-z][^;]*+;\s*+){0,9}[xt]read\s", "in the format of TNT", "Export it from TNT as NEXUS."),
)
_SEARCH = "A search for the best tree leaves no trace."
_REPORTS = (
    (
        r"IQ-TREE (?:.{0,30}version )?\d+\.\d",
        "IQ-TREE's log or report",
        f"{_SEARCH} Its trees are in the .treefile and .ufboot files, and its models in .best_scheme.nex.",
    ),
    (
        r"\A\w+, [^\n=,]+ =[ *]*$",
        "IQ-TREE's scheme for a folder in RAxML's form, which lists no sites",
        "Give the file that ends in .best_scheme.nex.",
    ),
    (r"--- # IQ-TREE Checkpoint", "a checkpoint of IQ-TREE", "Its trees are in the .treefile and .ufboot files."),
    (r"RAxML-NG v\. ?\d", "RAxML-NG's log", f"{_SEARCH} Its trees are in the .bestTree and .bootstraps files."),
    (
        r"This is (?:RAxML|ExaML) version \d",
        "RAxML's report",
        f"{_SEARCH} Its trees are in the RAxML_bestTree and RAxML_bootstrap files.",
    ),
    (r"FastTree (?:Version )?\d+\.\d", "FastTree's log", f"{_SEARCH} Give the file of its tree."),
    (
        r"-+ +PhyML +[\dv]|\. Sequence filename:",
        "PhyML's log or report",
        f"{_SEARCH} Its tree is in the file that ends in _phyml_tree.txt.",
    ),
    (
        r"MrBayes v?\d\.\d.*\s+\(Bayesian Analysis|Logging screen output to file|MrBayes > |Executing file \"",
        "what MrBayes wrote to the screen",
        "The trace is in the .p files, and the trees are in the .t files.",
    ),
    (
        r"BEAST v\d.*\s+Bayesian Evolutionary Analysis Sampling Trees",
        "what BEAST wrote to the screen",
        "The trace is the .log file that the XML names, and the trees are in the .trees file.",
    ),
    (
        r"Operator +Tuning +(?:Count|#accept)",
        "BEAST's report on its operators",
        "The trace is in the .log file, and the trees are in the .trees file.",
    ),
    (
        r"RevBayes version \(?\d",
        "what RevBayes wrote to the screen",
        "The trace is the file that mnModel wrote, and the trees are in that of mnFile.",
    ),
    (
        r"This is (?:the \S+ \S+ of )?(?:ExaBayes|Yggdrasil)",
        "ExaBayes' report",
        "The trace is in the ExaBayes_parameters files, and the trees are in ExaBayes_topologies.",
    ),
    (
        r"ModelTest-NG v\d|modeltest-ng v?\d",
        "ModelTest-NG's log or report",
        "Give the model that it chose with --model, or its .part file after the alignment.",
    ),
    (r"-* ?(?:jModeltest|ProtTest) \d", "a report of jModelTest or ProtTest", "Give its model with --model."),
    (
        r"Settings used\s+alignment +:|INFO .*-+ PartitionFinder",
        "PartitionFinder's log or report",
        "Save the block “for IQtree” of best_scheme.txt as a file of its own, and give that after the alignment.",
    ),
    (r"This is ASTRAL version|=+ ASTRAL =+", "ASTRAL's log", "Give the file of its tree, or the gene trees."),
    (
        r"Bayesian Untangling of Concordance Knots",
        "BUCKy's log",
        "Give the files that it read, which mbsum wrote.",
    ),
    (r"P A U P \*", "a log of PAUP*", "Give the file of trees that it saved."),
)
"""Each is known by the start of a line near the top, since a cluster's own messages may come first."""
_MRBAYES_TABLE = re.compile(r"\[ID: ?\w+\]\s+(?:Parameter\tMean\t|run\tarithmetic_mean|ID\t(?:#obs|Partition))")
_STARTS_AS_DATA = re.compile(r"(?i)#\s*nexus|#mega|[>(]")
_ZIPPED = (
    (r"word/document\d*\.xml", "a Word document", _AS_TEXT),
    (r"xl/workbook\.(?:xml|bin)", "an Excel workbook", _AS_TABLE),
    (r"ppt/presentation\.xml", "a PowerPoint presentation", _AS_TEXT),
    (r"content\.xml", "an OpenDocument file, from a word processor or a spreadsheet", _AS_TEXT),
    (r"Index/Document\.iwa", "a Pages or Numbers document", _AS_TEXT),
    (r".*\.geneious", "a Geneious document", _EXPORT),
)


def refuse_binary(name: str, content: bytes) -> None:
    for pattern, what, remedy in _BINARY:
        if re.match(pattern, content):
            raise _refusal(name, what, remedy)


def program_report(name: str, head: str) -> InputError | None:
    """Return the refusal for another program's screen log or report, which is easily taken for a trace."""
    if _MRBAYES_TABLE.match(head):
        remedy = "The trace is in the .p files, and the trees are in the .t files."
        return _refusal(name, "a summary from MrBayes' sump or sumt", remedy)
    if re.search(r"(?:^|/)RAxML_log\.", name) and re.match(r"[\d.]+ -[\d.]+\n", head):
        return _refusal(name, "RAxML's log of its search", f"{_SEARCH} Its tree is in the RAxML_bestTree file.")
    if not _STARTS_AS_DATA.match(head):
        for pattern, what, remedy in _REPORTS:
            if re.search(rf"(?m)^[ \t]*(?:{pattern})", head):
                return _refusal(name, what, remedy)
    return None


def refuse_text(name: str, head: str) -> None:
    if report := program_report(name, head):
        raise report
    for pattern, what, remedy in _TEXT:
        if re.match(pattern, head):
            raise _refusal(name, what, remedy)


def refuse_zipped(name: str, entries: Iterable[str]) -> None:
    """Office documents are zips too."""
    listing = "\n".join(entries)
    for pattern, what, remedy in _ZIPPED:
        if re.search(f"(?m)^{pattern}$", listing):
            raise _refusal(name, what, remedy)


def _refusal(name: str, what: str, remedy: str) -> InputError:
    return InputError(f"The file is {what}.", file=name, remedy=remedy)
