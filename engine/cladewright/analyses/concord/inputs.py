"""The inputs of `concord` as loci: sampled trees that are ready for the second stage, or alignments for the first."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.concord.charsets import locus_charsets
from cladewright.analyses.concord.groups import FinishedJob, group_sources
from cladewright.analyses.concord.options import ConcordConfig
from cladewright.analyses.concord.result import LeftOut
from cladewright.analyses.config import find_taxa
from cladewright.analyses.modelling.mrbayes_block import model_commands
from cladewright.analyses.summary.inputs import GivenRuns, SampleOptions
from cladewright.concordance.clock_prior import without_yule_prior
from cladewright.concordance.locus import LEAST_TAXA, Locus, PolytomyError, locus_of
from cladewright.errors import InputError
from cladewright.formats import archive
from cladewright.formats.read import read, read_partitions, read_trees
from cladewright.formats.sniff import sniff
from cladewright.formats.source import Source
from cladewright.phylo.alignment import MISSING, Alignment
from cladewright.phylo.overlap import Overlap
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.split import Split, is_trivial, split_of, unrooted
from cladewright.phylo.taxa import list_names, name_key

MOST_TAXA = 10_000
_MOST_FILE_WARNINGS = 5


@dataclass(frozen=True, eq=False)
class AlignedLocus:
    """It has no taxon without data."""

    name: str
    alignment: Alignment

    @classmethod
    def of(cls, name: str, alignment: Alignment, sites: NDArray[np.intp] | slice = slice(None)) -> "AlignedLocus":
        states = alignment.states[:, sites]
        whole = cls(name, Alignment(alignment.taxa, states, alignment.site_types[sites], alignment.symbols))
        return whole.restricted(np.flatnonzero((states != MISSING).any(axis=1)).tolist())

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.alignment.taxa

    def restricted(self, kept: Sequence[int]) -> "AlignedLocus":
        taxa = tuple(self.taxa[taxon] for taxon in kept)
        return replace(self, alignment=replace(self.alignment, taxa=taxa, states=self.alignment.states[list(kept)]))


@dataclass
class Inputs:
    loci: list[Locus | AlignedLocus] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    burnin: float = 0.0
    """The fraction that was cut from any file of trees."""
    order: list[str] = field(default_factory=list)
    """The taxa of an alignment that was cut into loci, which keep its order."""
    under_input_prior: set[str] = field(default_factory=set)
    """The loci that came as files of trees. The others are sampled by `infer`, whose prior is known."""

    def taxa(self) -> list[str]:
        names: dict[str, str] = {}
        for taxa in dict.fromkeys(locus.taxa for locus in self.loci):
            for name in taxa:
                names.setdefault(name_key(name), name)
        first = [name_key(name) for name in self.order]
        return [names[key] for key in dict.fromkeys([*first, *names]) if key in names]

    def leave_out(self, name: str, reason: str) -> None:
        self.left_out.append(LeftOut(name=name, reason=reason))


def read_inputs(sources: Sequence[Source], config: ConcordConfig) -> Inputs:
    """A locus that cannot be used is left out and listed. Only a fault of the whole raises an `InputError`."""
    inputs = Inputs()
    groups = list(group_sources(sources, inputs.warnings))
    data = [group for group in groups if group.is_data]
    if not groups and inputs.warnings:
        raise InputError(f"The input holds no loci. {inputs.warnings[0]}")
    if len(data) == 1:
        _read_only_locus(data[0], sources, config, inputs)
    else:
        if spare := [group.sources[0].name for group in groups if not group.is_data]:
            inputs.warnings.append(
                f"These files hold no alignment or trees, and were passed over: {list_names(spare)}."
            )
        _read_loci(data, config, inputs)
        inputs.warnings += _repeated_data(data)
    _choose_connected(inputs, config)
    if config.input_prior == "yule":
        _divide_by_prior(inputs)
    taxa = inputs.taxa()
    if len(taxa) > MOST_TAXA:
        problem = f"The loci have {len(taxa):,} taxa between them, and the limit is {MOST_TAXA:,}."
        raise InputError(problem, remedy="Check that a taxon has the same name in every locus.")
    if len(find_taxa(taxa, config.outgroup, "outgroup")) == len(taxa):
        raise InputError("The outgroup holds every taxon.", remedy="Leave some out of it.")
    _check_tracks(config.track, taxa)
    if config.genome_size is not None and config.genome_size < len(inputs.loci):
        problem = f"The genome size, {config.genome_size:,}, is less than the {len(inputs.loci):,} loci of the sample."
        raise InputError(problem, remedy="Give the number of loci in the whole genome, or leave it out.")
    return inputs


def _repeated_data(groups: Sequence[archive.Locus]) -> list[str]:
    """Two jobs on one alignment agree with each other, and would pass for two loci."""
    jobs = [(group.name, tuple(group.job.inputs)) for group in groups if isinstance(group, FinishedJob)]
    counts = Counter(hashes for _, hashes in jobs)
    names = [name for name, hashes in jobs if counts[hashes] > 1]
    return [f"Jobs on the same input were each counted as a locus: {list_names(names)}."] if names else []


def _divide_by_prior(inputs: Inputs) -> None:
    given = {place: locus for place, locus in enumerate(inputs.loci) if locus.name in inputs.under_input_prior}
    if not given:
        raise InputError(
            "The option input_prior is for files of trees, and no locus came as one.",
            remedy="Leave it out: alignments and the results of infer have a uniform prior on topologies.",
        )
    for place, locus in given.items():
        if isinstance(locus, Locus):
            inputs.loci[place] = without_yule_prior(locus)


def _check_tracks(texts: Sequence[str], taxa: Sequence[str]) -> None:
    for text in texts:
        if not tracked_splits([text], taxa, taxa):
            raise InputError(
                f"Every tree has the split {text!r}.", remedy="Track one with two taxa or more on each side."
            )


def tracked_splits(texts: Sequence[str], known: Sequence[str], taxa: Sequence[str]) -> list[Split]:
    """Read splits of the `known` taxa, and return those that still part the `taxa`, which lack any of failed loci."""
    sides = ({known[taxon] for taxon in find_taxa(known, [text], "tracked taxon")} for text in texts)
    clades = (split_of(taxon for taxon, name in enumerate(taxa) if name in side) for side in sides)
    return list(dict.fromkeys(unrooted(clade, len(taxa)) for clade in clades if not is_trivial(clade, len(taxa))))


def require_two(count: int, left_out: Sequence[LeftOut], hint: str = "") -> None:
    if count < 2:
        fault = (
            f" {len(left_out):,} left out; the first is {left_out[0].name}: {left_out[0].reason}" if left_out else ""
        )
        raise InputError(
            f"Concordance analysis takes at least two loci, and {'one' if count else 'none'} can be used.{fault}{hint}",
            remedy="Give a file or folder for each locus, or one alignment with a charset for each.",
        )


def _read_only_locus(group: archive.Locus, sources: Sequence[Source], config: ConcordConfig, inputs: Inputs) -> None:
    """One alignment is cut by its charsets, or by those of a partition file beside it."""
    content, warnings = read(group.sources[0])
    if not isinstance(content, Alignment):
        _read_loci([group], config, inputs)
        return
    others = [member for source in sources for member in archive.members(source) if member not in group.sources]
    for other in others:
        if len(sources) > 1 or _is_partition_file(other):
            content, more = read_partitions(other, content)
            warnings += more
    charsets, more = locus_charsets(content)
    if len(charsets) < 2:
        raise InputError(
            f"The alignment has {'one charset' if charsets else 'no charsets'} to take for loci, and concordance "
            "analysis takes at least two.",
            file=group.sources[0].name,
            remedy="Add a charset for each locus, give a partition file beside it, or give one file a locus.",
        )
    inputs.warnings += warnings + more + _unused_commands(group.sources[0], content)
    inputs.order = list(content.taxa)
    inputs.loci = [AlignedLocus.of(name, content, sites) for name, sites in charsets.items()]


def _unused_commands(source: Source, alignment: Alignment) -> list[str]:
    verbs = ", ".join(model_commands(alignment))
    return [f"{source.name}: The mrbayes block's {verbs} settings are not used."] if verbs else []


def _is_partition_file(source: Source) -> bool:
    with suppress(InputError):
        return sniff(archive.open_document(source)) in ("partitions", "nexus")
    return False


def _read_loci(groups: Sequence[archive.Locus], config: ConcordConfig, inputs: Inputs) -> None:
    notes: list[str] = []
    seen: Counter[str] = Counter()
    given = SampleOptions(burnin=config.burnin, seed=0)
    rooted: list[str] = []
    unconverged: list[str] = []
    for group in groups:
        seen[group.name] += 1
        name = group.name if seen[group.name] == 1 else f"{group.name} ({seen[group.name]})"
        runs, options = GivenRuns(), given
        job = group.job if isinstance(group, FinishedJob) else None
        if job and config.burnin is None:
            options = SampleOptions(burnin=job.burnin, seed=0)
        try:
            if job and job.config.get("prior_only"):
                raise InputError("Its job sampled the prior alone.")
            for source in group.sources:
                content, warnings = _trees_or_alignment(source)
                notes += warnings
                if isinstance(content, Alignment):
                    inputs.loci.append(AlignedLocus.of(name, content))
                    notes += _unused_commands(source, content)
                else:
                    runs.add_trees(source, content, options)
            if runs.trees:
                inputs.loci.append(locus_of(name, runs.trees, config.polytomies, config.seed))
        except PolytomyError:
            raise
        except InputError as error:
            inputs.leave_out(name, str(error))
            continue
        notes += runs.warnings
        if job and job.converged is False:
            unconverged.append(name)
        if runs.trees and (job is None or job.kind == "prune"):
            inputs.under_input_prior.add(name)
        inputs.burnin = max(inputs.burnin, runs.burnin)
        rooted += [name] if any(run.rooted and len(run) > 1 for run in runs.trees) else []
    inputs.warnings += notes[:_MOST_FILE_WARNINGS]
    if len(notes) > _MOST_FILE_WARNINGS:
        inputs.warnings.append(f"{len(notes) - _MOST_FILE_WARNINGS:,} more remarks on single files are not shown.")
    if unconverged:
        inputs.warnings.append(f"The jobs of these loci had not converged: {list_names(unconverged, 4)}.")
    if rooted and config.input_prior == "uniform":
        inputs.warnings.append(
            f"The trees of {list_names(rooted, 3)} are rooted. They were used unrooted, as if sampled under a uniform "
            "prior on topologies; a clock model's prior favours some shapes, and that carries into the factors. "
            "If it was a Yule, birth-death or coalescent prior, set input_prior to yule."
        )


def _trees_or_alignment(source: Source) -> tuple[TreeSample | Alignment, list[str]]:
    content, warnings = read(source)
    return (content, warnings) if isinstance(content, TreeSample | Alignment) else read_trees(source)


def _choose_connected(inputs: Inputs, config: ConcordConfig) -> None:
    """Names are compared before any locus is left out, since a misspelt name may be the reason that it is."""
    given = Overlap((locus.name, locus.taxa) for locus in inputs.loci)
    inputs.warnings[:0] = given.warnings()
    _choose(inputs, config)
    require_two(len(inputs.loci), inputs.left_out, given.hint)
    Overlap((locus.name, locus.taxa) for locus in inputs.loci).require_connected()


def _choose(inputs: Inputs, config: ConcordConfig) -> None:
    """Keep the wanted taxa, and the loci that have enough of them."""
    taxa = inputs.taxa()
    if config.taxa:
        taxa = [taxa[taxon] for taxon in find_taxa(taxa, config.taxa, "taxon to keep")]
    wanted = set(map(name_key, taxa))
    loci, inputs.loci = inputs.loci, []
    for locus in loci:
        kept = [taxon for taxon, name in enumerate(locus.taxa) if not config.taxa or name_key(name) in wanted]
        if len(kept) < LEAST_TAXA:
            inputs.leave_out(locus.name, f"It has {len(kept)} of the taxa, and a topology takes {LEAST_TAXA}.")
        elif config.complete_loci and len(kept) < len(taxa):
            inputs.leave_out(locus.name, f"It lacks {len(taxa) - len(kept)} of the taxa, and complete_loci is set.")
        else:
            inputs.loci.append(locus if len(kept) == len(locus.taxa) else locus.restricted(kept))
    remaining = set(map(name_key, inputs.taxa()))
    listed = taxa if config.taxa else dict.fromkeys([*inputs.order, *taxa])
    if lost := [name for name in listed if name_key(name) not in remaining]:
        inputs.warnings.append(f"No usable locus has these taxa, so the result lacks them: {list_names(lost)}.")
