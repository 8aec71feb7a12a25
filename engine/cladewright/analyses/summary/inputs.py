"""Files of sampled trees and traces as runs: matched by taxa, and with their burn-in cut."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice
from statistics import fmean
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from cladewright.analyses.summary.job_folders import JobFolder, refuse_scattered, sort_members
from cladewright.analyses.summary.options import RootingOptions
from cladewright.analyses.summary.result import MoveRecord, RunRecord
from cladewright.errors import InputError
from cladewright.formats import archive
from cladewright.formats.read import read, read_trees
from cladewright.formats.run_notes import read_notes
from cladewright.formats.sniff import Role, sniff
from cladewright.formats.source import Source
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.taxa import list_names, match_taxa
from cladewright.phylo.trace import COUNTERS, Trace
from cladewright.posterior.conditions import UNKNOWN, Conditions
from cladewright.posterior.parameters import counter_of

_Run = TypeVar("_Run", TreeSample, Trace)

CHAIN_BURNIN = 0.25
_MARKED_COLUMNS = 8
_LEAST_BURNIN = 0.01
_FEWEST_SHARED = 10
_NO_SAMPLES = "There are no sampled trees or parameters in the input."
_ACCEPTANCE = re.compile(r"(.+)\$acc(?:_run\d+|\(\d+\))?(?:_chain(\d+))?")
"""A column of MrBayes' `.mcmc`: a move or a swap, then its run, then its chain if all chains are logged."""


class SampleOptions(RootingOptions):
    """The options of jobs that read sampled trees."""

    burnin: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="The fraction to drop from the start of each run. If not given: 0.25 for chains, and none for "
        "weighted trees and for plain Newick lists such as bootstrap sets.",
    )
    rooted: bool = Field(default=False, description="Treat the trees as rooted, and compare clades instead of splits.")


@dataclass
class GivenRuns:
    """Runs that were sampled beforehand, by any program."""

    trees: list[TreeSample] = field(default_factory=list)
    tree_records: list[RunRecord] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    trace_records: list[RunRecord] = field(default_factory=list)
    acceptance: dict[str, list[float]] = field(default_factory=dict)
    burnin: float = 0.0
    """The fraction that was cut from any run."""
    warnings: list[str] = field(default_factory=list)
    conditions: Conditions = UNKNOWN

    def add_trees(self, source: Source, sample: TreeSample, options: SampleOptions) -> None:
        name = source.name
        if len(sample.taxa) < (3 if options.rooted else 4):
            problem = f"Trees of {len(sample.taxa)} taxa all have the same topology."
            raise InputError(problem, file=name, remedy="It takes four taxa, or three if the trees are rooted.")
        if self.trees:
            taxa = self.trees[0].taxa
            sample = sample.reordered(taxa, match_taxa(sample.taxa, taxa, file=name, other=self.tree_records[0].name))
        if options.rooted and not (sample.rooted or sample.two_way_roots().any()):
            problem = "The trees are not rooted: they are not marked so, and no root has just two children."
            raise InputError(problem, file=name, remedy="Leave out rooted; outgroup or midpoint roots a summary.")
        burnin = options.burnin
        if sample.weights is not None:
            if burnin:
                self.warnings.append(f"{name}: No burn-in was cut, since weighted trees are not in sampled order.")
            if not sample.weights.any():
                raise InputError("Every tree has a weight of zero.", file=name)
            burnin, sample = 0.0, sample if sample.weights.all() else sample.select(np.flatnonzero(sample.weights))
        elif burnin is None:
            burnin = CHAIN_BURNIN if _is_chain(source, sample) else 0.0
            if not burnin and len(sample) > 3:
                remedy = "If it is one, set burnin."
                self.warnings.append(f"{name}: No burn-in was cut, since nothing marks it as a chain. {remedy}")
        for run_name, run in _named(name, sample.runs()):
            self.tree_records.append(record := self._cut(run_name, len(run), burnin))
            self.trees.append(run.select(slice(record.discarded, None)))

    def add_trace(self, name: str, trace: Trace, options: SampleOptions) -> None:
        if not len(trace):
            raise InputError("The trace has no rows.", file=name)
        burnin = CHAIN_BURNIN if options.burnin is None else options.burnin
        if moves := list(filter(None, map(_ACCEPTANCE.fullmatch, trace.columns))):
            for move in moves:
                rates = trace.columns[move[0]][int(len(trace) * burnin) :]
                if move[2] in (None, "1") and rates.dtype.kind == "f":
                    self.acceptance.setdefault(move[1], []).extend(rates[np.isfinite(rates)].tolist())
            return
        for run_name, run in _named(name, trace.runs()):
            self.trace_records.append(record := self._cut(run_name, len(run), burnin))
            self.traces.append(run.select(slice(record.discarded, None)))

    def moves(self) -> list[MoveRecord]:
        """Return the cold chains' acceptance rates, averaged over the rows after the burn-in and over runs."""
        return [MoveRecord(name=name, rate=fmean(rates) if rates else None) for name, rates in self.acceptance.items()]

    def _cut(self, name: str, size: int, burnin: float) -> RunRecord:
        """Round down, as MrBayes does: a quarter of 1001 samples is 250."""
        self.burnin = max(self.burnin, burnin)
        discarded = min(int(size * burnin + 1e-9), size - 1)
        return RunRecord(name=name, samples=size - discarded, discarded=discarded)


