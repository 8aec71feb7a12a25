"""The results folders of earlier jobs, among the files of a folder or an archive. Only their runs are data."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cladewright.analyses.config import PREVIOUS_FOLDER, RESULT_FILE
from cladewright.errors import InputError
from cladewright.formats import archive
from cladewright.formats.source import Source

_INDEX = "checkpoint/index.json"
_SUMMARY = re.compile(
    r"(?:audit|concordance|consensus(?:-[^/]+)?|greedy|map|mcc|network|population|pruned_consensus|shortest|subtree)"
    r"\.(?:nex|nwk)|[^/]+\.csv|bucky\.concordance|first_stage\.zip|report\.html|result\.json"
    rf"|pruned\.t|(?:checkpoint|{PREVIOUS_FOLDER})/.+"
)
"""What jobs write beside runs and simulated alignments. Any other file there is the user's, as after `--out .`."""
_WHERE_THE_TREES_ARE = {
    "concord": " Its loci are in first_stage.zip, if it sampled them.",
    "summarize": " Give the files that it read, which its report lists.",
}
_SHAPES_POSTERIOR = re.compile("model|prior|partition|rates|datatype|exclude|link")


@dataclass(frozen=True, eq=False)
class JobFolder:
    name: str
    prefix: str
    """Of the names of its files: empty, or a path that ends in a slash."""
    kind: str
    config: dict[str, Any]
    inputs: list[str]
    """Their hashes."""
    burnin: float | None
    """What is still to be cut from its runs."""
    converged: bool | None
    runs: tuple[Source, ...]

    @property
    def trees(self) -> tuple[Source, ...]:
        return tuple(run for run in self.runs if run.name.endswith(".t"))

    @property
    def no_runs(self) -> str:
        hint = _WHERE_THE_TREES_ARE.get(self.kind, "")
        return f"{self.name}: Passed over. The results of {self.kind} hold no sampled trees.{hint}"

    def differences(self, other: "JobFolder") -> list[str]:
        """Name what keeps the two from being samples of one posterior."""
        keys = [key for key in self.config if key in other.config and _SHAPES_POSTERIOR.search(key)]
        return [
            *(["input"] if self.inputs != other.inputs else []),
            *(key for key in keys if self.config[key] != other.config[key]),
        ]


def sort_members(source: Source) -> tuple[list[JobFolder], list[Source]]:
    """Return the jobs of a folder or an archive, and the files that are no job's. One that was set aside is neither."""
    members = archive.members(source)
    jobs = [job for member in members if _is_result(member) and (job := _job_of(member, members, source.name))]
    unfinished = [each.name.removesuffix(_INDEX) for each in members if f"/{each.name}".endswith(f"/{_INDEX}")]
    prefixes = {*(job.prefix for job in jobs), *unfinished}
    runs = {run.name for job in jobs for run in job.runs}

    def is_a_jobs(name: str) -> bool:
        starts = (0, *(slash.end() for slash in re.finditer("/", name)))
        return name in runs or any(name[:at] in prefixes and _SUMMARY.fullmatch(name[at:]) for at in starts)

    set_aside = {f"{prefix}{PREVIOUS_FOLDER}/" for prefix in prefixes}
    return [job for job in jobs if job.prefix not in set_aside], [each for each in members if not is_a_jobs(each.name)]


def refuse_scattered(sources: Sequence[Source]) -> None:
    """A shell's `results/*` loses which folder each file came from, and so which are summaries of which."""
    if any(_is_result(source) and _job_of(source, [], "") for source in sources):
        remedy = "Give the results folder itself, not the files in it."
        raise InputError("This is the result of a job, not a sample.", file=RESULT_FILE, remedy=remedy)


def _is_result(source: Source) -> bool:
    return source.name.rpartition("/")[2] == RESULT_FILE


def _job_of(result: Source, members: Sequence[Source], whole: str) -> JobFolder | None:
    """Return None for another program's `result.json`."""
    prefix = result.name.removesuffix(RESULT_FILE)
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        content = json.loads(result.content)
        kind, config = str(content["kind"]), content["provenance"]["config"]
        inputs = [each["sha256"] for each in content["provenance"]["inputs"]]
        burnin = 0.0 if kind == "prune" else config.get("burnin")
        converged = (content.get("convergence") or {}).get("converged")
        if burnin is None or 0 <= burnin < 1:
            runs = _runs([each for each in members if each.name.startswith(prefix)], prefix, kind, config)
            return JobFolder(prefix.removesuffix("/") or whole, prefix, kind, config, inputs, burnin, converged, runs)
    return None


def _runs(members: Sequence[Source], prefix: str, kind: str, config: dict[str, Any]) -> tuple[Source, ...]:
    found = {each.name.removeprefix(prefix): each for each in members}
    if kind == "prune":
        names = [name for name in found if re.fullmatch(r"pruned\.run\d+\.t", name)] or ["pruned.t"]
    else:
        numbers = range(1, min(config.get("runs", 0), len(found)) + 1)
        names = [f"run{number}.{ending}" for ending in "tp" for number in numbers]
    return tuple(found[name] for name in names if name in found)
