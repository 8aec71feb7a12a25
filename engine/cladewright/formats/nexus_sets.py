"""The commands of NEXUS that name sets of sites, in whichever block they stand."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from cladewright.errors import InputError
from cladewright.formats.document import Document, counted, excerpt
from cladewright.formats.locus_sets import spans_in_files
from cladewright.formats.model_labels import has_model_parts, names_a_model
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED, Block, Command, words
from cladewright.formats.sets import Frame, Part, SiteSets, Spans, number_in_braces, set_key
from cladewright.phylo.taxa import list_names

SET_COMMANDS = ("charset", "charpartition", "partition", "codonposset", "exset", "typeset", "wtset")

_DEFINITION = re.compile(
    rf"\s*+(?P<default>\*)?\s*+(?P<name>{QUOTED}|[^=(]*+)\s*+"
    rf"(?:\((?P<options>(?>(?:{QUOTED}|[^()'\"])*))\))?\s*=(?P<value>.*)",
    re.S,
)
_MATRIX = re.compile(rf"characters\s*=\s*({QUOTED}|[^\s,)]+)", re.I)
_LIST_PIECE = re.compile(rf"{QUOTED}|\{{(?>(?:[^{{}}]|\{{[^{{}}]*+\}})*)\}}|[^,'\"{{]+|.", re.S)
_LABEL = re.compile(rf"\s*+({QUOTED}|[^:]*+)\s*+:(.*)", re.S)
_FILES = re.compile(r"\s*+((?:[A-Z]:[\\/])?[^:'\"\n]+(?:(?<=,[A-Z]):[^:'\"\n]+)*|'[^'\n]*'|\"[^\"\n]*\")\s*:")
_TYPE_PREFIX = re.compile(r"\s*(DNA|NT|AA|PROT|BIN|MORPH|MULTI|CODON\d*|NT2AA\d*)\s*(?:,|\Z)", re.I)
_NUMBERED_NAME = re.compile(r"(?i)(?:group|subset|part(?:ition)?|set|gene|locus|p)[ _]?\d+")
_BARE_VECTOR = re.compile(r"(?i)\svector\Z")
_OPTIONS = {
    "makes characters ordered": re.compile(r"(?i)\bdeftype\s*=\s*+(?!unord)"),
    "makes the gap a state": re.compile(r"(?i)\bgapmode\s*=\s*new"),
    "makes some cells missing": re.compile(r"(?i)\bzap\s*="),
}
_PAUP_COMMANDS = {"exclude": "excludes sites", "delete": "deletes taxa"}
_PAUP_SETS = re.compile(r"(?i)\b(?:constant|gapped|missambig|uninf|informative|pos[123]|coding|noncoding|remainder)\b")


def matrix_title(command: Command) -> str | None:
    """Return the title of the matrix that a command says it is about."""
    found = _MATRIX.search(command.body)
    return unquote(found[1]) if found else None


def warn_of_unapplied(document: Document, block: Block) -> None:
    """Tell of the commands, other than sets, by which PAUP* would analyse other data than we do."""
    for what, pattern in _OPTIONS.items():
        if (options := block.find("options")) and pattern.search(options.body):
            document.warn(f"The file's OPTIONS command {what}; that is not applied.")
    for name, what in _PAUP_COMMANDS.items():
        if block.name == "paup" and block.find(name):
            document.warn(f"The file's paup block {what}; that is not applied.")


def read_set_command(sets: SiteSets, command: Command, frame: Frame, *, models: bool = False) -> None:
    """Add a definition to `sets`. With `models`, a partition's labels may name models, as they do for IQ-TREE."""
    sets.commands.append(partial(_obey, sets, command, frame, models))
    sets.commands[-1]()


def _obey(sets: SiteSets, command: Command, frame: Frame, models: bool) -> None:
    document = sets.document
    found = _DEFINITION.match(command.body)
    if found is None or not (name := unquote(found["name"].strip())):
        if command.name == "charset":
            problem = f"The charset {excerpt(command.body)} is not written as “charset NAME = SITES;”."
            raise document.error(problem, "Check its = sign.", at=command.start)
        return
    if bare := _BARE_VECTOR.search(found["name"].strip()):  # PAUP 3 and MacClade put no parentheses round it.
        name = name[: bare.start()].strip()
    value, is_vector = found["value"], bool(bare) or "vector" in (found["options"] or "").lower().split()
    if command.name == "charset":
        _read_charset(sets, name, _vector(value, frame).get("1", "") if is_vector else value, frame, command.start)
        return
    count = None
    if command.name == "partition" and (opening := re.match(r"\s*(\d{1,9})\s*:", value)):
        count, value = int(opening[1]), value[opening.end() :]
    subsets = list(_vector(value, frame).items() if is_vector else _subsets(value))
    if command.name in ("exset", "typeset", "wtset"):
        if found["default"] and (what := _unapplied(command.name, subsets)):
            document.warn(f"The file's {command.name.upper()} {what}; that is not applied.")
        return
    if command.name == "codonposset":
        name = "codon positions"
        if name in sets.partitions and not found["default"]:
            return
    try:
        if count not in (None, len(subsets)):
            problem = f"The partition {name} lists {counted(len(subsets), 'subset')}, but opens with {count}."
            raise InputError(problem, remedy="Write it as “2: first, second”.")
        if parts := _parts(sets, subsets, frame, name, models):
            sets.partitions[name], sets.places[name] = parts, command.start
    except InputError as error:
        sets.faults[set_key(name)] = fault = document.error(error.problem, error.remedy, at=command.start)
        if models:
            raise fault from None
        document.warn(f"{error.problem} The partition is left out.")