def _named(file: str, runs: Sequence[_Run]) -> list[tuple[str, _Run]]:
    return [(f"{file} (run {number})" if runs[1:] else file, run) for number, run in enumerate(runs, 1)]


def read_runs(sources: Sequence[Source], options: SampleOptions) -> GivenRuns:
    """Read the runs of each file. Of a folder or an archive, the files that hold no samples are passed over."""
    refuse_scattered(sources)
    runs = GivenRuns()
    files = _read_sources(sources, runs.warnings)
    if not files:
        cause = f" {runs.warnings[0]}" if runs.warnings else ""
        raise InputError(f"{_NO_SAMPLES}{cause}", remedy="Add the .t or .p files.")
    for source, content, warnings, job in files:
        runs.warnings += warnings
        own = options.model_copy(update={"burnin": job.burnin}) if job and options.burnin is None else options
        if isinstance(content, Trace):
            runs.add_trace(source.name, content, own)
        else:
            runs.add_trees(source, content, own)
    if not (runs.trees or runs.traces):
        raise InputError(_NO_SAMPLES, remedy="Add the .t or .p files.")
    repeats = _repeats(runs)
    runs.warnings += repeats + _mixtures(files, runs)
    runs.conditions = _conditions(files, runs.burnin, copies=bool(repeats))
    if not options.rooted and runs.trees and all(sample.rooted for sample in runs.trees):
        runs.warnings.append("The trees are marked as rooted, but were compared as unrooted. Set rooted to use clades.")
    return runs


class _File(NamedTuple):
    source: Source
    content: TreeSample | Trace
    warnings: list[str]
    job: JobFolder | None = None

    @property
    def is_counted(self) -> bool:
        """Whether its rows have the numbers of their generations, as those of a chain do."""
        content = self.content
        return (counter_of(content) if isinstance(content, Trace) else content.generations) is not None

    @property
    def is_one_tree(self) -> bool:
        return isinstance(self.content, TreeSample) and len(self.content) == 1 and self.content.weights is None


def _read_sources(sources: Sequence[Source], warnings: list[str]) -> list[_File]:
    """A file that was named is a run, unless a shell's `x.*` has brought it along with the chains that it is about."""
    files: list[_File] = []
    named: list[_File] = []
    faults: list[tuple[str, InputError]] = []
    for source in map(archive.unwrap, sources):
        if archive.is_archive(source):
            files += _read_folder(source, warnings)
            continue
        try:
            named.append(_read_file(source))
            files.append(named[-1])
        except InputError as error:
            if not archive.is_note(source.name):
                raise
            faults.append((source.name, error))
    stems = {archive.stem(file.source.name) for file in named if file.is_counted}
    for name, fault in faults:
        if archive.stem(name) not in stems:
            raise fault
        warnings.append(f"{name}: Passed over. {fault.problem}")
    beside = [file for file in named if archive.stem(file.source.name) in stems]
    dropped = set(map(id, beside)) - set(map(id, _without_summaries(beside, warnings)))
    return [file for file in files if id(file) not in dropped]


