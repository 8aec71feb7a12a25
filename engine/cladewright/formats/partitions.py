"""The partition files of RAxML and IQ-TREE that have a line a subset: `GTR+G, gene1 = 1-300\\3, 301-450`."""

import re

from cladewright.formats.document import Document, excerpt
from cladewright.formats.names import unquote
from cladewright.formats.nexus import read_command
from cladewright.formats.nexus_sets import read_set_command
from cladewright.formats.sets import Frame, Part, SiteSets

PARTITION_NAME = "partitions"
_LINE = re.compile(r"(?P<model>(?:\{[^{}]*\}|[^,{=])+),(?P<name>[^=]+)=(?P<sites>[^#;]*);?\s*(?:#.*)?")


def read_partition_lines(document: Document, frame: Frame) -> SiteSets:
    """Each line makes a charset, and all of them one partition."""
    sets = SiteSets(document)
    parts = sets.partitions[PARTITION_NAME] = []
    for found in re.finditer(r"(?m)^[ \t]*([^#\s].*)", document.text):
        line, at = unquote(found[1].strip()), found.start(1)
        if re.match(r"(?i)charset\s", line):  # As concatenating scripts write them, outside any block.
            known = len(sets.charsets)
            read_set_command(sets, read_command(document, at), frame)
            if len(sets.charsets) > known:
                parts.append(Part(*next(reversed(sets.charsets.items()))))
            continue
        if not (subset := _LINE.fullmatch(line)) or not (name := unquote(subset["name"].strip())):
            raise document.error(f"{excerpt(line)} is not a subset.", "Write it as “MODEL, NAME = 1-300”.", at=at)
        if name in sets.charsets:
            raise document.error(f"The name {name} is used twice.", "Rename one of the subsets.", at=at)
        spans = sets.parse(subset["sites"], frame, f"The subset {name}", at)
        sets.define(name, spans)
        parts.append(Part(name, spans, subset["model"].strip()))
    return sets
