"""The partition files that have a line a subset.

RAxML and IQ-TREE write `GTR+G, gene1 = 1-300\\3, 301-450`. AMAS and PartitionFinder's data blocks have no model.
"""

import re

from cladewright.formats.document import Document, excerpt
from cladewright.formats.model_labels import names_a_model
from cladewright.formats.names import unquote
from cladewright.formats.nexus import read_command
from cladewright.formats.nexus_sets import read_set_command
from cladewright.formats.sets import Frame, Part, SiteSets, number_in_braces

PARTITION_NAME = "partitions"
_SITES = r"(?P<sites>[^#;]*);?\s*(?:#.*)?"
_LINE = re.compile(rf"(?:(?P<model>(?:\{{[^{{}}]*\}}|[^,{{=])+),)?(?P<name>[^=]+)={_SITES}")
_WITHOUT_SIGN = re.compile(rf"(?P<model>)(?P<name>[^\s=,:]+)(?:\s*:|\s)\s*(?=\d){_SITES}")
_SCALER = re.compile(r"(?i)\+BU?(\{[^{}]*\})")
_DATA_BLOCKS = re.compile(r"(?ims)^[ \t]*\[data_blocks\](.*?)(?:^[ \t]*\[schemes\]|\Z)")


def read_partition_lines(document: Document, frame: Frame) -> SiteSets:
    """Each line makes a charset, and all of them one partition."""
    sets = SiteSets(document)
    parts = sets.partitions[PARTITION_NAME] = []
    start, end = 0, len(document.text)
    if blocks := _DATA_BLOCKS.search(document.text):
        start, end = blocks.span(1)
        document.warn("Each of PartitionFinder's data blocks is taken for a subset. Its other settings are not used.")
    form = _LINE if "=" in document.text else _WITHOUT_SIGN
    for found in re.compile(r"(?m)^[ \t]*([^#\s].*)").finditer(document.text, start, end):
        line, at = unquote(found[1].strip()), found.start(1)
        if re.match(r"(?i)charset\s", line):  # As concatenating scripts write them, outside any block.
            known = len(sets.charsets)
            read_set_command(sets, read_command(document, at), frame)
            if len(sets.charsets) > known:
                name, spans = next(reversed(sets.charsets.items()))
                parts.append(Part(name, spans, sets.codon_types.get(name, "")))
            continue
        if not (subset := form.fullmatch(line)) or not (name := unquote(subset["name"].strip())):
            raise document.error(f"{excerpt(line)} is not a subset.", "Write it as “MODEL, NAME = 1-300”.", at=at)
        model = (subset["model"] or "").strip()
        if not model and name.split()[1:] and names_a_model(name.split()[0]):
            problem = f"{excerpt(line)} has no comma after its model."
            raise document.error(problem, "Write it as “MODEL, NAME = 1-300”.", at=at)
        if name in sets.charsets:
            raise document.error(f"The name {name} is used twice.", "Rename one of the subsets.", at=at)
        spans = sets.parse(subset["sites"], frame, f"The subset {name}", at)
        sets.define(name, spans)
        scaler = _SCALER.search(model)
        # RAxML-NG's +B stays, since it tells whose spelling the rest of the model has.
        parts.append(Part(name, spans, _SCALER.sub("+B", model), number_in_braces(scaler[1]) if scaler else None))
    return sets
