"""The methods of the kinds of job that have a substitution model."""

from collections.abc import Iterator, Sequence

from cladewright.reporting import phrases
from cladewright.reporting.citations import Citer
from cladewright.reporting.models import first_stage, model_phrase, parameter_priors, subsets_sentences
from cladewright.reporting.phrases import Json, count, density, listed, percent, program, sentence


def infer(result: Json, cite: Citer) -> Iterator[str]:
    config = result["provenance"]["config"]
    yield from _posterior(result, cite)
    yield _priors({**config, **result}, cite)
    if result["internal_mean"]:
        yield f"That estimate, made in the burn-in and then held fixed, was {result['internal_mean']:.3g}."
    yield _sampler(config, result["generations"], "We ran")
    yield from _stopping(config, result["status"], result["convergence"]["precision"])
    trees = sum(run["samples"] for run in result["runs"])
    yield (
        f"After the first {percent(result['burnin'])} of each run was discarded as burn-in, {count(trees, 'tree')} "
        f"{'was' if trees == 1 else 'were'} summarized by their majority-rule consensus."
    )
    yield from phrases.convergence_sentences(result)
    yield phrases.rooting(result)


def audit(result: Json, cite: Citer) -> Iterator[str]:
    config, (first, *others) = result["provenance"]["config"], result["posteriors"]
    yield from _posterior(result, cite)
    yield _priors(first, cite)
    yield _sampler(config, first["generations"], "We ran")
    yield from _stopping(config, result["status"], config["precision"])
    yield f"The first {percent(config['burnin'])} of each run was discarded as burn-in."
    yield "We then tested whether the support of each split of the majority-rule consensus was robust."
    for other in others:
        if other["name"] == "polytomies":
            yield f"In a second analysis, {phrases.topology_prior(other['topology_prior'], cite)}."
        else:
            yield f"In another, {phrases.length_priors(other['branch_prior'], other['internal_prior'], cite)}."
    fall = config["min_fall"]
    if others:
        yield (
            "A split was taken to be a possible polytomy, or to depend on the prior, if its posterior probability fell "
            f"by at least {fall:g} in the respective analysis and the fall exceeded Monte Carlo error."
        )
    if others and any(split.get("changes") is not None for split in result["splits"]):
        from cladewright.analyses.audit.rules import LONG_EDGE, LONG_EDGE_CHANGES

        yield (
            f"For a branch with a length of at least {LONG_EDGE:g} and {LONG_EDGE_CHANGES} or more expected changes, a "
            f"fall{' with polytomies' if config['short_mean'] else ''} counted only from a probability of at least "
            "0.95, and only if it was seen in both analyses."
        )
    if result["loci"]:
        yield from _audited_loci(result["loci"], config, cite)
    elif result["has_loci"]:
        yield "The loci were not compared, which left that test open."
    if result["agreement"] is not None:
        yield (
            f"Rogue taxa were sought with agreement subtrees {cite('Cranston and Rannala 2007')}; a split was taken to "
            f"be unsettled by them if removing at most three raised its probability by {fall:g}, or by "
            f"{min(fall, 0.1):g} to at least 0.95."
        )
    yield "A split that passed every test was called robust if its probability was at least 0.95, and otherwise weak."
    yield "One that failed no test was called unclear if a test was left open, as by Monte Carlo error."
    if trees := result["bootstrap_trees"]:
        yield f"Bootstrap proportions {cite('Felsenstein 1985')} were counted in {count(trees, 'replicate tree')}."
    yield _all_converged(result["posteriors"])
    if not result["converged"]:
        yield "Not every test was completed and converged, so the verdicts are provisional."
    yield phrases.rooting(result)


def _audited_loci(loci: Json, config: Json, cite: Citer) -> Iterator[str]:
    from cladewright.analyses.audit.rules import least_rival

    yield first_stage({**config, **loci}, cite)
    if left_out := len(loci["left_out"]):
        yield f"We left out {count(left_out, 'locus', 'loci')} that could not be used."
    if late := len(loci["unconverged"]):
        yield f"The runs of {count(late, 'locus', 'loci')} did not converge."
    yield (
        f"Sample-wide concordance factors of the {count(loci['count'], 'locus', 'loci')} were estimated by Bayesian "
        f"concordance analysis with α = {config['alpha']:g} {cite('Ané et al. 2007')}."
    )
    fall = config["min_fall"]
    if loci["informative"]:
        yield (
            f"The loci were taken to disagree on a split if its factor was {1 - fall:.3g} or less, its 95% credible "
            f"interval excluded 1, a conflicting split had a factor of at least {least_rival(fall):g}, and at least "
            f"{percent(fall)} of the loci with the taxa to tell lacked it."
        )
    else:
        yield (
            "The loci shared too few topologies for conflict to be told from doubt within loci, so they were not "
            "taken to disagree on any split."
        )
    yield (
        f"{'Any other' if loci['informative'] else 'A'} factor of {1 - fall:.3g} or less left the test open for a "
        "split with a probability of at least 0.95."
    )