def _read_folder(source: Source, warnings: list[str]) -> list[_File]:
    jobs, rest = sort_members(source)
    warnings += [job.no_runs for job in jobs if not job.runs]
    files = []
    owners = {run.name: job for job in jobs for run in job.runs}
    for member in [*(run for job in jobs for run in job.runs), *rest]:
        try:
            files.append(_read_file(member)._replace(job=owners.get(member.name)))
        except InputError as error:
            warnings.append(f"{member.name}: Passed over. {error.problem}")
    return _without_summaries(files, warnings)


def _without_summaries(files: Sequence[_File], warnings: list[str]) -> list[_File]:
    """Beside runs lie their summaries, such as MrBayes' `.trprobs` and `.pstat`, which must not pass for runs."""
    chains = {type(file.content) for file in files if file.is_counted}
    has_trees = any(isinstance(file.content, TreeSample) for file in files)
    combined = archive.combined_runs([file.source.name for file in files])

    def fault(file: _File) -> str | None:
        if file.source.name in combined:
            return "It joins the numbered runs beside it."
        if file.is_one_tree:
            return "One tree is not a run."
        if file.is_counted:
            return None
        if isinstance(file.content, Trace):
            return "It has no generations." if has_trees or chains else None
        if TreeSample in chains:
            return "It has no generations, unlike the runs beside it."
        is_report = archive.role_in_folder(file.source) == Role.OTHER
        return "It is a program's report, not a sample." if is_report else None

    faults = list(map(fault, files))
    warnings += [f"{file.source.name}: Passed over. {why}" for file, why in zip(files, faults, strict=True) if why]
    return [file for file, why in zip(files, faults, strict=True) if not why]


def _read_file(source: Source) -> _File:
    content, warnings = read(source)
    if not isinstance(content, Alignment):
        return _File(source, content, warnings)
    try:
        return _File(source, *read_trees(source))
    except InputError:
        problem = "The file holds an alignment, not sampled trees or a trace."
        raise InputError(problem, file=source.name, remedy="To sample trees from it, use infer.") from None


def _is_chain(source: Source, sample: TreeSample) -> bool:
    """Samplers number their trees, or at least write NEXUS with edge lengths. Bootstrap sets come as plain Newick."""
    if sample.generations is not None:
        return True
    return sample.lengths is not None and len(sample) > 3 and sniff(archive.open_document(source)) == "nexus"


def _conditions(files: Sequence[_File], burnin: float, *, copies: bool) -> Conditions:
    """Our own files of trees say how they were sampled. Of release 1.0, only a results folder does."""
    trees = [(file.content, file.source) for file in files if isinstance(file.content, TreeSample)]
    noted = [(sample.generations, notes) for sample, source in trees if (notes := read_notes(source.content))]
    prior_only = any(file.job.config.get("prior_only") for file in files if file.job)
    ends = [int(generations[-1]) for generations, _ in noted if generations is not None]
    tuning = max((notes.tuning for _, notes in noted), default=0) if ends else 0
    return Conditions(
        ends,
        math.ceil(tuning / max(burnin, _LEAST_BURNIN)),
        prior_only=prior_only or any(notes.prior_only for _, notes in noted),
        copies=copies,
    )


