"""The methods of the kinds of job that start from sampled trees, and of `triplet`."""

from collections.abc import Iterator

from cladewright.reporting import phrases
from cladewright.reporting.citations import Citer
from cladewright.reporting.phrases import Json, burn_in, count, density, listed, percent, program

_SEARCHES = {
    "auto": "exhaustively where that was feasible and heuristically beyond",
    "exhaustive": "exhaustively",
    "threshold": "by threshold accepting",
    "metropolis": "by a Metropolis-Hastings search",
}


def summarize(result: Json, cite: Citer) -> Iterator[str]:
    if result["runs"]:
        yield (
            f"We summarized {_sample(result)} with {program(result)}, {burn_in(result['burnin'])}. The frequencies of "
            f"{'clades' if result['rooting'] == 'sample' else 'splits'} are shown on the majority-rule consensus."
        )
    else:
        traces = count(len(result["traces"]), "run")
        yield f"We summarized the parameters of {traces} with {program(result)}, {burn_in(result['burnin'])}."
    yield from phrases.convergence_sentences(result)
    yield phrases.rooting(result)


def prune(result: Json, cite: Citer) -> Iterator[str]:
    config, first, last = result["provenance"]["config"], result["steps"][0], result["steps"][-1]
    yield (
        f"We sought rogue taxa by the method of agreement subtrees {cite('Cranston and Rannala 2007')} in "
        f"{program(result)}, using {_sample(result)}, {burn_in(result['burnin'])}."
    )
    if result["removed_first"]:
        yield f"These are the taxa that remained once we had removed {listed(result['removed_first'])} from every tree."
    yield (
        f"For each number of removed taxa, the most probable subtree was sought {_SEARCHES[config['search']]}, with a "
        f"target probability of {config['target']:g}."
    )
    if config["keep"]:
        yield f"We did not allow the removal of {listed(config['keep'])}."
    if last["k"]:
        yield (
            f"Removing {count(last['k'], 'taxon', 'taxa')} took the probability of the best tree from "
            f"{first['probability']:.3g} to {last['probability']:.3g}"
            f"{'' if last['proved'] else '; a better subtree of that size may exist'}."
        )
    else:
        yield f"No taxon was removed, and the best tree had the probability {first['probability']:.3g}."
    if not result["reached"]:
        yield "The target was not reached."
    yield phrases.rooting(result)


def concord(result: Json, cite: Citer) -> Iterator[str]:
    config, found, (first, *others) = result["provenance"]["config"], result["convergence"], result["alphas"]
    yield (
        f"We estimated concordance factors for {count(len(result['loci']), 'locus', 'loci')} and "
        f"{count(len(result['taxa']), 'taxon', 'taxa')} by Bayesian concordance analysis {cite('Ané et al. 2007')} in "
        f"{program(result)}."
    )
    if unsampled := len(result.get("unsampled", ())):
        yield f"The job was ended before it had sampled {count(unsampled, 'further locus', 'further loci')}."
    if left_out := len(result["left_out"]):
        yield f"We left out {count(left_out, 'further locus', 'further loci')} that could not be used."
    if stages := [locus["first_stage"] for locus in result["loci"] if locus["first_stage"]]:
        from cladewright.reporting.models import first_stage

        yield first_stage(config, cite)
        if late := sum(not stage["converged"] for stage in stages):
            yield f"The runs of {count(late, 'locus', 'loci')} did not converge."
    if len(stages) < len(result["loci"]):
        cut = f", without the first {percent(result['burnin'])} of each chain" if result["burnin"] else ""
        yield f"The {'other loci' if stages else 'loci'} were given as samples of trees made beforehand{cut}."
    if config["input_prior"] == "yule":
        yield "The frequency of each topology in the given files of trees was divided by its Yule prior probability."
    if config["polytomies"] != "refuse":
        fate = "shared equally among their resolutions" if config["polytomies"] == "resolve" else "left out"
        yield f"Any sampled trees with polytomies were {fate}."
    if config["conditional_clades"]:
        yield "Unsampled topologies were given probabilities from each locus's conditional clade frequencies."
    compared = f", and was compared with {listed([each['alpha'] for each in others])}" if others else ""
    prior = (
        f"had {density(first['alpha'])}" if first["posterior"] else f"was {first['alpha'].replace('inf', 'infinite')}"
    )
    yield f"The parameter α of the Dirichlet process on gene trees {prior}{compared}."
    heated = f", each with {count(config['chains'] - 1, 'heated chain')}" if config["chains"] > 1 else ""
    yield (
        f"The second stage had {count(found['runs'], 'run')} of {found['sweeps']:,} sweeps over the loci{heated} (seed "
        f"{config['seed']}), with the first quarter discarded as burn-in; the largest Monte Carlo standard error of a "
        f"split's factor was {found['largest_error']:.2g}"
        f"{'' if found['converged'] else ', and the runs had not converged'}."
    )
    genome = f"a genome of {config['genome_size']:,} loci" if config["genome_size"] else "an unbounded genome"
    yield f"Factors are posterior means with 95% credible intervals, and genome-wide ones refer to {genome}."
    yield phrases.rooting(result)


def triplet(result: Json, cite: Citer) -> Iterator[str]:
    config, counts = result["provenance"]["config"], result["counts"]
    yield (
        "The posterior probabilities of the three rooted trees were computed by numerical integration in "
        f"{program(result)}, under a two-state model with a molecular clock {cite('Yang and Rannala 2005')}, from "
        f"{count(sum(counts), 'site')} with the patterns xxx, xxy, yxx and xyx in the numbers "
        f"{listed([f'{each:,}' for each in counts])}."
    )
    yield (
        f"The internal branch had {density(config['internal_prior'] or config['branch_prior'])}, and the branches to "
        f"the two sisters had {density(config['branch_prior'])}."
    )
    replicates = count(result["bootstrap"]["replicates"], "replicate")
    yield f"Bootstrap proportions {cite('Felsenstein 1985')} come from {replicates}."


def _sample(result: Json) -> str:
    trees = count(sum(run["samples"] for run in result["runs"]), "tree")
    return f"{trees} of {count(len(result['taxa']), 'taxon', 'taxa')} from {count(len(result['runs']), 'sample')}"
