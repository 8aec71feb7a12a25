"""What `concord` tells its user in words: warnings, and the summary for a terminal."""

from statistics import median

from cladewright.analyses.concord.options import ConcordConfig
from cladewright.analyses.concord.result import AlphaRecord, ConcordResult, Interval, SplitFactor
from cladewright.phylo.taxa import list_names

_MOST_SHOWN_SPLITS = 12


def warnings_about(result: ConcordResult, config: ConcordConfig) -> list[str]:
    warnings = [_unconverged(each, result) for each in result.alphas if not each.convergence.converged]
    if result.unsampled:
        warnings = [
            f"The job ended when {len(result.loci):,} of its {len(result.loci) + len(result.unsampled):,} loci had "
            "been sampled. This result is from a brief comparison of those alone. They are no random choice of the "
            "loci, so do not report it: let the job go on."
        ]
    if result.left_out:
        names = list_names([locus.name for locus in result.left_out], 4)
        warnings.append(f"{_loci(len(result.left_out))} left out, each for a reason that the result lists: {names}.")
    if late := [locus.name for locus in result.loci if locus.first_stage and not locus.first_stage.converged]:
        warnings.append(
            f"{_loci(len(late))} used without having converged in the first stage: {list_names(late, 4)}. "
            "A higher locus_effort lets them run longer."
        )
    warnings += _overlap(result, config)
    if rare := [taxon for taxon, loci in result.loci_by_taxon.items() if 2 * loci < len(result.loci)]:
        warnings.append(
            f"Fewer than half of the loci have these taxa: {list_names(rare)}. A locus that lacks a taxon, and shares "
            "its tree with none that has it, allows it anywhere, which lowers every factor. Check the spelling of "
            "the names, or choose the taxa to keep."
        )
    if result.alphas[0].alpha == "inf":
        warnings.append("With an infinite alpha, unsampled loci follow the prior: genome-wide factors say nothing.")
    return warnings


def _loci(count: int) -> str:
    return "One locus was" if count == 1 else f"{count:,} loci were"


def _unconverged(record: AlphaRecord, result: ConcordResult) -> str:
    found, trees = record.convergence, record.distinct_trees
    which = f" at alpha {record.alpha}" if len(result.alphas) > 1 else ""
    return (
        f"The second stage{which} has not converged in {found.sweeps:,} sweeps: the largest error of a split's "
        f"factor is {found.largest_error:.2g} ({found.precision:g} is wanted), and the number of distinct trees is "
        f"{trees.mean:.1f} ± {trees.error:.2g}." + (" Go on with more sweeps." if result.status != "running" else "")
    )


def share_little(result: ConcordResult) -> bool:
    """Tell whether the loci have so few topologies in common that doubt within one counts as conflict."""
    return _are_apart(result) and result.alphas[0].alpha != "inf" and len(result.loci) > 4


def _are_apart(result: ConcordResult) -> bool:
    return sum(locus.alone for locus in result.loci) > len(result.loci) / 2 or (
        result.alphas[0].agreement < 0.1 * result.alphas[0].prior_agreement
    )


def _overlap(result: ConcordResult, config: ConcordConfig) -> list[str]:
    """The method works through topologies that loci have in common, so say when the samples cannot show those."""
    warnings = []
    sparse = [locus for locus in result.loci if (locus.unseen or 0) > 0.2]
    apart = _are_apart(result)
    ways = ["fewer taxa", "the quartet table", *([] if config.conditional_clades else ["conditional_clades"])]
    advice = f"Compare with {', '.join(ways[:-1])} or {ways[-1]}."
    if len(sparse) > len(result.loci) / 10:
        unseen = median(locus.unseen or 0 for locus in sparse)
        effect = (
            "Conditional clades fill in some of them, by an approximation"
            if config.conditional_clades
            else "An unsampled topology counts as impossible, so loci that agree may be kept apart"
        )
        warnings.append(
            f"The samples of {len(sparse):,} of the {len(result.loci):,} loci miss much of their posterior: typically "
            f"{unseen:.0%} of it lies on topologies that were never drawn. {effect}, and the intervals do not "
            f"include that error.{'' if apart else f' {advice}'}"
        )
    if share_little(result):
        warnings.append(
            f"The loci share almost no topologies: {len(result.loci):,} loci have about "
            f"{result.distinct_trees.mean:.0f} distinct trees. They learn little from each other, so the factors are "
            "near plain averages of the loci's own probabilities, and doubt within a locus counts as conflict between "
            f"loci. Factors are then likely to be too low, and coalescent lengths too short. {advice}"
        )
    return warnings


def summary_text(result: ConcordResult) -> str:
    found, in_tree = result.convergence, [split for split in result.splits if split.in_tree]
    lines = [
        f"{len(result.loci):,} loci on {len(result.taxa):,} taxa"
        + (f", burn-in {result.burnin:.0%}" if result.burnin else "")
        + f". {_verdict(result)}: the largest error of a split's factor is {found.largest_error:.2g}, after "
        f"{found.runs} × {found.sweeps:,} sweeps."
    ]
    for each in result.alphas:
        estimate = f", estimated as {_interval(each.posterior, '.3g')}" if each.posterior else ""
        lines.append(f"Alpha {each.alpha}{estimate}: {each.distinct_trees.mean:.2f} distinct trees on average.")
    lines += ["The concordance tree's splits, by the share of loci that have them:", f"  {'Sample-wide':23}Genome-wide"]
    lines += map(_split_line, in_tree[:_MOST_SHOWN_SPLITS])
    if len(in_tree) > _MOST_SHOWN_SPLITS:
        lines.append(f"  and {len(in_tree) - _MOST_SHOWN_SPLITS} more, down to {in_tree[-1].sample_wide.mean:.3f}")
    if tracked := [split for split in result.splits if split.by_locus]:
        lines += ["Tracked splits:", *map(_split_line, tracked)]
    if outliers := [locus.name for locus in result.loci if locus.outlier]:
        lines.append(f"Outlying loci: {list_names(outliers, 5)}.")
    if result.quartets:
        sampled = f", from a random {result.quartets.analysed:,}" if result.quartets.sampled else ""
        lines.append(
            f"quartets.csv holds {result.quartets.written:,} of {result.quartets.possible:,} quartets{sampled}."
        )
    return "\n".join(lines)


def _verdict(result: ConcordResult) -> str:
    if result.unsampled:
        return f"PROVISIONAL, without the {len(result.unsampled):,} loci that were not reached"
    if not result.convergence.converged:
        return "NOT converged"
    late = sum(not locus.first_stage.converged for locus in result.loci if locus.first_stage)
    return f"The second stage converged, but the runs of {late:,} of the loci did not" if late else "Converged"


def _split_line(split: SplitFactor) -> str:
    return f"  {_interval(split.sample_wide)}    {_interval(split.genome_wide)}    {list_names(split.taxa, 5)}"


def _interval(value: Interval, style: str = ".3f") -> str:
    return f"{value.mean:{style}} ({value.low:{style}}–{value.high:{style}})"