def _mixtures(files: Sequence[_File], runs: GivenRuns) -> list[str]:
    """Warn of signs that the runs are not samples of one posterior."""
    warnings = []
    jobs = list(dict.fromkeys(file.job for file in files if file.job))
    warnings += [f"The job in {job.name} sampled the prior alone." for job in jobs if job.config.get("prior_only")]
    warnings += [
        f"The jobs in {jobs[0].name} and {job.name} were pooled, but differ in: {', '.join(keys)}."
        for job in jobs[1:]
        if (keys := jobs[0].differences(job))
    ]
    trees = [file for file in files if isinstance(file.content, TreeSample)]
    has_chains = any(file.is_counted for file in trees)
    odd = [file.source.name for file in trees if not file.is_counted and (has_chains or file.is_one_tree)]
    if odd and len(trees) > 1:
        warnings.append(f"These files were each counted as a run, but may be summaries: {list_names(odd)}.")
    if len(stems := archive.numbered_stems([file.source.name for file in trees if not file.job])) > 1:
        warnings.append(f"The runs of {list_names(stems)} were pooled, but are named like different analyses.")
    warnings += [
        f"{runs.trace_records[0].name} and {record.name} have different columns, and may be of different models."
        for trace, record in zip(runs.traces, runs.trace_records, strict=True)
        if trace.columns.keys() != runs.traces[0].columns.keys()
    ][:1]
    return warnings


def _repeats(runs: GivenRuns) -> list[str]:
    """A run that is given twice, or also within a combined file, agrees with itself and would pass for two."""
    warnings = []
    marked = zip(runs.tree_records, runs.trees, map(_marks, runs.trees), strict=True)
    for (earlier, one, marks), (record, other, other_marks) in combinations(marked, 2):
        if len(one) > 1 and _same(one, other):
            warnings.append(f"{record.name} repeats {earlier.name}, so their agreement shows nothing.")
        elif len(marks & other_marks) >= _FEWEST_SHARED:
            warnings.append(f"{record.name} and {earlier.name} share samples, so their agreement shows nothing.")
    logged = zip(runs.trace_records, map(_row_marks, runs.traces), strict=True)
    for (earlier, rows), (record, other_rows) in combinations(logged, 2):
        # Rounded values meet by chance, but not most of them.
        if (shared := len(np.intersect1d(rows, other_rows, assume_unique=True))) >= _FEWEST_SHARED:
            if shared == len(rows) == len(other_rows):
                warnings.append(f"{record.name} repeats {earlier.name}, so their agreement shows nothing.")
            elif 4 * shared > min(len(rows), len(other_rows)):
                warnings.append(f"{record.name} and {earlier.name} share samples, so their agreement shows nothing.")
    return warnings


def _row_marks(trace: Trace) -> NDArray[np.float64]:
    """Return a number for each three rows in a row, made of the columns that vary. Generations may be renumbered."""
    numbers = (column for name, column in trace.columns.items() if name.lower() not in COUNTERS)
    varying = (each for each in numbers if each.dtype.kind == "f" and len(np.unique(each[-_FEWEST_SHARED:])) > 2)
    rows = np.zeros(len(trace))
    with np.errstate(all="ignore"):
        for place, column in enumerate(islice(varying, _MARKED_COLUMNS), 1):
            rows += math.cos(place) * column
        marks = rows[2:] + math.pi * rows[1:-1] + math.e * rows[:-2]
    return np.unique(marks[np.isfinite(marks)])


def _marks(sample: TreeSample) -> set[float]:
    """Return a number for each tree, made of its tips' lengths, that no tree of an independent run will have."""
    if sample.lengths is None or sample.generations is None:
        return set()
    tips = len(sample.taxa)
    marks = np.einsum("ij,j->i", sample.lengths[:, :tips], np.cos(np.arange(tips)))
    return set(marks[np.isfinite(marks)].tolist())


def _same(one: TreeSample, other: TreeSample) -> bool:
    pairs = ((one.parents, other.parents), (one.lengths, other.lengths), (one.weights, other.weights))
    return all(
        a is b
        or (a is not None and b is not None and np.array_equal(a[:1], b[:1], True) and np.array_equal(a, b, True))
        for a, b in pairs
    )
