"""The files of `prune`, and its few lines for a terminal."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cladewright.agreement.pruning import pruned
from cladewright.analyses.prune.result import PruneResult
from cladewright.formats.nexus_trees import write_trees
from cladewright.formats.table import write_csv
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.taxa import list_names
from cladewright.posterior.index import SplitIndex

_MOST_LINES = 12


def prune_files(result: PruneResult, index: SplitIndex, removed: tuple[int, ...]) -> dict[str, Callable[[], str]]:
    """The pruned samples lack the taxa of the last step's first subtree, and their burn-in."""

    def sample_text(sample: TreeSample) -> str:
        rest = pruned(sample, removed)
        if index.rooted or sample.rooted:
            return write_trees(replace(rest, rooted=True))
        if sample.two_way_roots().all():  # The roots may be meant, though nothing says so.
            return write_trees(rest)
        # Pruning can leave two children at the root of an unrooted tree, and other programs then take it for rooted.
        return write_trees(rest.unrooted())

    newicks = {
        "subtree": result.steps[-1].subtrees[0].newick,
        "consensus": result.consensus,
        "pruned_consensus": result.pruned_consensus,
    }
    files: dict[str, Callable[[], str]] = {
        **{f"{stem}.nwk": partial("{}\n".format, newick) for stem, newick in newicks.items() if newick},
        "pruned.t": lambda: sample_text(index.pooled()),
        "subtrees.csv": partial(_subtrees, result),
        "rogues.csv": partial(_rogues, result),
        "places.csv": partial(_places, result),
        "taxa.csv": partial(_taxa, result),
    }
    if len(index.runs) > 1:
        files |= {f"pruned.run{number}.t": partial(sample_text, run) for number, run in enumerate(index.runs, 1)}
    return files


def terminal_summary(result: PruneResult) -> str:
    burnin = f"after a burn-in of {result.burnin * 100:g}%" if result.burnin else "with no burn-in"
    last = result.steps[-1]
    gains = [step for step in result.steps if step.improves or step is last]
    if len(gains) > _MOST_LINES:
        gains = [gains[line * (len(gains) - 1) // (_MOST_LINES - 1)] for line in range(_MOST_LINES)]
    lines = [
        f"{sum(run.samples for run in result.runs):,} trees of {len(result.taxa)} taxa, {burnin}.",
        "Removed  Probability  Subtrees  Proved best",
        *(f"{step.k:7}  {step.probability:11.4f}  {step.found:8,}  {'yes' if step.proved else 'no'}" for step in gains),
    ]
    if result.removed_first:
        lines.insert(1, f"Removed first, and not counted: {list_names(result.removed_first)}.")
    if last.acceptance:
        lines.append(
            f"Swaps accepted at k = {last.k}, by stage: {', '.join(f'{rate:.0%}' for rate in last.acceptance)}."
        )
    if last.k:
        lines.append(
            f"Without {list_names(last.subtrees[0].removed)}, one tree has probability {last.probability:.3f}."
        )
    elif result.reached:
        taxon = "other taxon" if result.removed_first else "taxon"
        lines.append(f"The whole tree already meets the target, so no {taxon} was removed.")
    if (pool := result.near_best) and pool.found > 1:
        always = sum(share == 1 for share in pool.removal_frequencies.values())
        lines.append(
            f"{pool.found:,} subtrees of that size were found with probability {pool.floor:.3g} or more. Taxa that "
            f"all of them lack: {always}; that only some lack: {len(pool.removal_frequencies) - always}."
        )
    return "\n".join(lines)


def _subtrees(result: PruneResult) -> str:
    rows = (
        [step.k, step.probability, step.proved, subtree.credible_size, ", ".join(subtree.removed), subtree.newick]
        for step in result.steps
        for subtree in step.subtrees
    )
    return write_csv(["k", "probability", "proved", "credible_size", "removed", "newick"], rows)


def _taxa(result: PruneResult) -> str:
    pooled = result.near_best.removal_frequencies if result.near_best else {}
    rows = (
        [each.taxon, each.probability, each.gain, each.credible_size, pooled.get(each.taxon, 0.0)]
        for each in result.single_removals
    )
    return write_csv(["taxon", "probability", "gain", "credible_size", "near_best_removal_frequency"], rows)


def _places(result: PruneResult) -> str:
    rows = (
        [step.k, number, taxon, place.probability, ", ".join(place.clade), place.size, place.polytomy]
        for step in result.steps
        for number, subtree in enumerate(step.subtrees, 1)
        for taxon, places in subtree.attachments.items()
        for place in places
    )
    return write_csv(["k", "subtree", "taxon", "place_probability", "clade", "clade_size", "polytomy"], rows)


def _rogues(result: PruneResult) -> str:
    rows: list[list[object]] = []
    for step in result.steps:
        for taxon, frequency in step.removal_frequencies.items():
            places = [
                [place.probability, ", ".join(place.clade), place.size, place.polytomy]
                for place in step.attachments.get(taxon, [])
            ]
            rows += [[step.k, taxon, frequency, *place] for place in places or [[None] * 4]]
    return write_csv(["k", "taxon", "removal_frequency", "place_probability", "clade", "clade_size", "polytomy"], rows)
