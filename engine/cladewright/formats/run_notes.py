"""The comment in which a file of sampled trees says how it was sampled, so that a later verdict can know it too."""

import re
from typing import NamedTuple

_COMMENT = re.compile(r"\[Cladewright: tuned until generation (\d{1,18})(; prior only)?\]")
_HEAD = 200


class RunNotes(NamedTuple):
    tuning: int
    """The generations in which the sampler was still adjusting itself."""
    prior_only: bool

    def comment(self) -> str:
        return f"[Cladewright: tuned until generation {self.tuning}{'; prior only' if self.prior_only else ''}]\n"


def read_notes(content: bytes) -> RunNotes | None:
    """Return None for another program's file, and for one of release 1.0."""
    found = _COMMENT.search(content[:_HEAD].decode("ascii", errors="replace"))
    return RunNotes(int(found[1]), bool(found[2])) if found else None