def sensitivity(result: Json, cite: Citer) -> Iterator[str]:
    config, points = result["provenance"]["config"], result["points"]
    values = listed([f"{point['value']:g}" for point in points])
    yield from _posterior(result, cite)
    if result["varied"] != "polytomy_strength":
        yield sentence(phrases.topology_prior(config["topology_prior"], cite))
        yield (
            f"To test the influence of the prior {cite('Yang and Rannala 2005')}, we repeated the analysis with "
            f"{_varied_means(result, values)}."
        )
    else:
        name = "resolution-class" if points[0]["prior"].startswith("class") else "polytomy"
        yield sentence(phrases.length_priors(result["branch_prior"], result["internal_prior"], cite))
        yield (
            f"Trees with polytomies were sampled by reversible jump {cite('Green 1995')}, and we repeated the analysis "
            f"under the {name} prior {cite('Lewis et al. 2005')} with C = {values}."
        )
    yield _sampler(config, [each for point in points for each in point["generations"]], "Under each prior we ran")
    yield from _stopping(config, result["status"], config["precision"])
    yield (
        f"The first {percent(config['burnin'])} of each run was discarded as burn-in. A split was taken to depend on "
        f"the prior if its probability changed by at least {config['min_change']:g} and by more than Monte Carlo error."
    )
    yield _all_converged(points)
    yield phrases.rooting(result)


def _varied_means(result: Json, values: str) -> str:
    forms = {"exp": "an exponential", "gamma": "a gamma", "uniform": "a uniform"}
    if not (form := forms.get(result["points"][0]["prior"].split(":")[0])):
        return f"the rate of that gamma prior changed to give it a mean of {values}"
    if result["varied"] == "internal_mean":
        varied, others = "internal", f"; external ones had {density(result['branch_prior'])}"
    elif result["internal_prior"]:
        varied, others = "external", f"; internal ones had {density(result['internal_prior'])}"
    else:
        varied, others = "all", ""
    return f"{form} prior on {varied} branch lengths of mean {values}{others}"


def score(result: Json, cite: Citer) -> Iterator[str]:
    sites = sum(subset["sites"] for subset in result["subsets"])
    yield (
        f"The log-likelihood {cite('Felsenstein 1981')} and the parsimony length of the tree were computed for "
        f"{count(sites, 'site')} with {program(result)}, with its branch lengths and all parameters held fixed."
    )
    yield from subsets_sentences(result["subsets"], result["provenance"]["config"], cite)
    yield "Gaps were treated as missing data."


def simulate(result: Json, cite: Citer) -> Iterator[str]:
    sites, replicates = count(result["sites"], "site"), result["replicates"]
    drawn = "an alignment" if replicates == 1 else count(replicates, "independent alignment")
    yield (
        f"We simulated {drawn} of {sites} along the tree with {program(result)} under "
        f"{model_phrase(result['model'], cite)}. The random seed was {result['provenance']['seed']}."
    )


def _posterior(result: Json, cite: Citer) -> Iterator[str]:
    config, subsets = result["provenance"]["config"], result["subsets"]
    taxa, sites = count(len(result["taxa"]), "taxon", "taxa"), count(sum(each["sites"] for each in subsets), "site")
    if config["prior_only"]:
        yield f"We sampled trees of {taxa} from the prior alone, ignoring the data, with {program(result)}."
    else:
        yield (
            f"We inferred the phylogeny of {taxa} from {sites} by Bayesian Markov chain Monte Carlo in "
            f"{program(result)}, treating gaps as missing data."
        )
    yield from subsets_sentences(subsets, config, cite)
    yield from parameter_priors(subsets, config)


def _priors(priors: Json, cite: Citer) -> str:
    clauses = [phrases.topology_prior(priors["topology_prior"], cite)]
    if priors["branch_prior"]:
        clauses.append(phrases.length_priors(priors["branch_prior"], priors["internal_prior"], cite))
    return sentence("; ".join(clauses))


def _sampler(config: Json, generations: Sequence[int], opening: str) -> str:
    least, most = min(generations), max(generations)
    length = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    runs = "one chain" if config["runs"] == 1 else f"{count(config['runs'], 'independent chain')}"
    leaps = ", and leaps between peaks that were found by heating and from fresh parsimony trees"
    return (
        f"{opening} {runs} for {length} generations (seed {config['seed']}), with self-tuning moves and guided "
        f"rearrangements of the tree{leaps if config['scouting'] else ''}. "
        f"{'It' if config['runs'] == 1 else 'Each'} began from {phrases.starting_tree(config)}."
    )


def _stopping(config: Json, status: str, precision: float) -> Iterator[str]:
    if config["auto_stop"]:
        limit = f", or after {config['generations']:,} generations" if config["generations"] else ""
        yield (
            "Sampling was set to stop once the Monte Carlo standard error of every split probability was at most "
            f"{precision:.2g} and the parameters had converged{limit}."
        )
    if status != "done":
        yield "It was ended early by a time limit." if status == "time_limit" else "It was stopped early by hand."


def _all_converged(analyses: Sequence[Json]) -> str:
    worst = max(each["largest_error"] or 0 for each in analyses)
    if failed := sum(not each["converged"] for each in analyses):
        outcome = f"In {failed} of the {len(analyses)} analyses the runs did not converge"
    else:
        outcome = "The runs converged in every analysis"
    return f"{outcome}; the largest Monte Carlo standard error of a split probability was {worst:.2g}."