def _read_charset(sets: SiteSets, name: str, value: str, frame: Frame, at: int) -> None:
    if files := _FILES.match(value):
        value = value[files.end() :]
    if (prefix := _TYPE_PREFIX.match(value)) and (files or "," in prefix[0]) and not sets.find(prefix[1]):
        value = value[prefix.end() :]
        if (kind := prefix[1].upper()).startswith(("CODON", "NT2AA")):
            sets.codon_types[name] = kind
            sets.document.warn(f"The charsets of the type {kind} are read as DNA, and not as codons.")
    if files:
        return sets.define(name, spans_in_files(sets, name, files[1], value, at))
    if any(sets.find(word) is None for word in _PAUP_SETS.findall(value)):
        with suppress(InputError):
            return sets.define(name, sets.parse(value, frame, name))
        problem = f"The charset {name} uses a set that only PAUP* knows"
        sets.faults[set_key(name)] = sets.document.error(f"{problem}.", "List its sites by number.", at=at)
        return sets.document.warn(f"{problem}, and is left out.")
    return sets.define(name, sets.parse(value, frame, f"The charset {name}", at))


def _unapplied(command: str, subsets: list[tuple[str, str]]) -> str:
    labels = {label.lower() for label, _ in subsets}
    if command == "exset":
        return "excludes sites" if labels - {"0"} else ""
    if command == "typeset":
        return "makes characters ordered" if labels - {"unord", "unordered"} else ""
    return "weights characters" if labels - {"", "1", "1.0", "1.00"} else ""


def _vector(value: str, frame: Frame) -> dict[str, str]:
    """Turn a list with a label for each site into lists of sites by label. One-letter labels need no blanks."""
    labels = [unquote(word) for word in words(value)]
    letters = "".join(labels)
    sites: dict[str, list[str]] = {}
    for site, label in enumerate(letters if len(letters) == frame.sites or set(letters) <= set("01") else labels, 1):
        sites.setdefault(label, []).append(str(site))
    return {label: " ".join(listed) for label, listed in sites.items()}


def _subsets(value: str) -> Iterator[tuple[str, str]]:
    """Yield the label, if any, and the sites of each subset."""
    items = [""]
    for piece in _LIST_PIECE.findall(value):
        if piece == ",":
            items.append("")
        else:
            items[-1] += piece
    for item in filter(str.strip, items):
        labelled = _LABEL.match(item)
        yield (unquote(labelled[1].strip()), labelled[2]) if labelled else ("", item)


def _are_models(sets: SiteSets, subsets: list[tuple[str, str]], own_file: bool) -> bool:
    """Labels are models if one is like GTR+G, or in a partition file if one is a model's name or comes twice."""
    labels = [label for label, _ in subsets if label and not sets.find(label) and not _is_count(label)]
    if not own_file:
        return any(map(has_model_parts, labels))
    if any(map(names_a_model, labels)) or len(set(labels)) < len(labels):
        return True
    # IQ-TREE's models stand before one charset each, so a model that we have never heard of would look like this.
    alone = {label for label, listed in subsets if sets.find(unquote(listed.strip()))}
    if doubtful := [label for label in labels if label in alone and not _NUMBERED_NAME.fullmatch(label)]:
        sets.document.warn(f"These labels are no known models, so they name their subsets: {list_names(doubtful)}.")
    return False


def _is_count(label: str) -> bool:
    """Six digits, such as 010010, are a model to IQ-TREE."""
    return not label or (label.isdecimal() and len(label) < 6)


def _parts(sets: SiteSets, subsets: list[tuple[str, str]], frame: Frame, partition: str, models: bool) -> list[Part]:
    """A label is a model or a name. That of a charset, or a count, is never a model."""
    labels = [label for label, _ in subsets]
    models = _are_models(sets, subsets, models)
    codons = [(kind, sets.charsets.get(name, frozenset())) for name, kind in sets.codon_types.items()]
    parts = []
    for number, (label, listed) in enumerate(subsets, 1):
        # IQ-TREE may follow a charset with its rate in braces.
        text = re.sub(r"\{[\d.eE+-]*\}", "", listed).strip()
        charset = sets.find(unquote(text))
        if not (label or charset) and any(labels):
            problem = f"The partition {partition} has {excerpt(text)} without a label."
            raise InputError(problem, remedy="Put blanks between the ranges of one subset, and commas between subsets.")
        is_count = _is_count(label)
        model = label if models and not is_count and not sets.find(label) else ""
        spans: Spans | None = None
        if model and charset:  # Even one whose name is a number.
            spans = sets.charsets.get(charset, frozenset())
        elif text.lower() != "remainder":
            spans = sets.parse(text, frame, f"The partition {partition}")
        name = (charset or " ".join(text.split())[:60]) if model else (is_count and charset) or label or str(number)
        # To IQ-TREE every model of a CODON charset is one of codons, whatever else it may be called.
        codon = next((kind for kind, own in codons if spans and own & spans), "")
        parts.append(Part(name, spans, codon or model, number_in_braces(listed)))
    return parts
